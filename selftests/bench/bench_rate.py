#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What a packet costs one core between two veths: XDP, TC and the VIF hook, beside the
kernel's IPv4 forwarding and Tayga. tester.py has the drawing.
"""
import pathlib
import random
import statistics
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report, routers, tester  # noqa: E402
from bench.frames import Traffic  # noqa: E402
from lib import ktap, realtable  # noqa: E402

ROUNDS = 11
PACKETS = 24_000
DESTINATIONS = 1_000_000
PATHS = {"xdp": "XDP", "tc": "TC", "tun": "VIF hook"}
# A column's title, its traffic, and whether that arrives as bare frames.
COLUMNS = {"To the core": (Traffic(True, "64"), True),
           "From the core": (Traffic(False, "64"), True),
           "IMIX": (Traffic(True, "IMIX"), True),
           "From a socket": (Traffic(True, "64"), False)}


def row(name, times, kernels):
    """Each is a list of rounds for each column."""
    return (name, *(report.significant(1e3 / statistics.median(ns)) for ns in times),
            *[""] * (len(COLUMNS) - len(times)), report.ratios(kernels[0], times[0]),
            report.ratios(kernels[1], times[1]) if times[1:] else "")


def one_flow():
    rigs = {"Kernel": routers.Kernel(), "Tayga": routers.Tayga()}
    rigs |= {f"{name}, {doing}": routers.Ours(path, mode)
             for path, name in PATHS.items() for mode, doing in routers.MODES.items()}
    ns = tester.interleave(
        {(name, column): rig.timer(traffic, PACKETS, bare)
         for column, (traffic, bare) in COLUMNS.items() for name, rig in rigs.items()}, ROUNDS)
    report.save(one_flow_ns={f"{name}: {column}": ns[name, column] for name, column in ns})
    times = {name: [ns[name, column] for column in COLUMNS] for name in rigs}
    return [row(name, times[name], times["Kernel"]) for name in rigs], len(ns) * ROUNDS * PACKETS


def real_table():
    """The rounds share the destinations out, so that no packet finds its way in a cache."""
    rng, chosen, share = random.Random(46), {}, DESTINATIONS // ROUNDS
    while len(chosen) < DESTINATIONS:
        chosen[realtable.address_in(rng.choice(realtable.routes()), rng)] = None
    traffic = Traffic(True, "64", tuple(chosen))
    rigs = {"Kernel": routers.Kernel(real_table=True),
            "XDP, translating": routers.Ours("xdp", "translate", real_table=True)}
    ns = tester.interleave(
        {name: rig.timer(traffic, share) for name, rig in rigs.items()}, ROUNDS)
    report.save(real_table_ns=ns)
    return ([row(f"{name}, real table", [ns[name]], [ns["Kernel"]]) for name in rigs],
            len(ns) * ROUNDS * share)


def benchmark():
    rows, timed = [], 0
    for part in (one_flow, real_table):
        with ktap.scope():
            more, count = part()
        rows, timed = rows + more, timed + count
    report.table(("Million packets a second", *COLUMNS, "To the core / kernel",
                  "From the core / kernel"), *rows)
    report.note(f"{ROUNDS} rounds. All {timed:,} timed packets arrived, in the right form.")


report.main("Packets through veths, in CPU time of the forwarding core", benchmark, own_pids=False)
