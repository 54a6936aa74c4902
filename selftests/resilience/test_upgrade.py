#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Daemons of different versions take over from each other, under numbered traffic.

  h1 ------- pe1 ------- core ------- feed
"""
import audit
import versions
from rig import COMMAND, FILE, LEARNT, Flows, Rig, host_in, ktap, net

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
    """The peer stays away until the new daemon has shown what it found."""
    rig.feed.frozen = True
    audit.agree(rig)
    old, slow = audit.held(rig.daemon), audit.kernel_forwarded(rig.pe)
    rig.feed.away = True
    counted = rig.site.count("translated_4to6", rig.hook)
    ktap.equal(rig.daemon.stop(), 0, "the old daemon's exit code")
    rig.spawn(program)
    rig.wait_ready()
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


@ktap.each(*HOOKS)
def to_other_programs_with_more_and_larger_maps_and_back(hook):
    later = versions.later()
    rig, flows = running(hook, None)
    ours = code(rig)
    hand_over(rig, flows, later)
    assert code(rig) != ours, "the programs do not differ"
    hand_over(rig, flows, net.program("4map6d", sanitized=True))
    ktap.equal(code(rig), ours, "the program's tag")


@ktap.each(*HOOKS)
def from_the_previous_release_and_back(hook):
    rig, flows = running(hook, versions.released())
    hand_over(rig, flows)
    hand_over(rig, flows, versions.released())


net.main()
