#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The fast path takes nothing that the kernel would route elsewhere.

  h1 ------- pe1 ======= core       rig.py has the addresses
              |
             side
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from fastpath.rig import (ALT, BLOCK, HOOKS, HOST, IN, MAPPING, NATIVE, OUT,  # noqa: E402
                          REMOTE, SIDE, shared)
from lib import ktap, net  # noqa: E402


def diversions(rig, flow, usual, rows):
    """Each row is a thing to add, and the flow's counter and place while it is there."""
    rig.expect(flow, *usual)
    for thing, *fate in rows:
        with rig.having(thing):
            rig.expect(flow, *fate)
        rig.expect(flow, *usual)


@ktap.each(*HOOKS)
def native_routes_win_by_length_and_metric(hook):
    rig = shared(hook)
    diversions(rig, rig.outward().keep_up(), (OUT, "core"), [
        (f"route add {REMOTE}/32 via {SIDE} metric 999", NATIVE, "side"),
        (f"route add {BLOCK} via {SIDE} metric 45", NATIVE, "side"),
        (f"route add {BLOCK} via {SIDE} metric 47", OUT, "core"),
        (f"route add 198.51.0.0/16 via {SIDE}", OUT, "core"),
        (f"route add 198.51.100.128/25 via {SIDE}", OUT, "core"),
        ("route add blackhole 198.51.100.0/25", NATIVE, None),
        (f"route add blackhole {BLOCK}", NATIVE, None),
        (f"addr add {REMOTE}/32 dev lo", NATIVE, "local")])


@ktap.each(*HOOKS)
def a_default_rule_leaves_own_addresses_and_neighbours_alone(hook):
    rig = shared(hook)
    rig.pe.ctl(f"rule add 0.0.0.0/0 via {MAPPING} mode translate")
    ktap.defer(rig.pe.ctl, "rule del 0.0.0.0/0")
    rig.expect(rig.outward("198.18.0.1"), OUT, "core")
    rig.expect(rig.outward("203.0.113.1"), NATIVE, "local")
    rig.expect(rig.outward("203.0.113.255"), NATIVE, "local")
    rig.expect(rig.outward(SIDE), NATIVE, "side")


@ktap.each(*HOOKS)
def with_routes_none_the_operator_decides(hook):
    rig = shared(hook)
    rig.pe.ctl("set routes none")
    ktap.defer(rig.pe.ctl, "set routes exact")
    with rig.having(f"route add default via {SIDE} metric 9"):
        diversions(rig, rig.outward(), (NATIVE, "side"), [
            ("route add default dev 4map6", OUT, "core"),
            ("route add default dev 4map6 metric 10", NATIVE, "side"),
            (f"route add {REMOTE} dev 4map6", OUT, "core")])


@ktap.each(*HOOKS)
def ipv6_routes_and_addresses_inside_our_prefix_win(hook):
    rig = shared(hook)
    diversions(rig, rig.inward().keep_up(), (IN, "host"), [
        (f"route add 2001:db8:1::{HOST}/128 via 2001:db8:a1::3", NATIVE, None),
        ("route add blackhole 2001:db8:1::/96 metric 1", NATIVE, None),
        (f"route add 2001:db8:1::192.0.2.128/121 via {ALT}", IN, "host"),
        (f"addr add 2001:db8:1::{HOST}/128 dev lo", NATIVE, "local")])


@ktap.each(*HOOKS)
def an_mtu_on_the_way_into_the_vif_is_left_to_the_kernel(hook):
    rig = shared(hook)
    diversions(rig, rig.outward(size=1400), (OUT, "core"), [
        (f"route add {REMOTE} dev 4map6 mtu 1300", NATIVE, None),
        (f"route add {REMOTE} dev 4map6 advmss 1300", OUT, "core")])


@ktap.each(*HOOKS)
def nothing_is_forwarded_with_forwarding_off(hook):
    rig = shared(hook)
    for flow, key, usual in ((rig.outward(), "ipv4.conf.lan.forwarding", (OUT, "core")),
                             (rig.outward(), "ipv4.ip_forward", (OUT, "core")),
                             (rig.inward(), "ipv6.conf.all.forwarding", (IN, "host"))):
        with rig.sysctl(key, 0, 1):
            rig.expect(flow, NATIVE, None)
        rig.expect(flow, *usual)


@ktap.each(*HOOKS)
def rp_filter_is_obeyed(hook):
    rig = shared(hook)
    honest, elsewhere, nowhere = (rig.outward(source=a) for a in (HOST, SIDE, "198.18.0.1"))
    for level, taken in ((1, [honest]), (2, [honest, elsewhere]),
                         (0, [honest, elsewhere, nowhere])):
        with rig.sysctl("ipv4.conf.lan.rp_filter", level, 0):
            for flow in (honest, elsewhere, nowhere):
                rig.expect(flow, *((OUT, "core") if flow in taken else (NATIVE, None)))
    rig.expect(rig.outward(source="203.0.113.1"), NATIVE, None)


@ktap.each(*HOOKS)
def frames_for_another_station_are_left(hook):
    rig = shared(hook)
    flow, mac = rig.outward(), "02:00:00:00:00:46"
    rig.host.ip(f"neigh replace {rig.site.gateway} dev eth0 lladdr {mac}")
    ktap.defer(rig.host.ip, f"neigh del {rig.site.gateway} dev eth0")
    rig.expect(flow, None, None)
    ktap.defer(rig.pe.ip, f"link set lan address {rig.pe.link('lan')['address']}")
    rig.pe.ip(f"link set lan address {mac}")
    rig.expect(flow, OUT, "core")


@ktap.each(*HOOKS)
def a_bridge_port_takes_nothing(hook):
    rig = shared(hook)
    flow = rig.outward()
    rig.expect(flow, OUT, "core")
    with rig.having("link add br0 type bridge"):
        rig.pe.ip("link set lan master br0")
        rig.expect(flow, NATIVE, None)
        assert "idle: it is a port" in rig.pe.ctl("interface show").stdout
    rig.expect(flow, OUT, "core")


net.main()
