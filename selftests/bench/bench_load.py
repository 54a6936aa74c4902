#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Time and memory to learn a table over one BGP session, as the table grows.

  h1 ------- pe1 (4map6d) ------- core ------- feed
"""
import collections
import pathlib
import re
import statistics
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import fulltable, ktap, net, realtable, tables, topology, traffic  # noqa: E402

ROUNDS = 3
POLL_S_A_PREFIX = 2e-8
BPF_F_MMAPABLE = 0x400
Result = collections.namedtuple("Result", "forwarding_s routes_s memory_mib")


def memory_mib(pid):
    """RSS, with each BPF map counted once and whole: by its mapping, or else by its descriptor."""
    areas = re.findall(r"^[0-9a-f]+-[0-9a-f]+ (.*)\nSize: +(\d+)(?:.*\n)*?Rss: +(\d+)",
                       pathlib.Path(f"/proc/{pid}/smaps").read_text(), re.M)
    mapped_kib = sum(int(size if "bpf-map" in name else rss) for name, size, rss in areas)
    unmapped = {info["map_id"]: int(info["memlock"]) for info in net.bpf_held(pid)
                if "map_id" in info and not int(info["map_flags"], 16) & BPF_F_MMAPABLE}
    return mapped_kib / 1024 + sum(unmapped.values()) / 2**20


def poll(condition, what, interval_s=0.05):
    """The time at which it holds. Polling is slow, to leave the processors to what is timed."""
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, f"no {what}"
        time.sleep(interval_s)
    return time.monotonic()


def load_4map6(table, binary=None):
    """The kernel's routes are not awaited for more than the real table, to save a minute."""
    feed = fulltable.lone_pe(table=table, binary=binary)
    site, (address, _, egress) = feed.site, table.last_sent()
    probe, wire = fulltable.Frames(site).to(address), traffic.Tap(site.host, "eth0")
    ktap.defer(site.daemon.kill)
    start = time.monotonic()
    feed.start()
    poll(lambda: feed.rules() == feed.goal, "whole table", len(table) * POLL_S_A_PREFIX)
    tap = traffic.Tap(site.core, site.core_dev)
    wire.sock.send(probe)
    forwarding = poll(lambda: tap.frames(fulltable.embedded(egress, address)),
                      "packet for the last prefix", 0.001)
    if len(table) > len(realtable.routes()):
        return Result(forwarding - start, None, memory_mib(site.daemon.pid))
    routes = poll(lambda: not site.pe.query("status")["routes_pending"], "kernel routes")
    return Result(forwarding - start, routes - start, memory_mib(site.daemon.pid))


def few_rules():
    """Two PEs with static rules and both hooks in turn, once traffic has crossed."""
    for hook in ("xdp", "tc"):
        with ktap.scope():
            network = topology.Network(hook=hook)
            network.start_static()
            one, two = network.sites
            traffic.ping(one.host, two.host_address)
            assert one.count("translated_4to6", hook), "the hook converted nothing"
            yield memory_mib(one.daemon.pid)


def kernel_routes(ns):
    return int(re.search(r"Prefixes: +(\d+)", ns.run("cat", "/proc/net/fib_triestat").stdout)[1])


def alone(load, *args):
    report.settle(3)
    with ktap.scope():
        return load(*args)


def print_growth(results, base_mib):
    rows = [("Prefixes", "To forwarding, s", "µs a prefix", "Memory, MiB",
             "Octets a prefix, above a few rules")]
    for count, rounds in results.items():
        seconds, _, mib = zip(*rounds)
        rows.append((f"{count:,}", report.spread(seconds, None),
                     report.significant(statistics.median(seconds) / count * 1e6),
                     report.spread(mib, None),
                     report.significant((statistics.median(mib) - base_mib) / count * 2**20)))
    report.table(*rows)


def benchmark():
    real = len(realtable.routes())
    base_mib = max(few_rules())
    results = {count: [] for count in (real // 10, real, 10 * real)}
    for _ in range(ROUNDS):
        for count, rounds in results.items():
            rounds.append(alone(load_4map6, tables.Table(count)))
    report.save(sizes={count: [one._asdict() for one in results[count]] for count in results},
                few_rules_mib=base_mib)
    print_growth(results, base_mib)
    report.note(f"With a few rules, and hooks on two interfaces, it takes {base_mib:.1f} MiB.")


if __name__ == "__main__":
    report.main("Learning the IPv4 table over BGP", benchmark)
