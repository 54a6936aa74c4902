#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The XDP program's cost for each packet, beside three yardsticks.

  h1 ------- pe1 ------- core ------- feed           router ======= far
          lan, core: BPF_PROG_TEST_RUN               lan: BPF_PROG_TEST_RUN

Arguments pick tables by name, as in "bench_cost.py real 1000".
"""
import collections
import concurrent.futures
import contextlib
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import cost_rig, report  # noqa: E402
from bench.cost_rig import IMIX, IP6, IP6_IP4, PACKETS, SMALL  # noqa: E402
from lib import fulltable, ktap, net, realtable, tables, topology  # noqa: E402

ROUNDS, SIZE_ROUNDS = 7, 3
CORE_MTU = 1600
MANY, ONE = "Translate 4 to 6", "Translate 4 to 6, one flow"
ECMP, VLANS = "Translate 4 to 6, four-way ECMP", "Translate 4 to 6, a VLAN on each side"
YARDSTICKS = {"least": "least translator", "lpm_trie": "LPM trie", "router": "XDP router"}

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
    """Each differs from an earlier one in one thing."""
    @contextlib.contextmanager
    def encap():
        site.pe.ctl("set prefer encap")
        yield
        site.pe.ctl("set prefer translate")

    @contextlib.contextmanager
    def ecmp():
        route = f"route replace {topology.EVERYTHING}"
        hops = [f"{site.next_hop}{n}" for n in range(4)]
        site.pe.ip("".join(f"neigh replace {hop} dev core lladdr 02:00:00:00:01:0{n}\n"
                           for n, hop in enumerate(hops))
                   + route + "".join(f" nexthop via {hop}" for hop in hops))
        report.settle()
        yield
        site.pe.ip(f"{route} via {site.next_hop}")
        report.settle()

    out, mixed = (cost_rig.outbound(site.pe, site.host_address, sizes) for sizes in (SMALL, IMIX))
    back, tunnelled = (cost_rig.inbound(site, layout) for layout in (IP6, IP6_IP4))
    return {
        MANY: Case(site, "translated_4to6", out),
        ECMP: Case(site, "translated_4to6", out, condition=ecmp),
        "Translate 6 to 4": Case(site, "translated_6to4", back),
        "Encapsulate": Case(site, "encapsulated", out, condition=encap),
        "Decapsulate": Case(site, "decapsulated", tunnelled),
        "Translate 4 to 6, IMIX": Case(site, "translated_4to6", mixed),
        "Translate 4 to 6, Zipf": Case(site, "translated_4to6", out, cost_rig.ZIPF),
        ONE: Case(site, "translated_4to6", out, 1),
        "Translate 6 to 4, one flow": Case(site, "translated_6to4", back, 1),
        "Encapsulate, one flow": Case(site, "encapsulated", out, 1, encap),
        "Decapsulate, one flow": Case(site, "decapsulated", tunnelled, 1),
    }


def vlan_case(site):
    @contextlib.contextmanager
    def vlans():
        tool = net.program("selftests/bench/cost_vlan_tool")
        site.pe.run(tool, "on", "lan", "core")
        report.settle()
        yield
        site.pe.run(tool, "off", "lan", "core")
        report.settle()

    tagged = cost_rig.outbound(site.pe, site.host_address, tagged=True)
    return {VLANS: Case(site, "translated_4to6", tagged, condition=vlans)}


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
                                          for program in ("lpm_trie", "router")}
            times = dict(yardsticks[case.flows], driver=rig.time("empty", case.traffic, case.flows),
                         least=rig.time("least", rig.plain, case.flows))
            times["4map6"] = convert(rig, case)
            for program, nanoseconds in times.items():
                samples[name][program].append(nanoseconds)
    return samples


def two_cores(rig, table, case):
    """For each round, what two cores convert at once over the mean of what each does alone."""
    def rate(one):
        return 1 / one.time("attached", case.traffic, case.flows)
    rigs, gains = (rig, cost_rig.Rig(table, routes=False)), []
    rigs[1].wait(core=min)
    before = case.site.count(case.counter, "xdp")
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        for _ in range(ROUNDS):
            alone = sum(map(rate, rigs)) / 2
            gains.append(sum(pool.map(rate, rigs)) / alone)
    ktap.equal(case.site.count(case.counter, "xdp") - before, 4 * ROUNDS * PACKETS, "the count")
    return gains


def print_cases(samples):
    report.table(("The real table", "ns a packet", *(f"/ {name}" for name in YARDSTICKS.values())),
                 *((name, report.spread(times["4map6"]),
                    *(report.ratios(times["4map6"], times[program]) for program in YARDSTICKS))
                   for name, times in samples.items()))


def measure_real(rig, table, site):
    cases = vlan_case(site) | plain_cases(site) | sid_cases(with_sids(table))
    samples = measure(rig, cases, ROUNDS)
    print_cases(samples)
    report.save(cases=samples)
    usual, gains = samples[MANY], two_cores(rig, table, cases[MANY])
    dpdk_ns = cost_rig.dpdk_lookup_ns(table)
    report.table(
        ("Translating 4 to 6, on the real table", "Median (range)"),
        *((f"Cost with {what} / without", report.ratios(samples[name]["4map6"], usual["4map6"]))
          for what, name in (("ECMP", ECMP), ("VLANs", VLANS))),
        ("Rate of two cores / one", report.spread(gains, None)),
        ("The least translator, ns", report.spread(usual["least"])),
        ("An empty program, ns: the part of every time that is the test's own",
         report.spread(usual["driver"])),
        ("DPDK's lookup alone, in bursts, ns",
         report.significant(dpdk_ns) if dpdk_ns else "not measured: needs the package dpdk-dev"))
    return samples


def measure_table(count):
    table, real = tables.Table(count), len(realtable.routes())
    rig = cost_rig.Rig(table)
    site = learn(table, "none" if count > real else "exact")
    if count == real:
        return measure_real(rig, table, site)
    case = Case(site, "translated_4to6", cost_rig.outbound(site.pe, site.host_address))
    return measure(rig, {MANY: case}, SIZE_ROUNDS)


def benchmark():
    real, results = len(realtable.routes()), {}
    # The largest is last, as the kernel is long in taking it apart.
    for name, count in {"1000": 1000, "100000": 100_000, "real": real, "10x": 10 * real}.items():
        if name in (sys.argv[1:] or [name]):
            with ktap.scope():
                results[count] = measure_table(count)
    report.save(sizes={count: samples[MANY] for count, samples in results.items()})
    runs = sum(len(times["4map6"]) for samples in results.values() for times in samples.values())
    report.note(f"4map6 was timed on {runs * PACKETS:,} packets, and counted each as converted.")


if __name__ == "__main__":
    report.main("The cost of a packet in XDP", benchmark)
