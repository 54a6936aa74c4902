#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The XDP program's cost for each packet, beside that of the previous release.

  h1 ------- pe1 ------- core ------- feed           twice, each with the real table
          lan, core: BPF_PROG_TEST_RUN
"""
import collections
import pathlib
import sys
from unittest import mock

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import bench_cost, cost_rig, report  # noqa: E402
from lib import net, tables  # noqa: E402
from resilience import versions  # noqa: E402

ROUNDS = 15


def learn(table, daemon):
    own = net.program

    def program(name, sanitized=False):
        return str(daemon) if name == "4map6d" else own(name, sanitized)
    with mock.patch.object(net, "program", program):
        return bench_cost.plain_cases(bench_cost.learn(table))


def benchmark():
    table, samples = tables.Table(), collections.defaultdict(lambda: ([], []))
    rig = cost_rig.Rig(table, routes=False)
    both = list(enumerate(learn(table, daemon)
                          for daemon in (net.program("4map6d"), versions.released())))
    rig.wait()
    report.settle(3)
    for _ in range(ROUNDS):
        both.reverse()  # whichever goes second finds the driver's data warm
        for name in both[0][1]:
            for version, cases in both:
                samples[name][version].append(bench_cost.convert(rig, cases[name]))
    report.save(samples=samples)
    report.table(("The real table: ns a packet", "This version", "The previous release", "Ratio"),
                 *((name, report.spread(ours), report.spread(theirs), report.ratios(ours, theirs))
                   for name, (ours, theirs) in samples.items()))


report.main("The cost of a packet, beside the previous release", benchmark)
