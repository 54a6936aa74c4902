#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The XDP program's cost for each packet, beside three yardsticks.

  h1 ------- pe1 ------- core ------- feed           router ======= far
          lan, core: BPF_PROG_TEST_RUN               lan: BPF_PROG_TEST_RUN

Arguments pick tables by name, as in "bench_cost.py real 1000".
"""
import collections
import contextlib
import math
import pathlib
import statistics
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import cost_rig, report  # noqa: E402
from bench.cost_rig import IMIX, IP6, IP6_IP4, PACKETS, SMALL  # noqa: E402
from lib import fulltable, ktap, realtable, tables, topology  # noqa: E402

ROUNDS, SIZE_ROUNDS = 5, 3
CORE_MTU = 1600
LINK_BPS = 100e9
FRAMING = 14 + 4 + 20  # header, FCS, preamble and gap
MANY, ONE = "Translate 4 to 6", "Translate 4 to 6, one flow"
YARDSTICKS = {"lpm_trie": "LPM trie", "router": "XDP router"}

Case = collections.namedtuple("Case", "site counter traffic flows condition",
                              defaults=(PACKETS, contextlib.nullcontext))


def learn(table, routes="exact", binary=None):
    feed = fulltable.lone_pe(f"set routes {routes}", table, mtu=CORE_MTU, binary=binary)
    if routes == "none":
        feed.site.pe.ip("route add default dev 4map6")
    feed.start()
    feed.wait()
    feed.wait_for_routes()
    return feed.site


def sid(egress):
    return realtable.mapping(egress).replace("::", ":0:0:46::")


def with_sids(table):
    site, = topology.Network(sites=1, mtu=CORE_MTU).sites
    sids = [sid(egress) for egress in range(realtable.EGRESSES)]
    site.start(f"sid add {site.sid()} locator-len 64\n" + "".join(
        f"rule add {realtable.text(address)}/{length} sid {sids[egress]}\n"
        for address, length, egress in table))
    fulltable.pin_neighbours(site)
    ktap.wait_for(lambda: not site.pe.query("status")["routes_pending"], "kernel routes", 200)
    return site


def plain_cases(site):
    """Each differs from the first, or from the one before it, in one thing."""
    @contextlib.contextmanager
    def encap():
        site.pe.ctl("set prefer encap")
        yield
        site.pe.ctl("set prefer translate")

    @contextlib.contextmanager
    def ecmp():
        route, other = f"route replace {topology.EVERYTHING}", f"{site.next_hop}0"
        site.pe.ip(f"neigh replace {other} dev core nud permanent lladdr 02:00:00:00:00:02\n"
                   f"{route} nexthop via {site.next_hop} nexthop via {other}")
        report.settle()
        yield
        site.pe.ip(f"{route} via {site.next_hop}")
        report.settle()

    out, mixed = (cost_rig.outbound(site.pe, site.host_address, sizes) for sizes in (SMALL, IMIX))
    back = cost_rig.inbound(site, IP6)
    return {
        MANY: Case(site, "translated_4to6", out),
        "Translate 6 to 4": Case(site, "translated_6to4", back),
        "Encapsulate": Case(site, "encapsulated", out, condition=encap),
        "Decapsulate": Case(site, "decapsulated", cost_rig.inbound(site, IP6_IP4)),
        "Translate 4 to 6, IMIX": Case(site, "translated_4to6", mixed),
        "Translate 6 to 4, IMIX": Case(site, "translated_6to4", cost_rig.inbound(site, IP6, IMIX)),
        "Translate 4 to 6, ECMP": Case(site, "translated_4to6", out, condition=ecmp),
        ONE: Case(site, "translated_4to6", out, 1),
        "Translate 6 to 4, one flow": Case(site, "translated_6to4", back, 1),
    }


def sid_cases(end):
    return {
        "End.4map6, 4 to 6": Case(end, "translated_4to6",
                                  cost_rig.outbound(end.pe, end.host_address)),
        "End.4map6, 6 to 4": Case(end, "translated_6to4",
                                  cost_rig.inbound(end, IP6, ours=end.sid(), theirs=sid(0))),
    }


def convert(rig, case):
    with case.condition():
        return rig.convert(case.site, case.counter, case.traffic, case.flows)


def measure(rig, cases, rounds):
    """{case: {program: nanoseconds in each round}}. Cases with the same flows share yardsticks."""
    samples = {name: collections.defaultdict(list) for name in cases}
    rig.wait()
    report.settle(3)
    for _ in range(rounds):
        yardsticks = {}
        for name, case in cases.items():
            if case.flows not in yardsticks:
                yardsticks[case.flows] = {program: rig.time(program, rig.plain, case.flows)
                                          for program in (*YARDSTICKS, "empty", "bare")}
            times = dict(yardsticks[case.flows], driver=rig.time("empty", case.traffic, case.flows))
            times["4map6"] = convert(rig, case)
            for program, nanoseconds in times.items():
                samples[name][program].append(nanoseconds)
    return samples


def measure_table(count):
    table, real = tables.Table(count), len(realtable.routes())
    rig = cost_rig.Rig(table)
    site = learn(table, "none" if count > real else "exact")
    if count == real:
        return measure(rig, plain_cases(site) | sid_cases(with_sids(table)), ROUNDS)
    case = Case(site, "translated_4to6", cost_rig.outbound(site.pe, site.host_address))
    return measure(rig, {MANY: case}, SIZE_ROUNDS)


def net_of_driver(times, program):
    return [total - driver for total, driver in
            zip(times[program], times["driver" if program == "4map6" else "empty"])]


def over_bare(times):
    """With the driver gone from both sides, and only the kernel's loop left."""
    ours = map(sum, zip(net_of_driver(times, "4map6"), times["bare"]))
    return report.ratios(ours, times["bare"])


