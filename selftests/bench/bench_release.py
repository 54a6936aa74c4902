#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""This version beside the latest release: a packet's cost under XDP and TC, and a table's.

Each part gives both versions the rig of another benchmark: bench_cost.py's, bench_rate.py's
and bench_load.py's. Arguments pick parts by name, as in "bench_release.py tc".
"""
import functools
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import bench_cost, bench_load, cost_rig, report, routers, tester  # noqa: E402
from bench.frames import Traffic  # noqa: E402
from lib import ktap, net, tables  # noqa: E402
from resilience import versions  # noqa: E402

OURS, THEIRS = "This version", versions.LATEST
ROUNDS, LOAD_ROUNDS = 16, 4  # even, so that each version goes first as often as the other
TC_PACKETS = 24_000
TC_CASES = {"Translate 4 to 6": ("translate", True), "Translate 6 to 4": ("translate", False),
            "Encapsulate": ("encap", True), "Decapsulate": ("encap", False)}


def compare(heading, samples, digits=0):
    """samples is {(row, version): a figure for each round}."""
    def row(name):
        ours, theirs = samples[name, OURS], samples[name, THEIRS]
        return (name, report.spread(ours, digits), report.spread(theirs, digits),
                report.ratios(ours, theirs))
    report.table((heading, OURS, THEIRS, "Ratio"),
                 *map(row, dict.fromkeys(name for name, _ in samples)))
    report.save(**{heading: {f"{name}: {version}": figures
                             for (name, version), figures in samples.items()}})


def xdp(daemons):
    def cost_ns(case, _):
        return bench_cost.convert(rig, case)
    table = tables.Table()
    rig = cost_rig.Rig(table, routes=False)
    cases = {version: bench_cost.plain_cases(bench_cost.learn(table, binary=daemon))
             for version, daemon in daemons.items()}
    rig.wait()
    report.settle(3)
    compare("XDP, the real table: ns a packet", tester.interleave(
        {(name, version): functools.partial(cost_ns, cases[version][name])
         for name in cases[OURS] for version in daemons}, ROUNDS))


def tc(daemons):
    rigs = {(mode, version): routers.Ours("tc", mode, binary=daemon)
            for mode in routers.MODES for version, daemon in daemons.items()}
    report.settle(3)
    compare("TC through veths, one flow: ns a packet", tester.interleave(
        {(name, version): rigs[mode, version].timer(Traffic(outward, "64"), TC_PACKETS)
         for name, (mode, outward) in TC_CASES.items() for version in daemons}, ROUNDS))


def load(daemons):
    def learn(daemon, _):
        report.settle(10)
        with ktap.scope():
            return bench_load.load_4map6(table, daemon)
    table = tables.Table()
    results = tester.interleave({version: functools.partial(learn, daemon)
                                 for version, daemon in daemons.items()}, LOAD_ROUNDS)
    rows = {"Seconds until it forwards": "forwarding_s", "Seconds until the kernel has its routes":
            "routes_s", "Memory, MiB": "memory_mib"}
    compare("Learning the real table",
            {(name, version): [getattr(result, field) for result in results[version]]
             for name, field in rows.items() for version in daemons}, None)


def benchmark():
    daemons = {OURS: net.program("4map6d"), THEIRS: versions.released(THEIRS, optimised=True)}
    for part in (tc, xdp, load):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with ktap.scope():
                part(daemons)


report.main(f"This version beside release {THEIRS}", benchmark, own_pids=False)
