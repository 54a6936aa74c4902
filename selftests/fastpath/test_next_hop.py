#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The fast path follows the kernel's next hops while traffic flows.

  h1 ------- pe1 ======= core       rig.py has the addresses
              |
             side
"""
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from fastpath.rig import (ALT, CORE, HOOKS, HOST, IN, MAPPING, NATIVE, OUT,  # noqa: E402
                          REMOTE, SIDE, Rig, shared)
from lib import ktap, net, traffic  # noqa: E402

OTHER_MAC = "02:00:00:00:00:46"
BOTH = f"nexthop via {CORE} nexthop via {ALT}"


def reaches(rig, flow, place, mac=""):
    def there():
        seen = rig.arrivals(flow)
        return list(seen) == [place] and seen[place].hex(":").startswith(mac)
    ktap.wait_for(there, f"arrival at {place} {mac}")


def follow_routes_and_neighbours(rig):
    for flow, route, usual, other, neighbour in (
            (rig.outward(), f"{MAPPING} via {ALT}", "core", "alt", f"{CORE} dev core"),
            (rig.inward(), f"{HOST} via {SIDE}", "host", "side", f"{HOST} dev lan")):
        reaches(rig, flow.keep_up(), usual)
        with rig.having(f"route add {route}"):
            reaches(rig, flow, other)
        reaches(rig, flow, usual)
        rig.pe.ip(f"neigh replace {neighbour} lladdr {OTHER_MAC}")
        reaches(rig, flow, usual, OTHER_MAC)
        rig.pe.ip(f"neigh del {neighbour}")


@ktap.each(*HOOKS)
def routes_and_neighbours_are_followed(hook):
    rig = shared(hook)
    with ktap.scope():
        follow_routes_and_neighbours(rig)
    rig.expect(rig.outward(), OUT, "core")
    rig.expect(rig.inward(), IN, "host")


@ktap.each(*HOOKS)
def they_are_followed_with_no_daemon(hook):
    rig = Rig(hook)
    for address in (ALT, SIDE):
        traffic.ping(rig.pe, address, 1)
    rig.expect(rig.outward(), OUT, "core")
    rig.site.daemon.stop(signal.SIGKILL)
    check_longer_route(rig)
    follow_routes_and_neighbours(rig)


def check_longer_route(rig):
    inside, outside = rig.outward().keep_up(), rig.outward("198.51.100.200").keep_up()
    with rig.having(f"route add 2001:db8:2::198.51.100.0/121 via {ALT}"):
        ktap.wait_for(lambda: all(list(rig.arrivals(inside)) == ["alt"] for _ in range(10)),
                      "steady use of the longer route")
        for _ in range(10):
            assert "core" not in rig.arrivals(inside) and "alt" not in rig.arrivals(outside)
        reaches(rig, outside, "core")
    reaches(rig, inside, "core")


@ktap.each(*HOOKS)
def a_longer_route_inside_a_remote_prefix_is_obeyed(hook):
    check_longer_route(shared(hook))


def check_spread(rig, flows, places, counter):
    """The flows go out together, so that any answer shared between them would show."""
    def paths():
        for place in places:
            rig.taps[place].clear()
        before = rig.counters().get(counter, 0)
        for _ in range(4):
            for number, flow in enumerate(flows):
                flow.send(b"flow %d;" % number)
        fast = rig.counters().get(counter, 0) - before == 4 * len(flows)
        return fast and [tuple(len(rig.taps[place].frames(b"flow %d;" % number))
                               for place in places) for number in range(len(flows))]

    def spread():
        found = paths()
        return found and set(found) == {(4, 0), (0, 4)} and found == paths()
    ktap.wait_for(spread, "flows on both paths, each on one")


@ktap.each(*HOOKS)
def ecmp_spreads_flows_and_keeps_each_on_one_path(hook):
    rig = shared(hook)
    with rig.having(f"route add {MAPPING} {BOTH}"):
        check_spread(rig, [rig.outward(f"198.51.100.{n}") for n in range(1, 33)],
                     ("core", "alt"), OUT)
        with rig.sysctl("ipv6.fib_multipath_hash_policy", 1, 0):
            check_spread(rig, [rig.outward() for _ in range(32)], ("core", "alt"), OUT)
    with rig.having(f"route add 192.0.2.128/25 nexthop via {HOST} nexthop via {SIDE}"):
        check_spread(rig, [rig.inward(f"192.0.2.{n}") for n in range(130, 162)],
                     ("host", "side"), IN)


@ktap.each(*HOOKS)
def a_next_hop_group_that_grows_is_followed(hook):
    """With the compatibility mode off, no route is announced."""
    rig = shared(hook)
    flows = [rig.outward(f"198.51.100.{n}") for n in range(1, 33)]
    ktap.defer(rig.pe.ip, "nexthop flush")
    with rig.sysctl("ipv4.nexthop_compat_mode", 0, 1):
        rig.pe.ip(f"nexthop add id 1 via {CORE} dev core\nnexthop add id 2 via {ALT} dev alt\n"
                  f"nexthop add id 3 group 2\nroute add {MAPPING} nhid 3")
        rig.expect(flows[0], OUT, "alt")
        rig.pe.ip("nexthop replace id 3 group 1/2")
        check_spread(rig, flows, ("core", "alt"), OUT)


@ktap.each(*HOOKS)
def policy_routes_the_converted_packet(hook):
    rig = shared(hook)
    chosen, other = rig.outward(source="192.0.2.11").keep_up(), rig.outward().keep_up()
    with rig.having(f"route add {MAPPING} via {ALT} table 7"):
        rule = ["from", "2001:db8:1::192.0.2.11", "table", 7]
        rig.pe.run("ip", "-6", "rule", "add", *rule)
        ktap.defer(rig.pe.run, "ip", "-6", "rule", "del", *rule)
        ktap.wait_for(lambda: all(list(rig.arrivals(flow)) == [place] for flow, place in
                                  10 * [(chosen, "alt"), (other, "core")]), "steady split")
        rig.expect(chosen, OUT, "alt")


@ktap.each(*HOOKS)
def routes_through_one_gateway_keep_their_own_mtu(hook):
    rig = shared(hook)
    wide, narrow = (rig.inward(f"192.0.2.{n}", size=1000) for n in (130, 200))
    with rig.having(f"route add 192.0.2.128/26 via {SIDE}\n"
                    f"route add 192.0.2.192/26 via {SIDE} mtu 900"):
        rig.expect(wide.keep_up(), IN, "side")
        before = rig.counters().get("pass_mtu", 0)
        for _ in range(20):
            wide.send()
            narrow.send()
        ktap.wait_for(lambda: rig.counters().get("pass_mtu") == before + 20, "20 passed up")


@ktap.each(*HOOKS)
def the_mtu_is_followed(hook):
    rig = shared(hook)
    flow = rig.outward(size=1400).keep_up()
    rig.expect(flow, OUT, "core")
    with rig.having(f"route add {MAPPING} via {CORE} mtu 1447"):
        rig.expect(flow, "pass_mtu", None)
    for mtu, *fate in ((1448, OUT, "core"), (1447, "pass_mtu", None), (1500, OUT, "core")):
        rig.pe.ip(f"link set core mtu {mtu}")
        rig.expect(flow, *fate)


@ktap.each(*HOOKS)
def routes_that_go_unannounced_are_noticed(hook):
    rig = shared(hook)
    flow = rig.outward().keep_up()
    for away, back in (("link set side down", "link set side up"),
                       ("addr del 203.0.113.1/24 dev side", "addr add 203.0.113.1/24 dev side")):
        rig.pe.ip(f"route add {REMOTE} via {SIDE}")
        rig.expect(flow, NATIVE, "side")
        rig.pe.ip(away)
        rig.expect(flow, OUT, "core")
        rig.pe.ip(back)


@ktap.each(*HOOKS)
def a_link_that_goes_down_is_left(hook):
    rig = shared(hook)
    flow = rig.outward().keep_up()
    rig.pe.ip(f"route add {MAPPING} via {ALT}")
    rig.expect(flow, OUT, "alt")
    rig.pe.ip("link set alt down")
    ktap.defer(rig.pe.ip, "link set alt up\naddr add 2001:db8:a1::1/64 dev alt nodad")
    rig.expect(flow, OUT, "core")


net.main()
