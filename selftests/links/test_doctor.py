#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What doctor says of nexthop objects, and of what keeps traffic from the link hook.

  h1 --- lan pe1 core --- core --- pe2 --- h2
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from diagnosis.rig import findings, gone, shell  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

OBJECT = net.BUILD / "selftests/links/verdicts_bpf.o"
ALL = "u32 match u32 0 0"


@ktap.shared
def sites():
    network = topology.Network(hook="tc", mtu=1540)
    network.start_static("encap")
    for site in network.sites:
        site.pe.ctl("set slow-path tun")
    return network.sites


def healthy():
    """A site with no finding, which must have none again when the test ends."""
    ktap.defer(gone, sites()[0].pe)
    return sites()[0]


def warning(pe, check, subject):
    found, = findings(pe)
    ktap.equal((found["severity"], found["check"], found["subject"]), ("warning", check, subject))
    return found


def hook_takes_traffic():
    one, two = sites()
    before = one.count("encapsulated", "tc")
    traffic.ping(one.host, two.host_address, count=1)
    return one.count("encapsulated", "tc") > before


@ktap.each("1", "2")
def routes_may_have_only_an_id(nhid):
    site = healthy()
    site.pe.sysctl({"ipv4.nexthop_compat_mode": 0})
    ktap.defer(site.pe.ip, "nexthop flush")
    site.pe.ip(f"nexthop add id 1 via {site.next_hop} dev core\nnexthop add id 2 group 1\n"
               f"route add {sites()[1].mapping} nhid {nhid}\n"
               f"nexthop add id 3 via {site.host_address} dev lan\nroute add 10.1.1.0/24 nhid 3")
    site.pe.ctl("rule add 10.1.0.0/16 local")
    ktap.defer(site.pe.ctl, "rule del 10.1.0.0/16")
    ktap.equal(findings(site.pe), [])


def add_filter(words):
    pe = healthy().pe
    pe.sh(f"tc filter add dev lan ingress priority 7 {words}")
    ktap.defer(pe.sh, "tc filter del dev lan ingress priority 7")
    return pe


@ktap.each(("program", f"bpf da obj {OBJECT} sec tc/ok"),
           ("classic", "bpf da bytecode '1,6 0 0 0'"),
           ("no-action", f"protocol ip {ALL} classid 1:1"),
           ("pipe", f"{ALL} action mirred egress mirror dev lo"))
def an_earlier_filter_hides_packets(_, words):
    found = warning(add_filter(words), "tc-filter", "lan")
    assert "priority 7 " in found["why"] and not hook_takes_traffic(), found
    shell(sites()[0].pe, found["fix"])


@ktap.each(("program", f"bpf da obj {OBJECT} sec tc/continue"),
           ("arp", f"protocol arp {ALL} classid 1:1"),
           ("continue", f"{ALL} action mirred egress mirror dev lo continue"))
def an_earlier_filter_lets_ours_run(_, words):
    ktap.equal(findings(add_filter(words)), [])
    assert hook_takes_traffic()


@net.guest_test
def a_plain_ok_becomes_continue():
    pe = add_filter("matchall action ok")
    shell(pe, warning(pe, "tc-filter", "lan")["fix"])
    ktap.equal(findings(pe), [])
    assert hook_takes_traffic()


@ktap.each("core", "object", "edge")
def a_route_has_encap(where):
    site, far = healthy(), sites()[1]
    encap = f"encap bpf xmit obj {OBJECT} sec lwt_xmit"
    subject = site.block if where == "edge" else far.mapping
    route = {"core": f"{far.mapping} {encap} via {site.next_hop}",
             "object": f"{far.mapping} nhid 1",
             "edge": f"192.0.2.128/25 {encap} via {site.host_address}"}[where]
    if where == "object":
        site.pe.sysctl({"ipv4.nexthop_compat_mode": 0})
        site.pe.ip(f"nexthop add id 1 {encap} via {site.next_hop} dev core")
        ktap.defer(site.pe.ip, "nexthop flush")
    site.pe.ip(f"route add {route}")
    ktap.defer(site.pe.ip, f"route del {route.split()[0]}")
    shell(site.pe, warning(site.pe, "route-encap", subject)["fix"])


@ktap.each("attached", "unattached")
def gro_lists_are_named_on_the_core(how):
    pe = healthy().pe
    if how == "unattached":
        pe.ctl("interface del core")
        ktap.defer(pe.ctl, "interface add core hook tc")
    for dev in ("lan", "core"):
        pe.run("ethtool", "-K", dev, "rx-gro-list", "on")
    found, = findings(pe, "offload")
    assert found["subject"] == "core" and "rx-gro-list" in found["why"], found
    shell(pe, found["fix"])
    ktap.equal(findings(pe, "offload"), [])


@ktap.test
def gro_lists_are_named_on_a_port_unless_we_only_translate():
    for mode, subjects in ("encap", ["port"]), ("translate", []):
        pe = net.Namespace("pe", router=True)
        net.cable(pe, "port", net.Namespace("core"), "eth0")
        pe.ip("link add core up type bridge\nlink set dev port master core\n"
              "route add 2001:db8:2::/96 via fe80::2 dev core")
        pe.run("ethtool", "-K", "port", "rx-gro-list", "on")
        pe.daemon(f"prefix add 2001:db8:1::/96 mode {mode}\n"
                  f"rule add 198.51.100.0/24 via 2001:db8:2::/96 mode {mode}")
        gone(pe, "egress-route")
        ktap.equal([one["subject"] for one in findings(pe, "offload")], subjects)


net.main()
