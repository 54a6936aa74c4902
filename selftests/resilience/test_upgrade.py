#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Daemons of different versions take over from each other, under numbered traffic.

  h1 ------- pe1 ------- core ------- feed

The CE is on the network of softwire/access.py. A program of None is this version's.
"""
import socket

import audit
import softwires
import versions
from rig import COMMAND, FILE, LEARNT, STABLE, Flows, Rig, host_in, ktap, net
from softwire import access

HOOKS = ("xdp", "tc")
# The first is hidden by the others.
NESTED = {"10.0.0.0/24": "2001:db8:e200:1::/96", "10.0.0.0/25": "2001:db8:e200:2::/96",
          "10.0.0.128/25": "2001:db8:e200:3::/96"}


def running(hook, program):
    rig = Rig(hook)
    rig.commands.update(NESTED)
    rig.start(program)
    return rig, Flows(rig.site)


def code(rig):
    """The kernel's hash of the instructions that run."""
    return audit.describe("prog", audit.programs(rig.pe)["lan", rig.hook])["tag"]


def hand_over(rig, flows, program=None):
    """The peer stays away until the new daemon has shown what it found.

    Gives the number of datagrams that each flow sent while neither daemon was ready.
    """
    rig.feed.frozen = True
    audit.agree(rig)
    old, slow = audit.held(rig.daemon), audit.kernel_forwarded(rig.pe)
    rig.feed.away = True
    counted = rig.site.count("translated_4to6", rig.hook)
    sent = flows.sent()
    ktap.equal(rig.daemon.stop(), 0, "the old daemon's exit code")
    rig.spawn(program)
    rig.wait_ready()
    in_gap = flows.sent() - sent
    assert rig.site.count("translated_4to6", rig.hook) > counted, "the counters began again"
    ktap.equal(audit.Table(audit.programs(rig.pe)["lan", rig.hook]).rules, rig.expected())
    ktap.equal([rig.site.rule(host_in(block))["source"] for block in (FILE, COMMAND, LEARNT)],
               ["static", "static", "adopted"], "the rules' sources")
    rig.feed.away = False
    audit.agree(rig)
    audit.wait_freed(old)
    rig.feed.frozen = False
    ktap.note(f"{flows.check()} datagrams")
    ktap.equal(audit.kernel_forwarded(rig.pe), slow, "the count of packets off the fast path")
    return in_gap


@ktap.each(*HOOKS)
def to_other_programs_with_more_and_larger_maps_and_back(hook):
    later = versions.later()
    rig, flows = running(hook, None)
    ours = code(rig)
    hand_over(rig, flows, later)
    assert code(rig) != ours, "the programs do not differ"
    hand_over(rig, flows, net.program("4map6d", sanitized=True))
    ktap.equal(code(rig), ours, "the program's tag")


def turns(version, first):
    """Three daemons in a row. The first makes the maps, so each version must be first once."""
    release = versions.released(version)
    return (release, None, release) if first == "release" else (None, release, None)


def cases(*rows):
    return ktap.each(*((",".join(row), *row) for row in rows))


def expect_counts(rig, flows, in_gaps, flows_by_egress):
    """A new daemon copies the counts before it loads its programs, and misses what is between."""
    sent = flows.sent(last=True)
    counted = {one["egress"]: one["packets"] for one in rig.pe.query("stats egress")
               if one["packets"]}
    ktap.equal(set(counted), set(flows_by_egress), "the set of egresses with a count")
    for egress, count in flows_by_egress.items():
        assert count * (sent - in_gaps) <= counted[egress] <= count * sent, \
            f"{egress} has {counted[egress]} of {count * sent}, with {count * in_gaps} in the gaps"


@cases(*((version, hook, "release") for version in versions.RELEASES for hook in HOOKS),
       *((version, "xdp", "ours") for version in versions.RELEASES))
def from_and_to_a_release(_, version, hook, first):
    start, *others = turns(version, first)
    rig, flows = running(hook, start)
    in_gaps = sum(hand_over(rig, flows, program) for program in others)
    if version != "0.1.0":  # it had no such counters
        expect_counts(rig, flows, in_gaps, dict.fromkeys(STABLE.values(), 1))


@cases(("0.2.0", "xdp", "release", "commands"), ("0.2.0", "xdp", "ours", "file"),
       ("0.2.0", "tc", "release", "file"), ("0.2.0", "tc", "ours", "commands"))
def with_map_rules_and_bindings(_, version, hook, first, source):
    """With "commands", only the running data plane tells a new daemon that there are any."""
    start, *others = turns(version, first)
    rig = Rig(hook)
    softwires.start(rig, start, in_file=source == "file")
    flows = Flows(rig.site, more=softwires.flows(rig.site))
    flows.check()
    before, in_gaps = softwires.state(rig.pe), 0
    for program in others:
        in_gaps += hand_over(rig, flows, program)
        ktap.equal(softwires.state(rig.pe), before, "the state of the softwires")
    expect_counts(rig, flows, in_gaps, dict.fromkeys(STABLE.values(), 1) | softwires.EGRESSES)


def seen_as(client, server):
    """The client's address and port beyond the NAT."""
    client.sendto(b"?", server.getsockname())
    return server.recvfrom(9)[1]


@cases(("0.2.0", "map-e", "release"), ("0.2.0", "map-t", "ours"), ("0.2.0", "lw4o6", "release"))
def a_ce_keeps_its_connections(_, version, mechanism, first):
    """A command makes the CE. Its packets take the slow path, so none is sent in the gap."""
    start, *others = turns(version, first)
    network = access.Network(mechanism)
    network.relay.start()
    ce = network.ces[0]
    command, config = ce.config().split("\n", 1)
    ce.start(config, start)
    ce.ns.ctl(command)
    shown, known = ce.ns.query("ce show"), {}
    server = network.server.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.bind((access.SERVER, 0))
    for program in others:
        client = ce.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        address, port = known[client] = seen_as(client, server)
        assert address == access.SHARED and port in ce.ports(), (address, port)
        ktap.equal(ce.daemon.stop(), 0, "the old daemon's exit code")
        ce.start(config, program)
        ktap.equal(ce.ns.query("ce show"), shown, "the CE")
        for client, outside in known.items():
            server.sendto(b"still", outside)
            ktap.equal(client.recv(9), b"still")
            ktap.equal(seen_as(client, server), outside, "the client's address and port")


net.main()
