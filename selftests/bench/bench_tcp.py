#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""One TCP stream through two PEs, beside plain IPv4 forwarding and two Taygas.

  h1 ------- pe1 ------- core ------- pe2 ------- h2
  iperf3 -c                                iperf3 -s
"""
import json
import os
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report, routers, tester  # noqa: E402
from lib import ktap, topology  # noqa: E402

ROUNDS = 5
SECONDS = 1
GSO_MAX = 65536


def network(hook=None):
    return topology.Network(hook, offload=True, mtu=tester.MTU)


def plain():
    made = network()
    for near, far in made.pairs():
        core, pe = (f"203.0.113.{4 * near.number + n}" for n in (1, 2))
        near.pe.ip(f"addr add {pe}/30 dev core\nroute add {far.block} via {core}")
        made.core.ip(f"addr add {core}/30 dev {near.core_dev}\nroute add {near.block} via {pe}")
    return made


def tayga():
    made = network()
    for near, far in made.pairs():
        routers.start_tayga(near.pe, near.host_address, near.mapping.removesuffix("/96"),
                            far.block, far.mapping.removesuffix("/96"))
    return made


def ours(hook, mode):
    made = network(hook)
    made.start_static(mode, config="set slow-path tun")
    return made


class Stream:
    """proof is the counters' path and the mode, if the PEs are ours."""

    def __init__(self, made, proof=None):
        (self.one, self.two), self.proof = made.sites, proof
        self.shares = []
        self.two.host.spawn("taskset", "-c", tester.ROUTER_CPU, "iperf3", "-s")
        ktap.wait_for(lambda: self.two.host.run("ss", "-Hltn").stdout, "listening iperf3")
        self.one.host.run("ping", "-c1", "-w20", self.two.host_address)

    def _counts(self):
        """Each PE's conversions in the stream's direction: on its path, and on any."""
        path, mode = self.proof
        return [site.count(routers.COUNTERS[mode, site is self.one], where)
                for site in (self.one, self.two) for where in (path, None)]

    def gbits(self, _):
        before = self.proof and self._counts()
        out = self.one.host.run("taskset", "-c", tester.TESTER_CPU, "iperf3", "--json",
                                "-t", SECONDS, "-c", self.two.host_address).stdout
        received = json.loads(out)["end"]["sum_received"]
        if self.proof:
            counts = [new - old for new, old in zip(self._counts(), before)]
            for on_path, on_any in (counts[:2], counts[2:]):
                assert on_any >= received["bytes"] / GSO_MAX, counts
                self.shares.append(on_path / on_any)
        return received["bits_per_second"] / 1e9


def benchmark():
    os.nice(-20)
    streams = {"Plain IPv4": Stream(plain()), "Tayga": Stream(tayga())}
    for name, hook in (("TC", "tc"), ("VIF hook", None)):
        for mode, doing in routers.MODES.items():
            streams[f"{name}, {doing}"] = Stream(ours(hook, mode), (hook or "vif", mode))
    gbits = tester.interleave({name: stream.gbits for name, stream in streams.items()}, ROUNDS)
    report.table(("One TCP stream", "Gbit/s", "/ plain IPv4", "/ Tayga"),
                 *((name, report.spread(samples, None), report.ratios(samples, gbits["Plain IPv4"]),
                    report.ratios(samples, gbits["Tayga"])) for name, samples in gbits.items()))
    least = min(share for stream in streams.values() for share in stream.shares)
    report.note(f"{ROUNDS} rounds of {SECONDS} s. In every run, each PE converted at least"
                f" {least:.1%} of the stream's packets on the path named.")
    report.save(gbits=gbits)


report.main("TCP through two PEs", benchmark)
