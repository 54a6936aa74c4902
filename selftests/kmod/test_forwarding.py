#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""PEs that have only the module, and the kernel's own tunnels as their far ends.

  h1 --- pe1 --- core --- pe2 --- h2
"""
import pathlib
import re
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import rig  # noqa: E402
from lib import ktap, topology, traffic  # noqa: E402

COUNTERS = {"translate": ("translated_4to6", "translated_6to4"),
            "encap": ("encapsulated", "decapsulated")}
TRACING = pathlib.Path("/sys/kernel/tracing")
SO_TIMESTAMP = 29


@ktap.shared
def network():
    return topology.Network(hook=None, offload=True, mtu=1600)


def start(mode="translate", both=True):
    one, two = network().sites
    for near, far in ((one, two), (two, one))[:1 + both]:
        rig.standalone(near, far, mode)
        ktap.defer(near.pe.ip, "link del 4map6")
    return one, two


@ktap.each(*COUNTERS)
def hosts_talk_and_gso_packets_stay_whole(mode):
    one, two = start(mode)
    hops = 3 if mode == "translate" else 2
    assert f"ttl={64 - hops}" in traffic.ping(one.host, two.host_address)
    traffic.udp(one.host, two.host, two.host_address, sizes=(0, 1472, 5000))
    tap = traffic.Tap(two.host, "eth0")
    rig.crosses(one, two)
    assert any(len(frame) > 3000 and frame[26:30] == socket.inet_aton(one.host_address)
               for frame in tap.frames())
    counted = {name for name, count in one.pe.query("stats")["vif"].items() if count}
    ktap.equal(counted - {"split", "link_chatter"}, set(COUNTERS[mode]), "counters")


@ktap.each(*COUNTERS)
def gso_packets_are_segmented_for_a_link_without_offloads(mode):
    one, two = start(mode)
    for site in (one, two):
        for dev in ("lan", "core"):
            site.pe.run("ethtool", "-K", dev, "tx", "off")
            ktap.defer(site.pe.run, "ethtool", "-K", dev, "tx", "on")
    rig.crosses(one, two)
    counters = pathlib.Path("/proc/thread-self/net/snmp")
    with two.host.entered():
        names, values = re.findall(r"^Tcp: (.*)", counters.read_text(), re.M)
    ktap.equal(dict(zip(names.split(), values.split()))["InCsumErrors"], "0", "bad checksums")


@ktap.each(*COUNTERS)
def fq_drops_nothing_for_its_timestamp(mode):
    """TCP's stamps are departure times, and a socket that asks for arrival times adds those."""
    one, two = start(mode)
    one.pe.socket(socket.AF_INET, socket.SOCK_DGRAM).setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
    for dev in ("lan", "core"):
        one.pe.run("tc", "qdisc", "add", "dev", dev, "root", "fq")
        ktap.defer(one.pe.run, "tc", "qdisc", "del", "dev", dev, "root")
    one.pe.ip(f"route replace {two.block} dev 4map6 src {one.gateway}")
    rig.crosses(one, two, 50_000)
    traffic.tcp(one.pe, two.host, two.host_address, 50_000)
    stats = one.pe.run("tc", "-s", "qdisc", "show").stdout
    assert "horizon_drops" not in stats and not re.search(r"dropped [1-9]", stats), stats


@ktap.test
def ip6tnl_is_the_far_end():
    one, two = start("encap", both=False)
    ours, theirs = f"2001:db8:1::{one.host_address}", f"2001:db8:2::{two.host_address}"
    two.pe.ip(f"addr add {theirs}/128 dev core nodad\n"
              f"link add far up mtu 1500 type ip6tnl mode ipip6 local {theirs} remote {ours}"
              f" encaplimit 4\nroute add {one.block} dev far")
    ktap.defer(two.pe.ip, f"link del far\naddr del {theirs}/128 dev core")
    traffic.ping(one.host, two.host_address, options=["-s3000"])
    rig.crosses(one, two)


@ktap.each(("translate", socket.IPPROTO_UDP), ("encap", socket.IPPROTO_IPIP))
def srv6_steers_through_a_transit_segment_to_our_sid(mode, protocol):
    one, two = start()
    core, transit = network().core, "2001:db8:f::1"
    for near, far in ((one, two), (two, one)):
        rig.batch(near.pe, f"sid add {near.sid()} locator-len 64\nrule del {far.block}\n"
                           f"rule add {far.block} sid {far.sid(mode)}\n")
        near.pe.ip(f"route add {near.sid().replace('/96', '/95')} dev 4map6")
    core.ip(f"route add {transit} encap seg6local action End dev pe2")
    ktap.defer(core.ip, f"route del {transit}")
    one.pe.ip(f"route add {two.locator} encap seg6 mode inline segs {transit} via {one.next_hop}")
    ktap.defer(one.pe.ip, f"route del {two.locator}")
    tap = traffic.Tap(two.pe, "core")
    traffic.udp(one.host, two.host, two.host_address)
    frame = tap.frames(socket.inet_pton(socket.AF_INET6, transit))[0]
    ktap.equal((frame[20], frame[54], frame[56], frame[57]),
               (43, protocol, 4, 0),
               "next headers, routing type and Segments Left")
    traffic.tcp(one.host, two.host, two.host_address, 50_000)


@ktap.each(0, 1)
def a_drop_is_counted_traced_and_answered(rp_filter):
    one, _ = start(both=False)
    one.pe.sysctl({"ipv4.conf.all.rp_filter": rp_filter})
    ktap.defer(one.pe.sysctl, {"ipv4.conf.all.rp_filter": 0})
    one.pe.ip("route add 203.0.113.0/24 dev 4map6")
    enable = TRACING / "events/m46/m46_drop/enable"
    (TRACING / "trace").write_text("")
    enable.write_text("1")
    ktap.defer(enable.write_text, "0")
    out = one.host.run("ping", "-nc1", "-W20", "203.0.113.9", check=False).stdout
    assert "From 192.0.0.8" in out and "filtered" in out, out
    ktap.equal(one.count("drop_no_rule"), 1, "drops")
    trace = (TRACING / "trace").read_text()
    assert re.search(r"len=84 reason=drop-no-rule header=45\w{22}c000020acb007109", trace), trace


rig.main()
