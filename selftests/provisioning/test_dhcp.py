#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What 4map6-dhcp makes of options, and what it does and leaves undone in a daemon.

  4map6-dhcp --- [ 4map6d ]

The usual rule and prefix are those of RFC 7597 appendix A.
"""
import os
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from provisioning import s46  # noqa: E402
from provisioning.s46 import LW, MAPE, MAPT, binding, option, ports, prefix64, rule  # noqa: E402

FIRST, SECOND = "2001:db8:12:3400::/56", "2001:db8:12:3500::/56"
BMR = ("192.0.2.0/24", "2001:db8::/40", 16)
BR, DMR = s46.br("2001:db8:ffff::1"), s46.dmr("2001:db8:ffff::/64")
FMR = rule("203.0.113.0/24", "2001:db8:100::/40", 16, fmr=True)
MAP_T, MAP_E = option(MAPT, rule(*BMR), DMR), option(MAPE, rule(*BMR), BR)
ASM, SSM, UNICAST = "ff0e::db8:0:0/96", "ff3e::db8:0:0/96", "2001:db8:64::/96"
TO_DMR = "rule add 0.0.0.0/0 via 2001:db8:ffff::/64 mode translate"
TO_BR = "rule add 0.0.0.0/0 br 2001:db8:ffff::1"


def ce(mode, words="2001:db8::/40 block 192.0.2.0/24 ea-len 16 psid-offset 6 psid-len 8"):
    return f"ce add {FIRST} map {words} mode {mode} nat on"


def dhcp(ns, *argv, code=0, **kwargs):
    done = ns.run(net.program("4map6-dhcp", sanitized=True), *argv, check=False, **kwargs)
    ktap.equal(done.returncode, code, f"the exit code, after {done.stderr!r},")
    return done


def lease(ns, options, *flags, prefix=FIRST, dev="wan", code=0):
    return dhcp(ns, *flags, "set", dev, prefix,
                *(f"{number}={value.hex()}" for number, value in s46.options(options)), code=code)


def config(ns):
    return ns.ctl("config show").stdout


def router(text="# Nothing."):
    ns = net.Namespace("ce", router=True)
    return ns, ns.daemon(text)


@ktap.shared
def nowhere():
    return net.Namespace("empty")


@ktap.each(
    ("map-t", MAP_T, [ce("translate"), TO_DMR]),
    ("the first BR", option(MAPE, BR, s46.br("2001:db8::2"), rule(*BMR)), [ce("encap"), TO_BR]),
    ("the longest match, and FMRs",
     option(MAPE, rule("198.51.100.0/24", "2001:db8::/32", 8), rule(*BMR), FMR, BR),
     [ce("encap"), TO_BR, "rule add 203.0.113.0/24 map 2001:db8:100::/40 ea-len 16 psid-offset 6"
      " psid-len 8 mode encap"]),
    ("reserved bits", option(MAPT, rule("192.0.2.99/24", "2001:db8:100::/39", 8), rule(
        "192.0.2.99/24", *BMR[1:]), DMR), [ce("translate"), TO_DMR]),
    ("an offset", option(MAPT, rule(*BMR, ports(4)), DMR),
     [ce("translate").replace("offset 6", "offset 4"), TO_DMR]),
    ("the EA bits' own PSID", option(MAPT, rule(*BMR, ports(6, 8, 0x34)), DMR),
     [ce("translate"), TO_DMR]),
    ("another PSID", option(MAPE, rule(*BMR, ports(6, 8, 7)), BR),
     [ce("encap", f"{FIRST} block 192.0.2.18/32 ea-len 0 psid-offset 6 psid-len 8 psid 7"), TO_BR]),
    ("no PSID for a prefix", option(MAPE, rule(*BMR[:2], 4, ports(2, 8, 7)), BR),
     [ce("encap", "2001:db8::/40 block 192.0.2.0/24 ea-len 4 psid-offset 6 psid-len 0"), TO_BR]),
    ("lw4o6", option(LW, BR, binding("192.0.2.18", "2001:db8::/32", ports(0, 6, 13))),
     [f"ce add {FIRST} lw4o6 192.0.2.18 psid-offset 0 psid-len 6 psid 13 nat on", TO_BR]),
    ("no priority", MAP_T + MAP_E, [ce("encap"), TO_BR]),
    ("a priority", MAP_E + MAP_T + option(111, bytes.fromhex("0040005f005e")),
     [ce("translate"), TO_DMR]),
    ("a bad priority", MAP_E + MAP_T + option(111, bytes.fromhex("005f005f")),
     [ce("encap"), TO_BR]),
    ("a bad container beside a good", option(MAPE, BR) + MAP_T, [ce("translate"), TO_DMR]),
    ("two domains", option(MAPT, rule("198.51.100.0/24", "2001:db8::/32", 8), DMR) + MAP_T,
     [ce("translate"), TO_DMR]),
    ("options outside a container", rule(*BMR) + DMR + prefix64(), []),
    ("scopes", prefix64(ASM) + prefix64(None, SSM, UNICAST) + prefix64("ff08::/96"),
     ["mprefix add ff08::/96"]))
def it_prints(name, options, commands):
    ktap.equal(lease(nowhere(), options, "-n").stdout.splitlines(), commands)


@ktap.test
def bad_options_are_refused_and_change_nothing():
    ns, _ = router()
    lease(ns, MAP_T + prefix64(ASM))
    before = config(ns)
    for cause, options in {
        "exactly one DMR": option(MAPT, rule(*BMR), DMR, DMR),
        "BR is not permitted": option(MAPT, rule(*BMR), DMR, BR),
        "must have a BR": option(MAPE, rule(*BMR)),
        "one binding at most": option(LW, BR, *[binding("192.0.2.1", FIRST)] * 2),
        "no binding": option(LW, BR),
        "not supported": option(MAPT, rule(*BMR), DMR, option(999)),
        "past the end": option(MAPT, rule(*BMR), DMR[:-1]),
        "0 to 48": option(MAPT, rule(*BMR[:2], 49), DMR),
        "0 to 15": option(MAPT, rule(*BMR, ports(16)), DMR),
        "too short to hold": option(MAPT, rule(*BMR[:2], 17), DMR),
        "length must be": option(MAPT, rule(*BMR), s46.dmr("2001:db8:ffff::/80")),
        "matches a delegated": option(MAPT, FMR, DMR),
    }.items():
        assert cause in lease(ns, options + prefix64(ASM), code=2).stderr, cause
    for cause, options in {
        "needs a unicast": prefix64(None, SSM), "SSM range": prefix64(None, ASM, UNICAST),
        "outside the SSM": prefix64(None, "ff3e:20:2001:db8::/96", UNICAST),
        "ASM range": prefix64(SSM), "/96": prefix64("ff0e::/64"),
        "32, 40": prefix64(ASM, None, "2001:db8::/33"), "same scope": prefix64(ASM) * 2,
    }.items():
        assert cause in lease(ns, MAP_T + options, code=2).stderr, cause
    assert "hexadecimal" in dhcp(ns, "set", "wan", FIRST, "95=0g", code=2).stderr
    dhcp(ns, "clear", "../wan", code=1)
    ktap.equal(config(ns), before)
    lease(ns, option(MAPT), prefix=SECOND, code=2)
    ktap.equal(config(ns), "", "what outlives its prefix")


@ktap.test
def it_changes_only_what_differs():
    ns, _ = router("rule add 198.18.0.0/15 local")
    own, options = config(ns), option(MAPT, rule(*BMR, fmr=True), FMR, DMR) + prefix64(ASM, SSM,
                                                                                       UNICAST)
    lease(ns, options)
    ktap.equal(len(config(ns).splitlines()), len(own.splitlines()) + 6)
    ns.ctl("config reload")
    ktap.equal(lease(ns, options, "-n").stdout, "")
    ktap.equal(lease(ns, options, "-n", prefix=SECOND).stdout,
               ce("translate").replace(f"add {FIRST}", f"replace {SECOND}") + "\n")
    for options in (MAP_E, option(LW, BR, binding("192.0.2.18", FIRST))):
        lease(ns, options)
        assert TO_BR in config(ns) and "mprefix" not in config(ns) and "203." not in config(ns)
        ktap.equal(lease(ns, options, "-n").stdout, "")
    dhcp(ns, "clear", "eth7")
    assert ns.query("ce show")
    dhcp(ns, "clear", "wan")
    ktap.equal(config(ns), own)


@ktap.test
def what_others_added_is_left_alone():
    ns, _ = router(TO_DMR)
    own = config(ns)
    assert "place is taken" in lease(ns, MAP_E, code=2).stderr
    ktap.equal(config(ns), own)
    lease(ns, MAP_T)
    assert "place is taken" in lease(ns, MAP_T, dev="wan2", prefix=SECOND, code=2).stderr
    ns.ctl("ce replace 2001:db8::1 ds-lite")
    own = config(ns)
    dhcp(ns, "clear", "wan")
    ktap.equal(config(ns), own)


@ktap.test
def a_refusal_by_the_daemon_is_undone():
    ns, _ = router("rule add 198.18.0.0/24 map 2001:db8:100::/40 ea-len 16 mode encap")
    own = config(ns)
    lease(ns, MAP_T)
    before = config(ns)
    assert "already stands for" in lease(ns, option(MAPE, rule(*BMR), FMR, BR), code=2).stderr
    ktap.equal(config(ns), before)
    dhcp(ns, "clear", "wan")
    ktap.equal(config(ns), own)


@ktap.test
def a_daemon_that_was_away_catches_up():
    ns = net.Namespace("ce", router=True)
    assert "not running" in lease(ns, MAP_T + prefix64(ASM)).stderr
    for _ in range(2):
        daemon = ns.daemon("# Nothing.")
        dhcp(ns, "apply")
        assert all(word in config(ns) for word in ("ce add", TO_DMR, f"mprefix add {ASM}"))
        daemon.stop()
    dhcp(ns, "clear", "wan")
    ns.daemon("# Nothing.")
    dhcp(ns, "apply")
    ktap.equal(config(ns), "")


@ktap.test
def dhclient_tells_of_one_prefix_at_a_time():
    ns, _ = router()
    container = ":".join(f"{octet:x}" for octet in MAP_T[4:])

    def event(reason, **variables):
        dhcp(ns, "dhclient", "wan", env={**os.environ, "reason": reason, **variables,
                                         "new_dhcp6_m46_mapt": container})
        return [one["prefix"] for one in ns.query("ce show")]
    ktap.equal(event("BOUND6", new_ip6_address="2001:db8::5"), [])
    ktap.equal(event("BOUND6", new_ip6_prefix=FIRST, new_life_starts="1"), [FIRST])
    ktap.equal(event("EXPIRE6", old_ip6_address="2001:db8::5"), [FIRST])
    for prefix in (SECOND, FIRST):
        ktap.equal(event("RENEW6", new_ip6_prefix=prefix, new_life_starts="2"), [SECOND])
    ktap.equal(event("EXPIRE6", old_ip6_prefix=FIRST), [SECOND])
    ktap.equal(event("EXPIRE6", old_ip6_prefix=SECOND), [])


@ktap.test
def a_lease_and_an_information_request_keep_each_others_mprefixes():
    ns, _ = router()
    leased, offered = {"new_ip6_prefix": FIRST}, {"new_dhcp6_m46_prefix64": prefix64(ASM)[4:].hex()}
    for reason, variables, held in (
            ("RENEW6", offered, True), ("BOUND6", leased, True),
            ("RENEW6", {"new_ip6_address": "2001:db8::5"}, True),
            ("EXPIRE6", {"old_ip6_prefix": FIRST}, True), ("RENEW6", {}, False),
            ("BOUND6", leased | offered, True), ("RENEW6", {}, True), ("RENEW6", leased, False),
            ("RENEW6", offered, True), ("STOP6", {}, False)):
        dhcp(ns, "dhclient", "wan", env={**os.environ, "reason": reason, **variables})
        ktap.equal(ASM in config(ns), held, f"after {reason} {variables}, the mprefix")


@ktap.test
def mprefixes_are_checked_reloaded_and_announced():
    ns, daemon = router(f"mprefix add {ASM}")
    monitor = ns.spawn(net.program("4map6"), "-j", "monitor", "mprefix")
    for words in ("2001:db8::/96", "ff0e::/64", ASM, f"{SSM} unicast ff0e::/96"):
        assert ns.ctl(f"mprefix add {words}", check=False).returncode, words

    def heard():
        ns.ctl(f"mprefix add {SSM}")
        ns.ctl(f"mprefix del {SSM}")
        return SSM in monitor.log()
    ktap.wait_for(heard, "event")
    for text in (f"mprefix add {ASM} unicast {UNICAST}\n", ""):
        pathlib.Path(daemon.args[-1]).write_text(f"# Prefixes.\n{text}")
        ns.ctl("config reload")
        ktap.equal(config(ns), text)
    for number in range(32):
        ns.ctl(f"mprefix add ff0e:{number}::/96")
    assert "limit is 32" in ns.ctl(f"mprefix add {SSM}", check=False).stderr


net.main()
