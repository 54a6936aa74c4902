#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Real hosts talk across two PEs, for each kind of rule, mode and path.

  h1 ------- pe1 ------- core ------- pe2 ------- h2
      IPv4         IPv6         IPv6        IPv4
"""
import itertools
import pathlib
import re
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402

COUNTERS = {"translate": ("translated_4to6", "translated_6to4"),
            "encap": ("encapsulated", "decapsulated")}
CASES = [("-".join(case), *case)
         for case in itertools.product(("bgp", "sid"), COUNTERS, ("xdp", "vif"))]


def on_the_wire(site, rules, mode):
    """The IPv6 address of the site's host. All of these prefixes are 96 bits long."""
    prefix = site.sid(mode) if rules == "sid" else site.mapping
    return (socket.inet_pton(socket.AF_INET6, prefix.split("/")[0])[:12]
            + socket.inet_aton(site.host_address))


def check_ping(one, two, rules, mode):
    tap = traffic.Tap(one.core, one.core_dev)
    out = traffic.ping(one.host, two.host_address, options=["-p", "4d3436"])
    # A translated packet's TTL is its hop limit, so the core's router lowers it too.
    ktap.equal(set(re.findall(r"ttl=(\d+)", out)), {"61" if mode == "translate" else "62"}, "TTL")
    near, far = (on_the_wire(site, rules, mode) for site in (one, two))
    next_header = socket.IPPROTO_ICMPV6 if mode == "translate" else socket.IPPROTO_IPIP
    seen = {(frame[12:14], frame[20], frame[22:54]) for frame in tap.frames(b"M46M46M46")}
    ktap.equal(seen, {(b"\x86\xdd", next_header, ends) for ends in (near + far, far + near)},
               "what crossed the core")
    tap.sock.close()


def check_hosts(one, two):
    ktap.equal(traffic.tcp(one.host, two.host, two.host_address), one.host_address, "TCP's client")
    ktap.equal(traffic.udp(two.host, one.host, one.host_address), two.host_address, "UDP's client")


def check_path(site, mode, path):
    for reason in COUNTERS[mode]:
        ours, everywhere = site.count(reason, path), site.count(reason)
        assert ours > (20 if path == "vif" else 500) and ours > 0.9 * everywhere, \
            f"{path} has {ours} of {site.pe.name}'s {everywhere} {reason}"


def check_routers(one, two):
    traffic.ping(one.pe, two.host_address)
    traffic.ping(one.pe, two.gateway)
    traffic.ping(two.host, one.gateway)
    ktap.equal(traffic.tcp(one.pe, two.pe, two.gateway), one.gateway, "the router's source")
    ktap.equal(traffic.udp(one.pe, two.host, two.host_address), one.gateway, "the router's source")


@ktap.each(*CASES)
def traffic_crosses(_, rules, mode, path):
    network = topology.Network(hook="xdp" if path == "xdp" else None, mtu=1600, sanitized=True)
    if rules == "bgp":
        network.start_cache()
        network.start_bgp(f"set prefer {mode}")
    else:
        network.start_static(mode, sids=True)
    one, two = network.sites
    check_ping(one, two, rules, mode)
    check_hosts(one, two)
    for site in network.sites:
        check_path(site, mode, path)
    check_routers(one, two)


@ktap.each(*COUNTERS)
def tcp_finds_the_mtu_of_a_core_with_no_headroom(mode):
    network = topology.Network(mtu=1500, sanitized=True)
    network.start_static(mode)
    check_hosts(*network.sites)


net.main()
