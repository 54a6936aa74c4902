#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Prefix lists, as the import policy of one of two routers with no data plane.

  sender (a PE) ---- receiver
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

HEAD = "set asn 65002\nset router-id 192.0.2.2\n"
PEER = "peer add 2001:db8::1 as 65001 import in\n"
ENTRIES = ["prefix-list add in permit 10.0.0.0/8 le 24",
           "prefix-list add in deny 10.1.0.0/16 le 32",
           "prefix-list add in permit 10.1.0.0/16 ge 24 le 24 local-pref 200",
           "prefix-list add in deny 10.2.0.0/16 ge 17 le 18",
           "prefix-list add in permit 10.2.0.0/16 ge 18 le 19",
           "prefix-list add in permit 172.16.0.0/12",
           "prefix-list add in permit 192.168.0.0/16 ge 31 le 32 local-pref 0"]
# The local preference that each block gets, or None if it is denied.
VERDICTS = {"0.0.0.0/0": None, "10.0.0.0/7": None, "10.0.0.0/8": 100, "10.0.0.0/24": 100,
            "10.0.0.0/25": None, "10.1.0.0/16": None, "10.1.1.0/24": 200, "10.1.1.1/32": None,
            "10.2.0.0/16": 100, "10.2.0.0/18": None, "10.2.0.0/19": 100, "172.16.0.0/12": 100,
            "172.16.0.0/13": None, "192.168.0.0/30": None, "192.168.0.1/32": 0}


def start(config):
    ns = net.Namespace("receiver")
    ns.daemon(HEAD + config, sanitized=True)
    return ns


@ktap.each(("forwards", ENTRIES), ("backwards", ENTRIES[::-1]))
def the_most_specific_entry_decides(_, entries):
    sender, receiver = net.Namespace("sender"), start(PEER + "\n".join(entries))
    net.cable(sender, "core", receiver, "core")
    sender.ip("addr add 2001:db8::1/64 dev core nodad")
    receiver.ip("addr add 2001:db8::2/64 dev core nodad")
    sender.daemon("set asn 65001\nset router-id 192.0.2.1\nprefix add 2001:db8:1::/96\n"
                  "peer add 2001:db8::2 as 65002\n"
                  + "".join(f"rule add {block} local\n" for block in VERDICTS))

    def expect(verdicts):
        wanted = {block: pref for block, pref in verdicts.items() if pref is not None}
        ktap.wait_for(lambda: wanted == {rule["prefix"]: rule["local_pref"] for rule
                                         in receiver.query("rule show")
                                         if rule["state"] == "active"}, f"exactly {wanted}", 60)
    expect(VERDICTS)
    ktap.equal(sorted(line for line in receiver.query("config show") if "list" in line),
               sorted(ENTRIES))
    receiver.ctl("prefix-list del in deny 10.1.0.0/16 le 32")
    receiver.ctl("prefix-list add in deny 10.0.0.0/24")
    expect({**VERDICTS, "10.1.0.0/16": 100, "10.0.0.0/24": None})


@ktap.test
def refusals():
    ns = start(PEER + "prefix-list add in permit 10.0.0.0/8")
    for command, code, text in (
            ("prefix-list add in deny 10.0.0.0/8", 2, "already"),
            ("prefix-list add in deny 10.0.0.0/8 le 7", 2, "at least"),
            ("prefix-list add in deny 10.0.0.0/8 ge 20 le 19", 2, "exceed"),
            ("prefix-list add in deny 10.0.0.0/9 local-pref 5", 1, "only with permit"),
            ("prefix-list add in le 8", 1, "permit or deny"),
            ("prefix-list del in deny 10.0.0.0/8", 2, "no such entry"),
            ("prefix-list del in permit 10.0.0.0/8", 2, "last entry"),
            ("prefix-list del in", 2, "a peer uses it"),
            ("prefix-list show out", 2, "no such list"),
            ("peer add 2001:db8::3 as 65003 export out", 2, "no such list")):
        done = ns.ctl(command, check=False)
        assert done.returncode == code and text in done.stderr, (command, done)
    ns.ctl("peer del 2001:db8::1")
    ns.ctl("prefix-list del in")
    ktap.equal(ns.query("prefix-list show"), [])
    done = ns.run(net.program("4map6d"), "-n", "-c", net.scratch("conf", HEAD + PEER), check=False)
    assert done.returncode and "prefix-list in: no such list" in done.stderr, done


@ktap.test
def a_long_list():
    blocks = [f"{11 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24" for n in range(100_000)]
    ns = net.Namespace("receiver")
    ns.daemon("".join(f"prefix-list add big permit {block}\n" for block in reversed(blocks)))
    ktap.equal([entry["permit"] for entry in ns.query("prefix-list show big")], blocks)


net.main()
