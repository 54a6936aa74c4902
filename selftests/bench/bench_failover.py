#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""How long traffic takes to move to a second egress, across three ASes.

  h1 -- pe1 -- p1 ---- p2 ---- p3 --+-- pe2 -- h2
                                    +-- pe3 -- h3

The time runs from the start of the command that causes the failure, to the first
datagram at h3. h1 sends one each millisecond.
"""
import pathlib
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from interop import three_as  # noqa: E402

ROUNDS = 9


def benchmark():
    world = three_as.ThreeAs()
    rows = [("Cause", "ms")]
    for name, (fail, mend) in world.failures().items():
        samples = []
        for _ in range(ROUNDS):
            world.reach(world.first)
            start = time.monotonic()
            fail()
            world.reach(world.second)
            samples.append((time.monotonic() - start) * 1000)
            mend()
            world.settle()
        rows.append((name, report.spread(samples)))
    report.table(*rows)


report.main("Failover to a second egress", benchmark)
