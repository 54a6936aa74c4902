#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""calc, trace and doctor for softwires, on the network of softwire/access.py.

  h1 --- ce1 --- access --- relay --- server
"""
import json
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from diagnosis.rig import find, findings, mend  # noqa: E402
from lib import ktap, net  # noqa: E402
from softwire import access  # noqa: E402
from softwire.access import PRIVATE, RELAY, SERVER, SHARED  # noqa: E402

USER, MAP_ADDRESS = "2001:db8:12:3400::/56", "2001:db8:12:3400:0:c000:212:34"
RULE = "rule 192.0.2.0/24 map 2001:db8::/40 ea-len 16"
EXAMPLE_1 = {"prefix": USER, "ipv4": SHARED, "psid": 0x34, "psid_len": 8, "ipv6": MAP_ADDRESS,
             "ports": [f"{first}-{first + 3}" for first in range(1232, 64721, 1024)]}


def calc(words):
    return subprocess.run([net.program("4map6"), "-j", "calc", *words.split()],
                          capture_output=True, text=True, timeout=60)


@ktap.each(
    ("example 1", f"{USER} {RULE}", EXAMPLE_1),
    ("example 2", f"{SHARED} port 1232 {RULE}", EXAMPLE_1),
    ("example 3", f"{MAP_ADDRESS} {RULE} mode translate", EXAMPLE_1),
    ("as ce add", f"{USER} map 2001:db8::/40 block 192.0.2.0/24 ea-len 16 mode encap", EXAMPLE_1),
    ("by psid", f"{SHARED} psid 52 {RULE}", EXAMPLE_1),
    ("example 4", f"{USER} rule {SHARED}/32 map {USER} ea-len 0",
     {"ipv4": SHARED, "psid_len": 0, "ipv6": "2001:db8:12:3400:0:c000:212:0"}),
    ("RFC 7599 example 4", f"192.0.2.1 rule 192.0.2.1/32 map {USER} ea-len 0 mode translate",
     {"prefix": USER, "ipv6": "2001:db8:12:3400:0:c000:201:0"}),
    ("example 5", f"{USER} rule {SHARED}/32 map {USER} ea-len 0 psid-len 8 psid 52", EXAMPLE_1),
    ("prefix", "192.0.2.18 rule 192.0.2.0/24 map 2001:db8::/40 ea-len 4",
     {"prefix": "2001:db8:10::/44", "ipv4_prefix": "192.0.2.16/28"}),
    ("lw4o6", f"{USER} lw4o6 {SHARED} psid-len 8 port 13400",
     {"psid": 52, "ipv6": MAP_ADDRESS, "ports": ["13312-13567"]}))
def calc_gives(_, words, wanted):
    done = calc(words)
    ktap.equal(done.stderr, "")
    ktap.equal({key: json.loads(done.stdout).get(key) for key in wanted}, wanted)


@ktap.each((f"{SHARED} {RULE}", "expected port or psid"),
           (f"{SHARED} port 80 {RULE}", "out of every set"),
           (f"{SHARED} psid 256 {RULE}", "psid does not fit"),
           (f"192.0.3.1 port 1232 {RULE}", "outside the rule's block"),
           (f"2001:db8:12::/48 {RULE}", "too short"),
           (f"{USER} {RULE} psid-len 6", "disagrees"))
def calc_refuses(words, why):
    done = calc(words)
    assert done.returncode == 2 and why in done.stderr, done


@ktap.test
def calc_takes_one_block():
    done = calc(f"{USER} {RULE} block 192.0.3.0/24")
    assert done.returncode == 1 and "give one" in done.stderr, done


@ktap.shared
def network_of(mechanism):
    network = access.Network(mechanism, hook="tc")
    network.relay.start()
    network.ces[0].start()
    return network


def trace(router, words):
    return json.loads(router.ns.ctl(f"-j trace {words}").stdout)


@ktap.each(*access.MECHANISMS[:3])
def trace_follows_a_softwire(mechanism):
    network = network_of(mechanism)
    relay, ce = network.relay, network.ces[0]
    port, encap = ce.ports()[0], network.mode == "encap"
    far = RELAY if encap else access.behind_dmr(SERVER)

    leaving = trace(ce, f"{PRIVATE} {SERVER} udp")
    out, = leaving["out"]
    ktap.equal((out["src"], out["dst"], out["sport"]), (ce.address, far, port))
    assert SHARED in leaving["nat"]
    ktap.equal(ce.ns.sh("cat /proc/sys/net/netfilter/nf_conntrack_count").stdout, "0\n")

    inner = f"encap inner-src {SHARED} inner-dst {SERVER}" if encap else ""
    out, = trace(relay, f"{ce.address} {far} udp sport {port} {inner}")["out"]
    ktap.equal((out["src"], out["dst"], out["oif"]), (SHARED, SERVER, "inet"))
    ktap.equal(trace(relay, f"{ce.address} {far} udp sport {network.ces[1].ports()[0]} {inner}")
               ["verdict"], "drop")

    for one in network.ces:
        out, = trace(relay, f"{SERVER} {SHARED} id {one.ports()[5]}")["out"]
        ktap.equal((out["src"], out["dst"]), (far, one.address))
    inner = f"encap inner-src {SERVER}" if encap else ""
    ktap.equal([trace(ce, f"{far} {ce.address} tcp dport {to} {inner}")["reason"]
                for to in (port, 80)], ["kernel-unsolicited", "drop-port-unassigned"])
    ktap.equal((relay.count("drop-spoofed-port"), ce.count("drop-port-unassigned")), (0, 0))


@ktap.test
def trace_follows_ds_lite_and_makes_no_subscriber():
    network = network_of("ds-lite")
    relay, ce = network.relay, network.ces[0]
    out, = trace(ce, f"{PRIVATE} {SERVER} udp")["out"]
    ktap.equal((out["src"], out["dst"], out["inner_src"]), (ce.address, RELAY, PRIVATE))
    out, = trace(relay, f"{ce.address} {RELAY} encap inner-src {PRIVATE} inner-dst {SERVER}")["out"]
    ktap.equal((out["src"], out["dst"]), (SHARED, SERVER))
    ktap.equal(trace(relay, f"{SERVER} {SHARED} udp")["reason"], "kernel-unsolicited")
    ktap.equal(relay.ns.query("subscriber show"), [])


@ktap.test
def trace_asks_for_what_a_tunnel_end_does_not_tell():
    done = network_of("map-e").relay.ns.ctl(f"trace {MAP_ADDRESS} {RELAY} encap", check=False)
    assert done.returncode == 2 and "expected inner-dst" in done.stderr, done


@ktap.each(*access.MECHANISMS)
def doctor_finds_only_the_lack_of_headroom(mechanism):
    network = network_of(mechanism)
    ktap.equal([one for router in (network.relay, network.ces[0]) for one in findings(router.ns)
                if one["severity"] == "problem"], [])
    if mechanism != "ds-lite":
        find(network.relay.ns, "warning", "mtu", "access")


@ktap.each(*access.MECHANISMS)
def doctor_asks_for_hooks_only_where_they_would_take_packets(mechanism):
    network = access.Network(mechanism)
    for router, wanted in ((network.relay, mechanism != "ds-lite"), (network.ces[0], False)):
        router.start()
        ktap.equal(any(one["check"] == "not-attached" for one in findings(router.ns)), wanted)


@ktap.each(("map-e", {"ADDRESS": RELAY}), ("map-t", {"PREFIX": access.DMR}))
def doctor_finds_a_ce_with_no_way_out(mechanism, blanks):
    ns = network_of(mechanism).ces[0].ns
    ns.ctl("rule del 0.0.0.0/0")
    mend(ns, "problem", "no-way-out", "ce", **blanks)


@ktap.test
def doctor_finds_what_is_not_routed():
    network = network_of("map-e")
    relay, ce = network.relay, network.ces[0]
    for ns, address, dev in ((relay.ns, RELAY, "access"), (ce.ns, ce.address, "wan")):
        ns.ip(f"addr add {address}/128 dev {dev} nodad noprefixroute")
        mend(ns, "problem", "own-route", f"{address}/128")
    relay.ns.ctl("set del br-address")
    mend(relay.ns, "problem", "no-prefix", "br-address", ADDRESS=RELAY)
    relay.ns.ip("route del 2001:db8::/32")
    mend(relay.ns, "problem", "egress-route", access.RULE_PREFIX, NEXT_HOP=relay.next_hop)


MAP = "rule add 192.0.2.0/24 map {} ea-len 16 mode encap"
BINDING = f"binding add {SHARED} psid 5 psid-len 6 b4 {{}}"


@ktap.each(
    ("prefix", "prefix add 2001:db8::/32", MAP.format("2001:db8:100::/40"), "would be ours"),
    ("sid", "sid add 2001:db8::/48 locator-len 32", MAP.format("2001:db8:1::/48"), "would be ours"),
    ("setting", f"set br-address {RELAY}", BINDING.format(RELAY), "must differ"),
    ("derived", "set br-address 2001:db8::c000:212:5", BINDING.format("2001:db8::/56"), "differ"),
    ("binding", f"binding add 192.0.2.1 b4 2001:db8::b4 br-address {RELAY}",
     BINDING.format(RELAY), "must differ"))
def a_far_end_of_our_own_is_refused_in_either_order(_, ours, theirs, why):
    for first, second in ((ours, theirs), (theirs, ours)):
        ns = net.Namespace("relay", router=True)
        ns.daemon(first, sanitized=True)
        before = ns.ctl("config show").stdout
        path = net.scratch("conf", f"{first}\n{second}\n")
        for done in (ns.ctl(second, check=False),
                     ns.run(net.program("4map6d"), "-nc", path, check=False)):
            assert done.returncode == 2 and why in done.stderr, done
        ktap.equal(ns.ctl("config show").stdout, before)


@ktap.test
def a_reload_may_swap_near_and_far_ends():
    def text(near, far):
        return (f"prefix add {near}/40\nset br-address {near}1\n"
                f"{MAP.format(far + '/40')}\n{BINDING.format(far + '1')}\n")
    ns = net.Namespace("relay", router=True)
    daemon = ns.daemon(text("2001:db8::", "2001:db9::"))
    pathlib.Path(daemon.args[-1]).write_text(text("2001:db9::", "2001:db8::"))
    ns.ctl("config reload")
    ktap.equal(ns.query("rule get 192.0.2.1")["map"], "2001:db8::/40")


@ktap.each(("map", MAP.format("2001:db8::/40"), "2001:db8::/40"),
           ("br", f"rule add 192.0.2.0/24 br {RELAY}", f"{RELAY}/128"),
           ("b4", BINDING.format(RELAY), f"{RELAY}/128"))
def doctor_does_not_route_our_own_addresses_away(_, command, subject):
    """A reload checks its file, and not what commands have added."""
    ns = net.Namespace("relay", router=True)
    daemon = ns.daemon("")
    ns.ctl(command)
    pathlib.Path(daemon.args[-1]).write_text(f"prefix add 2001:db8::/32\nset br-address {RELAY}\n")
    ns.ctl("config reload")
    assert mend(ns, "problem", "egress-route", subject).startswith("4map6 ")


net.main()
