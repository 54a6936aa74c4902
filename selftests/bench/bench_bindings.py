#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""An lwAFTR with a million bindings: a packet's cost in XDP, and the time to load them.

  h1 ------- pe1 ------- core            router (BIRD) ------- feed
          lan, core: BPF_PROG_TEST_RUN

The arguments "cost" and "load" pick a part.
"""
import collections
import pathlib
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import bench_busy, bench_load, cost_rig, report  # noqa: E402
from bench.cost_rig import PACKETS  # noqa: E402
from lib import fulltable, ktap, net, realtable, tables, topology  # noqa: E402

COST_ROUNDS, LOAD_ROUNDS = 5, 2
BINDINGS = PACKETS
POOL, PSID_LEN = 0x64400000, 6  # as in cost.h
B4S, BR = "2001:db8:8000::", "2001:db8:1::1"


def commands():
    return net.scratch("batch", "".join(
        f"binding add {realtable.text(POOL + (n >> PSID_LEN))} psid {n % (1 << PSID_LEN)}"
        f" psid-len {PSID_LEN} b4 2001:db8:{0x8000 + (n >> 8):x}:{n % 256:x}00::/56\n"
        for n in range(BINDINGS)))


def load(batch):
    """Returns the site, and the seconds until the table and the kernel's routes are whole."""
    site, = topology.Network(sites=1, mtu=1600).sites
    site.start(f"set br-address {BR}")
    fulltable.pin_neighbours(site)
    start = time.monotonic()
    site.pe.ctl(f"-batch {batch}")
    done = bench_load.poll(lambda: not site.pe.query("status")["routes_pending"], "kernel routes")
    ktap.equal(site.pe.query("status")["bindings"], BINDINGS, "the number of bindings")
    assert bench_load.kernel_routes(site.pe) >= BINDINGS >> PSID_LEN, "routes are missing"
    return site, done - start


def measure_cost(batch):
    rig = cost_rig.Rig(tables.Table(), routes=False)
    site, _ = load(batch)
    out, back = cost_rig.softwires(site, B4S, BR)
    cases = {"To the B4s": ("encapsulated", out), "From the B4s": ("decapsulated", back)}
    samples = {name: collections.defaultdict(list) for name in cases}
    rig.wait()
    report.settle(3)
    for _ in range(COST_ROUNDS):
        yardsticks = {name: rig.time(name, rig.plain, PACKETS) for name in ("lpm_trie", "empty")}
        for name, (counter, traffic) in cases.items():
            times = dict(yardsticks, driver=rig.time("empty", traffic, BINDINGS),
                         ours=rig.convert(site, counter, traffic, BINDINGS))
            for program, nanoseconds in times.items():
                samples[name][program].append(nanoseconds)
    return samples


def print_cost(samples):
    def net_of(times, program, driver):
        return [total - part for total, part in zip(times[program], times[driver])]

    report.table(
        ("A million bindings: ns a packet", "4map6", "Empty program", "LPM trie",
         "4map6 / LPM trie", "The same, net"),
        *((name, *(report.spread(times[program]) for program in ("ours", "driver", "lpm_trie")),
           report.ratios(times["ours"], times["lpm_trie"]),
           report.ratios(net_of(times, "ours", "driver"), net_of(times, "lpm_trie", "empty")))
          for name, times in samples.items()))
    report.note(f"4map6 was timed on {len(samples) * COST_ROUNDS * PACKETS:,} packets, and counted"
                " each as converted. Each run has one packet for each binding, in random order.")


def load_ours(batch):
    site, seconds = load(batch)
    return seconds, bench_load.memory_mib(site.daemon.pid)


def compare_loads(batch):
    ours, birds = [], []
    for _ in range(LOAD_ROUNDS):
        ours.append(bench_load.alone(load_ours, batch))
        birds.append(bench_load.alone(bench_busy.one_of_birds))
    report.save(ours=ours, bird=birds)
    report.table(
        ("Loading", "4map6: a million bindings", "BIRD: the real table", "4map6 / BIRD"),
        *((title, report.spread(a, None), report.spread(b, None), report.ratios(a, b))
          for title, a, b in zip(("To kernel routes, s", "Memory, MiB"), zip(*ours), zip(*birds))))


def benchmark():
    parts, batch = sys.argv[1:] or ["cost", "load"], commands()
    if "cost" in parts:
        with ktap.scope():
            samples = measure_cost(batch)
        report.save(cost=samples)
        print_cost(samples)
    if "load" in parts:
        compare_loads(batch)


report.main("An lwAFTR with a million bindings", benchmark)
