#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Every case in cases/, through a real PE with each hook: the octets, and the counters.

    tester t4 ---- v4 [ PE ] v6 ---- t6 tester
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from cases import base, encapsulation, translation, wire  # noqa: E402
from lib import ktap, net  # noqa: E402
from rig import Rig, label  # noqa: E402

HOOKS = ("none", "xdp", "tc")
REASSEMBLY_SLOTS = 256
rig_for = ktap.shared(Rig)


@ktap.each(*((f"{hook}-{suite.name}", hook, suite) for hook in HOOKS for suite in base.SUITES))
def cases(_, hook, suite):
    faults = rig_for(hook).run(suite)
    assert not faults, "\n".join(faults)


@ktap.each(*HOOKS)
def flow_labels(hook):
    """A flow keeps its label, on the fast path or off it, and flows differ."""
    rig, labels = rig_for(hook), set()
    for port in range(32):
        rig.send(base.from4(wire.udp(b"one", port), base.TUNNELLED))
        rig.send(base.from4(wire.udp(b"other", port), base.TUNNELLED, tos=8, options=b"\1" * 4))
        one, other = map(label, rig.receive(2))
        ktap.equal(other, one, "label")
        labels.add(one)
    rig.settle(64)
    ktap.equal(len(labels), 32, "number of labels")


@ktap.test
def errors_are_limited():
    rig = Rig("none")
    rig.configure(["set icmp-rate 1"])
    for _ in range(50):
        rig.send(base.from4(translation.sized(1481), frag=wire.DF))
    counts, _ = rig.settle(100)
    ktap.equal(counts["drop-too-big"], 50, "drops")
    assert 0 < counts["error-sent"] < counts["error-limited"], counts
    ktap.equal(len(rig.receive(counts["error-sent"])), counts["error-sent"], "errors")


@ktap.test
def reassembly_is_bounded():
    """With more packets begun than it has room for, the oldest give way to the newest."""
    rig, whole = Rig("none"), encapsulation.inside(translation.sized(100))
    for ident in range(REASSEMBLY_SLOTS + 8):
        rig.send(base.from6(wire.fragment(whole, 0, 48, ident)))
        if ident % 64 == 0:
            rig.send(base.from6(wire.udp()))
            rig.receive(1)
    rig.send(base.from6(wire.fragment(whole, 48, ident=ident)))
    ktap.equal(rig.receive(1), [base.out4(translation.sized(100), ident=7)], "newest packet")
    ktap.wait_for(lambda: rig.counted()["drop-reassembly"] >= 8, "eviction")


net.main()
