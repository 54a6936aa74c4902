#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The link hook spreads flows over a route's next hops by their weights, and leaves a lost one.

  h1 ------- pe1 ======= core       rig.py has the addresses; each link has two gateways
              |
             side
"""
import collections
import itertools
import pathlib
import signal
import socket
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from fastpath.rig import ALT, CORE, HOOKS, HOST, IN, MAPPING, OUT, SIDE, Rig, shared  # noqa: E402
from lib import ktap, net  # noqa: E402

FLOWS, BURST = 800, 50
BEHIND = "192.0.2.128/25"
# Each way's prefix, counter, and gateways with the places that they are at.
WAYS = {"out": (MAPPING, OUT, {CORE: "core", f"{CORE}0": "core", ALT: "alt", f"{ALT}0": "alt"}),
        "in": (BEHIND, IN, {HOST: "host", "192.0.2.20": "host", SIDE: "side",
                            "203.0.113.20": "side"})}
DEVS = {"core": "core", "alt": "alt", "host": "lan", "side": "side"}
each_way = ktap.each(*((f"{hook}-{way}", hook, way) for hook in HOOKS for way in WAYS))


class Spread:
    """A route with four next hops, whose MAC addresses end in their numbers."""

    def __init__(self, rig, way, weights=(1, 1, 1, 1)):
        self.rig, self.way = rig, way
        self.prefix, self.counter, self.gateways = WAYS[way]
        for number, (gateway, place) in enumerate(self.gateways.items()):
            rig.pe.ip(f"neigh replace {gateway} dev {DEVS[place]} lladdr 02:00:00:00:00:0{number}")
        self.route(weights)
        ktap.defer(rig.pe.run, "ip", "-6" if way == "out" else "-4", "route", "flush", self.prefix)
        self.flow = rig.outward() if way == "out" else rig.inward("192.0.2.130")

    def route(self, weights):
        self.rig.pe.ip(f"route replace {self.prefix}" + "".join(
            f" nexthop via {gateway} weight {weight}"
            for gateway, weight in zip(self.gateways, weights) if weight))

    def members(self):
        """For each flow its next hop, or None. The flows differ only in their ports."""
        taps = [self.rig.taps[place] for place in set(self.gateways.values())]
        found, before = {}, self.rig.counters().get(self.counter, 0)
        for tap in taps:
            tap.clear()
        for first in range(0, FLOWS, BURST):
            for port in range(first, first + BURST):
                self.flow.sock.sendto(b"spread", (self.flow.destination, 1000 + port))
            self.rig.pe.run("true")
            for frame in (frame for tap in taps for frame in tap.frames(b"spread")):
                if frame[20 if self.way == "out" else 23] == socket.IPPROTO_UDP:
                    found[int.from_bytes(frame[-12:-10], "big") - 1000] = frame[5]
        self.fast = self.rig.counters().get(self.counter, 0) - before == FLOWS
        return [found.get(port) for port in range(FLOWS)]

    def expect(self, weights):
        """Within five standard deviations."""
        def holds():
            members = self.members()
            counts = collections.Counter(members)
            shares = [FLOWS * weight / sum(weights) for weight in weights]
            return self.fast and None not in counts and all(
                abs(counts[number] - share) <= 5 * share ** 0.5
                for number, share in enumerate(shares)) and members
        return ktap.wait_for(holds, f"shares of {weights}")

    def settled(self, weights):
        """The same, once two rounds agree."""
        return ktap.wait_for(lambda: (found := self.expect(weights)) == self.members() and found,
                             "same members again")


@each_way
def weights_hold_and_a_flow_keeps_its_member(_, hook, way):
    spread = Spread(shared(hook), way)
    for weights in (1, 1, 1, 1), (10, 1, 4, 1), (0, 3, 0, 1):
        spread.route(weights)
        members = spread.expect(weights)
        longest = max(len(list(run)) for _, run in itertools.groupby(members))
        assert longest < 80, f"{longest} neighbouring ports share one next hop"
        time.sleep(0.1)  # The cache forgets.
        ktap.wait_for(lambda: spread.members() == members, "same members again")


@each_way
def a_lost_member_is_left_in_100_ms_with_no_help(_, hook, way):
    """With the daemon stopped, the hook is still told to use all four."""
    rig = Rig(hook)
    spread = Spread(rig, way)
    before = spread.expect((1, 1, 1, 1))
    rig.site.daemon.send_signal(signal.SIGSTOP)
    ktap.defer(rig.site.daemon.send_signal, signal.SIGCONT)
    rig.counters = dict  # Nobody would answer.
    last = DEVS[list(spread.gateways.values())[-1]]
    for lose, left in ((lambda: spread.route((0, 1, 1, 1)), {1, 2, 3}),
                       (lambda: rig.pe.ip(f"link set {last} down"), {1})):
        lose()
        time.sleep(0.1)
        after = ktap.wait_for(lambda: checked(spread.members(), left), "datagram of every flow")
        ktap.equal([(old, new) for old, new in zip(before, after) if old in left and new != old],
                   [], "the flows that moved with no need")


@each_way
def a_resilient_group_keeps_its_flows_in_place(_, hook, way):
    rig = Rig(hook)
    rig.pe.sysctl({f"ipv{version}.fib_multipath_hash_policy": 1 for version in (4, 6)})
    spread = Spread(rig, way)
    for number, (gateway, place) in enumerate(spread.gateways.items(), 1):
        rig.pe.ip(f"nexthop add id {number} via {gateway} dev {DEVS[place]}")
    rig.pe.ip("nexthop add id 9 group 1/2/3/4 type resilient buckets 96\n"
              f"route replace {spread.prefix} nhid 9")
    ktap.defer(rig.pe.ip, "nexthop del id 9")
    before = spread.settled((1, 1, 1, 1))
    rig.pe.ip("nexthop del id 1")
    after = spread.settled((0, 1, 1, 1))
    ktap.equal(sum(old not in (0, new) for old, new in zip(before, after)), 0,
               "the flows that moved with no need")


def checked(members, left):
    assert set(members) <= left | {None}, set(members)
    return None not in members and members


@each_way
def with_no_daemon_the_kernel_chooses(_, hook, way):
    rig = Rig(hook)
    rig.pe.sysctl({f"ipv{version}.fib_multipath_hash_policy": 1 for version in (4, 6)})
    spread = Spread(rig, way)
    spread.expect((1, 1, 1, 1))
    rig.site.daemon.stop(signal.SIGKILL)
    rig.counters = dict  # Nobody would answer.
    spread.route((0, 0, 1, 1))
    time.sleep(0.1)
    members = ktap.wait_for(lambda: checked(spread.members(), {2, 3}), "datagram of every flow")
    ktap.equal(set(members), {2, 3})
    ktap.wait_for(lambda: spread.members() == members, "same members again")


@each_way
def a_member_with_no_neighbour_entry_gets_one(_, hook, way):
    """The kernel hashes only the addresses, so it would resolve just one of the four."""
    rig = Rig(hook)
    rig.core.ip(f"addr add {CORE}0/64 dev pe1 nodad\naddr add {ALT}0/64 dev alt nodad")
    rig.host.ip("addr add 192.0.2.20/24 dev eth0")
    rig.side.ip("addr add 203.0.113.20/24 dev eth0")
    spread = Spread(rig, way)
    spread.settled((1, 1, 1, 1))
    for gateway, place in spread.gateways.items():
        rig.pe.ip(f"neigh del {gateway} dev {DEVS[place]}")
    time.sleep(0.1)  # The cache forgets.
    ktap.wait_for(lambda: None not in spread.members() and spread.fast, "fast path for every flow")


net.main()