def print_times(heading, rows):
    report.table((f"{heading}: ns a packet", "4map6", "Empty program", *YARDSTICKS.values()),
                 *((name, *(report.spread(times[program])
                            for program in ("4map6", "driver", *YARDSTICKS)))
                   for name, times in rows.items()))


def print_ratios(rows):
    report.table(
        ("4map6's cost over that of", *(title + suffix for title in ("Empty", *YARDSTICKS.values())
                                        for suffix in ("", ", net"))),
        *((name, report.ratios(times["4map6"], times["driver"]), over_bare(times),
           *(ratio for program in YARDSTICKS for ratio in (
               report.ratios(times["4map6"], times[program]),
               report.ratios(net_of_driver(times, "4map6"), net_of_driver(times, program)))))
          for name, times in rows.items()))


def print_cores(samples):
    rows = [("For 100 Gbit/s of IPv4 (an estimate)", "Mpps to carry", "Mpps a core", "Cores")]
    for name, times in samples.items():
        if name.startswith("Translate") and "one flow" not in name:
            octets = statistics.mean(IMIX if "IMIX" in name else SMALL) + FRAMING
            wanted, each = LINK_BPS / 8 / octets / 1e6, 1e3 / statistics.median(times["4map6"])
            rows.append((name, report.significant(wanted), report.significant(each),
                         str(math.ceil(wanted / each))))
    report.table(*rows)


def benchmark():
    real, results = len(realtable.routes()), {}
    # The largest is last, as the kernel is long in taking it apart.
    for name, count in {"1000": 1000, "100000": 100_000, "real": real, "10x": 10 * real}.items():
        if name in (sys.argv[1:] or [name]):
            with ktap.scope():
                results[count] = measure_table(count)
    by_size = {f"{count:,} prefixes": samples[MANY] for count, samples in results.items()}
    report.save(sizes={count: samples[MANY] for count, samples in results.items()},
                cases=results.get(real))
    if real in results:
        print_times("The real table", results[real])
        print_ratios(results[real])
    print_times(MANY, by_size)
    print_ratios(by_size)
    if real in results:
        print_cores(results[real])
    runs = sum(len(times["4map6"]) for samples in results.values() for times in samples.values())
    bare = [one for times in by_size.values() for one in times["bare"]]
    report.note(f"With no driver, the empty program takes {report.spread(bare)} ns."
                f" 4map6 was timed on {runs * PACKETS:,} packets, and counted each as converted.")


if __name__ == "__main__":
    report.main("The cost of a packet in XDP", benchmark)
