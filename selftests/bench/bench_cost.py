#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The XDP program's cost for each packet on the real table, beside two yardsticks.

  h1 ------- pe1 ------- core ------- feed
          lan: BPF_PROG_TEST_RUN
"""
import collections
import os
import pathlib
import random
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import fulltable, ktap, net, realtable  # noqa: E402

PACKETS = 1_000_000
ROUNDS = 7
XDP_DROP = 1
FLOWS = {"A million destinations": PACKETS, "One destination": 1}
PROGRAMS = {"empty": "Empty program", "lpm_trie": "One LPM-trie lookup",
            "attached": "4map6: look up, translate, route"}


def destinations():
    """Distinct addresses, each in a prefix picked at random."""
    rng, chosen = random.Random(46), {}
    while len(chosen) < PACKETS:
        chosen[realtable.address_in(rng.choice(realtable.routes()), rng)] = None
    return chosen


def input_files(site):
    """Routes, flows and a frame, as cost.h lays them out."""
    frames = fulltable.Frames(site)
    routes = (struct.pack("=I4sI", length, address.to_bytes(4, "big"), egress)
              for address, length, egress in realtable.routes())
    flows = (frame[30:34] + frame[24:26] + frame[40:42] for frame in map(frames.to, destinations()))
    return (net.scratch("routes", b"".join(routes)), net.scratch("flows", b"".join(flows)),
            net.scratch("frame", frames.to(0)))


def time_programs(site):
    """Nanoseconds a packet in each round, by (program, flows)."""
    runs = [(name, flows) for _ in range(ROUNDS) for flows in FLOWS.values() for name in PROGRAMS]
    out = site.pe.run("taskset", "-c", max(os.sched_getaffinity(0)),
                      net.program("selftests/bench/cost_tool"), "lan",
                      net.program("selftests/bench/cost_bpf.o"), *input_files(site), timeout=900,
                      input="".join(f"{name} {flows} {PACKETS}\n" for name, flows in runs)).stdout
    samples = collections.defaultdict(list)
    for (name, flows), line in zip(runs, out.splitlines(), strict=True):
        nanoseconds, verdict, hits = map(int, line.split())
        ktap.equal(verdict, fulltable.XDP_REDIRECT if name == "attached" else XDP_DROP, "verdict")
        ktap.equal(hits, PACKETS if name == "lpm_trie" else 0, "hits in the trie")
        samples[name, flows].append(nanoseconds)
    return samples


def benchmark():
    feed = fulltable.lone_pe()
    feed.start()
    feed.wait()
    feed.wait_for_routes()
    samples = time_programs(feed.site)
    timed, converted = ROUNDS * len(FLOWS) * PACKETS, feed.site.count("translated_4to6", "xdp")
    ktap.equal(converted, timed, "the count of converted packets")
    report.table(
        (f"ns a packet: median (range) of {ROUNDS}", *FLOWS),
        *((title, *(report.spread(samples[name, flows]) for flows in FLOWS.values()))
          for name, title in PROGRAMS.items()),
        ("4map6 / LPM trie", *(report.ratios(samples["attached", flows], samples["lpm_trie", flows])
                               for flows in FLOWS.values())))
    print(f"\n  4map6 was timed on {timed:,} packets; its counter shows {converted:,} translated.")


report.main("The cost of a packet in XDP, with the real IPv4 table", benchmark)
