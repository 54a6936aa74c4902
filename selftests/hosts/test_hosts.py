#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Real hosts across a core with a narrow link, on each path and in each mode.

  h1 ------- pe1 ------- core1 ------- core2 ------- pe2 ------- h2
                  "own"        "inner"

One network serves all the tests of a hook. Offloads are on, except under XDP.
M46_BYTES is the size of the long transfers.
"""
import os
import pathlib
import re
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402

BYTES = int(os.environ.get("M46_BYTES", 100_000_000))
SHORT = min(BYTES, 4 << 20)
PATIENCE_S = 120
HOOKS = ("xdp", "tc", "none")
GROWTH = {"translate": 20, "encap": 40}
INGRESS = {"translate": "translated_4to6", "encap": "encapsulated"}
EGRESS = {"translate": "translated_6to4", "encap": "decapsulated"}
ICMP_SOURCE = "192.0.0.8"
NO_DF = (socket.IPPROTO_IP, 10, 0)  # IP_MTU_DISCOVER, IP_PMTUDISC_DONT


def cases(*more, hooks=HOOKS, modes=tuple(GROWTH)):
    rows = [(hook, mode) for hook in hooks for mode in modes]
    rows = [(*row, last) for row in rows for last in more] or rows
    return [("-".join(row), *row) for row in rows]


@ktap.shared
def build(hook):
    network = topology.Network(None if hook == "none" else hook, offload=hook != "xdp", cores=2)
    for site in network.sites:
        site.pe.sysctl({"ipv4.conf.all.rp_filter": 1})
    network.start_static()
    return network


def set_mtu(ends, mtu):
    for ns, dev in ends:
        ns.ip(f"link set dev {dev} mtu {mtu}")


def prepare(hook, mode, narrow=None):
    """The two sites, in this mode, with that link at 1280 and no path MTU remembered."""
    network = build(hook)
    one, two = network.sites
    for near, far in network.pairs():
        if near.rule(far.host_address)["mode"] != mode:
            near.pe.ctl(f"rule del {far.block}")
            near.pe.ctl(f"rule add {far.block} via {far.mapping} mode {mode}")
            near.wait_for_route(far.host_address)
        near.host.ip("route flush cache")
    if narrow:
        ends = {"own": ((one.pe, "core"), (one.core, one.core_dev)),
                "inner": ((one.core, "tail"), (two.core, "core"))}[narrow]
        set_mtu(ends, 1280)
        ktap.defer(set_mtu, ends, 1500)
    traffic.ping(one.host, two.host_address, 1, timeout=PATIENCE_S)
    return one, two


def growth(site, reason, path=None):
    """A function that tells how far the counter has moved since now."""
    start = site.count(reason, path)
    return lambda: site.count(reason, path) - start


def checksum_errors(ns):
    rows = [line.split() for line in ns.run("cat", "/proc/net/snmp").stdout.splitlines()]
    return sum(int(values[names.index("InCsumErrors")])
               for names, values in zip(rows[::2], rows[1::2]) if "InCsumErrors" in names)


def offload(ns, dev, feature, during, after):
    ns.run("ethtool", "-K", dev, feature, during)
    ktap.defer(ns.run, "ethtool", "-K", dev, feature, after)


@ktap.each(*cases("own", "inner"))
def tcp_crosses_a_link_of_1280(_, hook, mode, narrow):
    one, two = prepare(hook, mode, narrow)
    path = "vif" if hook == "none" else hook
    counts = [(growth(site, reason, path), growth(site, reason))
              for site, reason in ((one, INGRESS[mode]), (two, EGRESS[mode]))]
    traffic.tcp(one.host, two.host, two.host_address, BYTES, back=False)
    for ours, everywhere in counts:
        assert ours() > everywhere() / 2, f"{path} carried {ours()} of {everywhere()}"
    assert f"mtu {1280 - GROWTH[mode]}" in one.host.ip(f"route get {two.host_address}")


@ktap.each(*cases("own", "inner"))
def large_udp_and_tracepath_cross_a_link_of_1280(_, hook, mode, narrow):
    one, two = prepare(hook, mode, narrow)
    traffic.udp(one.host, two.host, two.host_address, (8000, 8001, 8000))
    for near, far in ((one, two), (two, one)):
        out = near.host.run("tracepath", "-n", far.host_address).stdout
        assert "reached" in out and f"Resume: pmtu {1280 - GROWTH[mode]} " in out, out
    traffic.udp(two.host, one.host, one.host_address, (8000,))


@ktap.each(*cases(modes=("any", "encap")))
def a_large_ping_is_answered(_, hook, mode):
    one, two = prepare(hook, mode, "inner")
    traffic.ping(one.host, two.host_address, options=["-s3000"], timeout=PATIENCE_S)


@ktap.each(*HOOKS)
def a_large_ping_that_must_be_translated_has_its_counter(hook):
    one, two = prepare(hook, "translate")
    dropped = growth(one, "drop_icmp_fragment")
    assert one.host.run("ping", "-c1", "-W0.1", "-s3000", two.host_address, check=False).returncode
    ktap.wait_for(lambda: dropped() == 3, "count of three fragments", PATIENCE_S)


@ktap.each(*cases())
def traceroute_lists_every_router(_, hook, mode):
    one, two = prepare(hook, mode)
    for method in ("--udp", "--icmp", "--tcp"):
        out = one.host.run("traceroute", "-n", "-N1", "-q2", "-w30", "-m9", method,
                           two.host_address).stdout
        hops = [re.findall(r"\*|\d+\.\d+\.\d+\.\d+", line) for line in out.splitlines()[1:]]
        assert hops[:3] == [[one.gateway], [ICMP_SOURCE], [ICMP_SOURCE]], out
        assert hops[-1] == [two.host_address] and all(len(hop) == 1 for hop in hops), out
        assert "*" not in out, out


@ktap.each(*cases(hooks=("tc",)), *cases(hooks=("none",), modes=("translate",)))
def gso_packets_stay_whole(_, hook, mode):
    one, two = prepare(hook, mode, "own")
    # TCP sizes its bursts by the rate, and on a slow machine would send two segments at a time.
    one.host.sysctl({"ipv4.tcp_min_tso_segs": 16})
    ktap.defer(one.host.sysctl, {"ipv4.tcp_min_tso_segs": 2})
    path = "vif" if hook == "none" else hook
    counts = growth(one, INGRESS[mode], path), growth(two, EGRESS[mode], path)
    tap = traffic.Tap(one.core, one.core_dev)
    offload(one.core, one.core_dev, "gro", "off", "on")
    traffic.tcp(one.host, two.host, two.host_address, SHORT, back=False)
    assert max(map(len, tap.frames())) > 4 * 1280, "no merged packet left the PE"
    for count in counts:
        assert 0 < count() < SHORT / 1280 / 2, f"{count()} packets for {SHORT} octets"


def finish_checksums(one, two):
    """A veth's receiver trusts an unfinished checksum. Have them finished, and checked."""
    for site in (one, two):
        if site.network.offload:
            offload(site.pe, "lan", "tx", "off", "on")
        offload(site.host, "eth0", "rx", "off", "on")


