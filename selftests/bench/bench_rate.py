#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What a packet costs one core between two veths: XDP, TC and the TUN path, beside the
kernel's IPv4 forwarding and Tayga. tester.py has the drawing.
"""
import pathlib
import random
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report, routers, tester  # noqa: E402
from bench.frames import Traffic  # noqa: E402
from lib import ktap, realtable  # noqa: E402

ROUNDS = 7
PACKETS = 24_000
DESTINATIONS = 1_000_000
PATHS = {"xdp": "XDP", "tc": "TC", "tun": "TUN"}
# A column's title, its traffic, and whether that arrives as bare frames.
COLUMNS = {"64, to the core": (Traffic(True, "64"), True),
           "64, from the core": (Traffic(False, "64"), True),
           "IMIX, to the core": (Traffic(True, "IMIX"), True),
           "IMIX, from the core": (Traffic(False, "IMIX"), True),
           "64, from a socket": (Traffic(True, "64"), False)}
COMPARED = (("XDP", "Kernel"), ("XDP", "Tayga"), ("TC", "Kernel"), ("TC", "Tayga"),
            ("TUN", "Tayga"))


def one_flow():
    rigs = {"Kernel": routers.Kernel(), "Tayga": routers.Tayga()}
    rigs |= {f"{name}, {doing}": routers.Ours(path, mode)
             for path, name in PATHS.items() for mode, doing in routers.MODES.items()}
    ns = tester.interleave(
        {(name, column): rig.timer(traffic, PACKETS, bare)
         for column, (traffic, bare) in COLUMNS.items() for name, rig in rigs.items()}, ROUNDS)
    report.table(("One flow, ns a packet", *COLUMNS),
                 *((name, *(report.spread(ns[name, column]) for column in COLUMNS))
                   for name in rigs))
    report.table(("Ratio of packet rates, translating", *COLUMNS),
                 *((f"{ours} / {theirs}",
                    *(report.ratios(ns[theirs, column], ns[f"{ours}, translating", column])
                      for column in COLUMNS)) for ours, theirs in COMPARED))
    report.save(one_flow_ns={f"{name}: {column}": ns[name, column] for name, column in ns})
    return len(ns) * ROUNDS * PACKETS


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
    report.table(("The real table, a million destinations", "ns a packet", "Rate / the kernel's"),
                 *((name, report.spread(ns[name]), report.ratios(ns["Kernel"], ns[name]))
                   for name in rigs))
    report.save(real_table_ns=ns)
    return len(ns) * ROUNDS * share


def benchmark():
    timed = 0
    for part in (one_flow, real_table):
        with ktap.scope():
            timed += part()
    report.note(f"{ROUNDS} rounds. All {timed:,} timed packets arrived, in the right form.")


report.main("Packets through veths, in CPU time of the forwarding core", benchmark, own_pids=False)
