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
from bench import bench_busy, bench_cost, bench_load, cost_rig, report  # noqa: E402
from bench.cost_rig import PACKETS  # noqa: E402
from lib import fulltable, ktap, net, realtable, tables, topology  # noqa: E402

COST_ROUNDS, LOAD_ROUNDS = 7, 2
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
    table = tables.Table()
    rig = cost_rig.Rig(table, routes=False)
    plain = bench_cost.plain_cases(bench_cost.learn(table, "none"))["Encapsulate"]
    site, _ = load(batch)
    out, back = cost_rig.softwires(site, B4S, BR)
    cases = {"To the B4s": ("encapsulated", out), "From the B4s": ("decapsulated", back)}
    samples = {name: collections.defaultdict(list) for name in cases}
    rig.wait()
    report.settle(3)
    for _ in range(COST_ROUNDS):
        for name, (counter, traffic) in cases.items():
            samples[name]["plain"].append(bench_cost.convert(rig, plain))
            samples[name]["ours"].append(rig.convert(site, counter, traffic, BINDINGS))
    return samples


def print_cost(samples):
    report.table(("A million bindings", "ns a packet", "/ a plain PE encapsulating, real table"),
                 *((name, report.spread(times["ours"]),
                    report.ratios(times["ours"], times["plain"]))
                   for name, times in samples.items()))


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