@ktap.each(*cases(hooks=("tc", "none")))
def gso_packets_without_df_are_split(_, hook, mode):
    one, two = prepare(hook, mode, "inner")
    finish_checksums(one, two)
    split = growth(one, "split")
    traffic.tcp(one.host, two.host, two.host_address, SHORT, options=[NO_DF])
    assert split() > SHORT / 1500 / 2, f"{split()} packets were split"
    ktap.equal(checksum_errors(one.host) + checksum_errors(two.host), 0, "bad checksums")


@ktap.each(*cases())
def unfinished_checksums_arrive_right(_, hook, mode):
    one, two = prepare(hook, mode)
    finish_checksums(one, two)
    if hook == "xdp":
        for ns, dev in ((one.host, "eth0"), (two.host, "eth0"), (one.pe, "core")):
            offload(ns, dev, "tx", "on", "off")
    for sender in (one.host, one.pe):
        traffic.udp(sender, two.host, two.host_address)
        traffic.tcp(sender, two.host, two.host_address, SHORT // 8)
    ktap.equal(sum(map(checksum_errors, (one.host, one.pe, two.host))), 0, "bad checksums")


@ktap.each(*cases())
def the_router_pings_and_is_pinged_under_a_default_rule(_, hook, mode):
    one, two = prepare(hook, mode)
    one.pe.ctl(f"rule add 0.0.0.0/0 via {two.mapping} mode {mode}")
    ktap.defer(one.pe.ctl, "rule del 0.0.0.0/0")
    one.pe.ip("addr add 203.0.113.1/32 dev lo")
    ktap.defer(one.pe.ip, "addr del 203.0.113.1/32 dev lo")
    one.wait_for_route("203.0.113.2")
    for ns, address in ((one.host, one.gateway), (one.host, "203.0.113.1"),
                        (two.host, one.gateway)):
        traffic.ping(ns, address, timeout=PATIENCE_S)
    traffic.ping(one.pe, two.host_address, options=["-I", one.gateway], timeout=PATIENCE_S)


@ktap.each(*HOOKS)
def nftables_sees_what_arrives_on_an_unattached_link(hook):
    one, two = prepare(hook, "translate")
    one.pe.run("nft", "-f", "-", input="""table ip watch {
        chain out { type filter hook forward priority 0; oifname "4map6" icmp type echo-request \
                    counter; }; }""")
    ktap.defer(one.pe.run, "nft", "delete table ip watch")

    def seen():
        traffic.ping(one.host, two.host_address, timeout=PATIENCE_S)
        return int(re.search(r"packets (\d+)", one.pe.run("nft", "list ruleset").stdout)[1])
    if hook != "none":
        ktap.equal(seen(), 0, "what nftables saw of the fast path")
        one.pe.ctl("interface del lan")
        ktap.defer(one.pe.ctl, f"interface add lan hook {hook}")
    assert seen() >= 3


@ktap.each("xdp", "tc")
def next_hops_are_resolved_and_kept_fresh(hook):
    one, two = prepare(hook, "translate")
    hops = ((one.next_hop, "core"), (one.host_address, "lan"))
    passed = growth(one, "pass_neighbour")
    one.pe.ip("neigh flush dev core\nneigh flush dev lan")

    def resolved_again():
        traffic.ping(one.host, two.host_address, timeout=PATIENCE_S)
        return passed()
    ktap.wait_for(resolved_again, "packet passed up for its neighbour", PATIENCE_S)

    for family, (address, dev) in zip(("ipv6", "ipv4"), hops):
        one.pe.sysctl({f"{family}.neigh.{dev}.delay_first_probe_time": 1})
        one.pe.ip(f"neigh change {address} dev {dev} nud stale")
    slow = growth(one, "translated_4to6", "vif")

    def fresh():
        traffic.ping(one.host, two.host_address, timeout=PATIENCE_S)
        return all("REACHABLE" in one.pe.ip(f"neigh show {address} dev {dev}")
                   for address, dev in hops)
    ktap.wait_for(fresh, "confirmed neighbours", PATIENCE_S)
    ktap.equal(slow(), 0, "packets that left the fast path")


net.main()
