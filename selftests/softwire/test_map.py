#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""MAP-E and MAP-T, packet by packet, and their rules from the command to the next daemon.

  tester t4 ---- v4 relay or CE v6 ---- t6 tester
"""
import pathlib
import sys

sys.path[1:1] = [str(pathlib.Path(__file__).resolve().parents[1] / sub) for sub in ("", "packets")]
import map_cases  # noqa: E402
from cases import base  # noqa: E402
from lib import ktap, net  # noqa: E402
from rig import Rig  # noqa: E402

HOOKS, MODES = ("none", "xdp", "tc"), ("encap", "translate")
ROUTES = f"route add default via {base.GATEWAY4}\nroute add ::/0 via {base.GATEWAY6}"


def judge(rig, suites):
    faults = []
    for suite in suites:
        with ktap.scope():
            faults += [f"{suite.name}: {fault}" for fault in rig.run(suite)]
    assert not faults, "\n".join(faults)


@ktap.shared
def relay(hook):
    return Rig(hook, map_cases.RELAY_CONFIG, ROUTES)


@ktap.each(*((f"{mode} on {hook}", mode, hook) for hook in HOOKS for mode in MODES))
def border_relay(_, mode, hook):
    judge(relay(hook), map_cases.relay_suites(mode))


@ktap.each(*MODES)
def customer_edge(mode):
    """A CE passes everything up, so a hook must change nothing."""
    routes = f"route add 192.0.2.0/24 via {base.GATEWAY4} metric 99\n" + "".join(
        f"route add {host} via {base.GATEWAY4}\n" for host in ("192.0.2.1", map_cases.SHARED))
    judge(Rig("tc", "", f"{routes}route add ::/0 via {base.GATEWAY6}"), map_cases.ce_suites(mode))


def router(config=map_cases.RELAY_CONFIG):
    ns = net.Namespace("relay", router=True)
    return ns, ns.daemon(config)


def configuration(ns):
    """slow-path may be the guest's choice."""
    return sorted(line for line in ns.ctl("config show").stdout.splitlines()
                  if "slow-path" not in line)


@ktap.test
def refusals_say_why():
    ns, _ = router()
    ns.ctl("rule add 203.0.113.0/24 map 2001:db8:100::/40 ea-len 16 mode encap")
    for words, why in (
            ("2001:db8::/40 ea-len 16 psid-len 6", "psid-len disagrees with ea-len"),
            ("2001:db8::/40 ea-len 8 psid-len 6", "leaves no bits for a PSID"),
            ("2001:db8::/40 ea-len 4 psid-len 6 psid 1", "an IPv4 prefix"),
            ("2001:db8::/40 ea-len 16 psid 1", "puts it in the EA bits"),
            ("2001:db8::/40 ea-len 8 psid-len 2 psid 4", "does not fit in psid-len"),
            ("2001:db8::/40 ea-len 25", "over 16 bits"),
            ("2001:db8::/40 ea-len 20", "psid-offset"),
            ("2001:db8::/120 ea-len 16", "128 bits"),
            ("ff02::/40 ea-len 16", "unicast"),
            ("2001:db8:100::/40 ea-len 16", "already stands for 203.0.113.0/24")):
        done = ns.ctl(f"rule add 192.0.2.0/24 map {words} mode encap", check=False)
        assert done.returncode == 2 and why in done.stderr, f"{words}: {done}"
    for command, why in (("rule add 192.0.2.0/24 map 2001:db8::/40 ea-len 16", "mode"),
                         (f"rule add {map_cases.RULE} mode any", "translate or mode encap"),
                         ("rule add 192.0.2.0/24 local ea-len 16", "only with map"),
                         ("set br-address 192.0.2.1", "IPv6"),
                         ("set br-address fe80::1", "unicast")):
        done = ns.ctl(command, check=False)
        assert done.returncode and why in done.stderr, f"{command}: {done}"
    ktap.equal(ns.query("status")["rules"], 2, "the number of rules")


@ktap.test
def a_start_with_no_room_for_the_tunnel_end_says_so():
    config = "".join(f"prefix add 2001:db8:{n + 1:x}::/96\n" for n in range(16))
    path = net.scratch("conf", config + f"set br-address {map_cases.BR}\n")
    done = net.Namespace("relay", router=True).run(net.program("4map6d"), "-c", path, check=False)
    assert done.returncode and "br-address: the limit is 16" in done.stderr, done


@ktap.test
def rules_outlive_the_daemon():
    config = map_cases.RELAY_CONFIG + "set hairpin off\ninterface add v6 hook tc\n"
    ns = net.Namespace("relay", router=True)
    net.cable(ns, "v6", net.Namespace("core"), "eth0")
    daemon = ns.daemon(config)
    for rule in (f"{map_cases.RULE} psid-offset 4 mode translate iid draft-03",
                 "198.51.100.1/32 map 2001:db8:100::/56 ea-len 0 psid-len 8 psid 52 mode encap",
                 "203.0.113.0/24 br 2001:db8:200::1"):
        ns.ctl(f"rule add {rule}")
    before = configuration(ns)
    assert f"set br-address {map_cases.BR}" in before, before
    daemon.stop()
    ns.daemon(config)
    ktap.equal(configuration(ns), before, "the adopted configuration")
    rule = ns.query("rule get 198.51.100.1")
    ktap.equal([rule[key] for key in ("map", "ea_len", "psid_offset", "psid_len", "psid", "iid")],
               ["2001:db8:100::/56", 0, 6, 8, 52, "rfc"], "the rule")
    ktap.equal(sorted(row["kind"] for row in ns.query("stats egress")), ["br", "map", "map"])
    copy, _ = router("\n".join(line for line in before if "interface" not in line) + "\n")
    ktap.equal(configuration(copy), [line for line in before if "interface" not in line])


@ktap.test
def reload_changes_rules_and_the_tunnel_end():
    def text(end, *rules):
        return "".join([f"set br-address {end}\n" if end else ""] + [
            f"rule add {block} map {prefix}/40 ea-len {ea_len} psid-offset 6 psid-len {ea_len - 8}"
            " iid rfc mode encap\n" for block, prefix, ea_len in rules])
    one, two, low, high = "192.0.2.0/24", "203.0.113.0/24", "2001:db8::", "2001:db8:100::"
    ns, daemon = router(text(map_cases.BR, (one, low, 16), (two, high, 16)))
    for end, *rules in (("2001:db8:ffff::2", (one, low, 14), (two, high, 16)),
                        ("2001:db8:ffff::2", (one, high, 14), (two, low, 16)),
                        (None, (one, high, 14))):
        pathlib.Path(daemon.args[-1]).write_text(text(end, *rules))
        ns.ctl("config reload")
        ktap.equal(configuration(ns), sorted(text(end, *rules).splitlines()))
        routes = ns.run("ip", "-6", "route", "show", "proto", "46").stdout.splitlines()
        ktap.equal([route.split()[0] for route in routes], [end] if end else [], "our routes")


@ktap.test
def br_address_on_an_interface_is_reported():
    ns, _ = router()
    ns.ip(f"address add {map_cases.BR}/128 dev lo")
    why = ktap.wait_for(lambda: ns.query("status").get("why"), "complaint")
    assert map_cases.BR in why and "no interface may have it" in why, why
    ns.ip(f"address del {map_cases.BR}/128 dev lo")
    ktap.wait_for(lambda: ns.query("status")["ready"], "recovery")


net.main()
