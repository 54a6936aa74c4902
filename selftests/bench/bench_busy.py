#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A busy router beside BIRD: one full feed, ten, and a hundred peers that take the table.

The networks are lib/busy.py's, and the same with BIRD, which gets each feed as IPv4 unicast.
Arguments pick parts by name, as in "bench_busy.py ten"; "ours" leaves BIRD out.
"""
import contextlib
import functools
import os
import pathlib
import re
import struct
import subprocess
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import bench_load, report  # noqa: E402
from lib import bgp, busy, fulltable, ktap, net, realtable, traffic  # noqa: E402

FEEDS, TAKERS, ROUNDS, SEARCHERS = 10, 100, 5, 32
PATIENCE_S = 30
EVERYTHING = "prefix-list add everything permit 0.0.0.0/0 le 32"
FEEDER = "import everything export nothing"
CANARY = "hold-time 3 export nothing"
poll, memory_mib = bench_load.poll, bench_load.memory_mib
table = functools.cache(busy.Table)


def cpu_s(process):
    """Of all its threads, in the kernel too."""
    fields = pathlib.Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@functools.cache
def feed(number):
    return table().feed(number, busy.by_origin)


class Ours(busy.Router):
    """Its last peer has a hold time of 3 s."""

    def __init__(self, feeders, takers=0, backup=None):
        words = [FEEDER + " local-pref 50" * (number == backup) for number in range(feeders)]
        super().__init__(words + [""] * takers + [CANARY], EVERYTHING)
        self.process, self.canary = self.site.daemon, feeders + takers
        ktap.defer(self.process.kill)
        self.connect(self.canary)
        self.wire, self.tap = traffic.Tap(self.site.host, "eth0"), None
        self.frames = fulltable.Frames(self.site)

    feed = staticmethod(feed)

    def has_feed(self, number):
        return self.shown(number)["end_of_rib"]

    def has_routes(self):
        return not self.pe.query("status")["routes_pending"]

    def forwards(self, address, egress):
        """Sends a packet, and tells whether an earlier one has left for that egress."""
        self.tap = self.tap or traffic.Tap(self.site.core, self.site.core_dev)
        self.wire.sock.send(self.frames.to(address))
        found = self.tap.frames(fulltable.embedded(egress, address))
        self.tap.clear()
        return found

    def stall_ms(self):
        ktap.equal((self.shown(self.canary)["sessions"], self.shown(self.canary)["state"]),
                   (1, "established"), "the session with a hold time of 3 s")
        return self.metrics()["loop_longest_stall_seconds"] * 1000

    def rest(self):
        """Waits until it has nothing left to do. Returns when its work ended, to 0.1 s."""
        while True:
            before, ended = cpu_s(self.process), time.monotonic()
            time.sleep(0.3)
            if cpu_s(self.process) - before < 0.05:
                return ended


class Bird:
    def __init__(self, feeders, takers=0):
        self.pe, self.ns = net.Namespace("router", router=True), net.Namespace("peers")
        net.cable(self.pe, "eth0", self.ns, "eth0", offload=True)
        self.pe.ip("addr add 10.0.0.1/16 dev eth0")
        self.ns.ip("\n".join(f"addr add {self.address(n)}/16 dev eth0"
                             for n in range(feeders + takers)))
        config = "router id 10.0.0.1; protocol device {} protocol kernel { ipv4 { export all; }; }"
        for n in range(feeders + takers):
            policy = "import all; export none;" if n < feeders else "import none; export all;"
            config += (f"protocol bgp p{n} {{ local 10.0.0.1 as 65001; passive; hold time 900;"
                       f" neighbor {self.address(n)} as {busy.asn(n)}; ipv4 {{ {policy} }}; }}\n")
        self.socket = net.scratch("socket")
        self.process = self.pe.spawn("bird", "-f", "-c", net.scratch("conf", config),
                                     "-s", self.socket)
        ktap.defer(self.process.kill)  # Or it would take its routes out one by one.

    @staticmethod
    def address(number):
        return f"10.0.1.{number + 1}"

    @staticmethod
    @functools.cache
    def feed(number):
        return table().unicast_feed(number, Bird.address(number))

    def connect(self, number, **options):
        offered = bgp.multiprotocol(1, 1) + bgp.capability(65, struct.pack("!I", busy.asn(number)))
        peer = bgp.connect(self.ns, "10.0.0.1", source=self.address(number))
        return peer.establish(busy.asn(number), self.address(number),
                              parameters=bytes([2, len(offered)]) + offered, **options)

    def has_feed(self, number):
        shown = self.pe.run("birdc", "-s", self.socket, f"show protocols all p{number}").stdout
        return int(re.search(r"(\d+) imported", shown)[1]) == table().count

    def has_routes(self):
        """BIRD writes each route as it chooses it."""
        return True


def learn(router, number, interval_s=0.1):
    """Returns the seconds until the feed was in, and the CPU time with its kernel routes."""
    wire, peer = router.feed(number), router.connect(number, hold=900)
    start, before = time.monotonic(), cpu_s(router.process)
    busy.send(peer, wire)
    done = poll(lambda: router.has_feed(number), f"feed {number}", interval_s)
    poll(router.has_routes, "kernel routes", 0.1)
    return done - start, cpu_s(router.process) - before


def check_routes(router):
    assert bench_load.kernel_routes(router.pe) >= table().count, "kernel routes are missing"


def one_of_ours():
    router, (address, origin) = Ours(1), table().last_sent(0)
    wire, peer, start = feed(0), router.connect(0), time.monotonic()
    busy.send(peer, wire)
    done = poll(lambda: router.forwards(address, busy.by_origin(origin)), "forwarding", 0.005)
    poll(lambda: router.has_feed(0) and router.has_routes(), "kernel routes")
    check_routes(router)
    router.rest()
    return done - start, memory_mib(router.process.pid)


def one_of_birds():
    router = Bird(1)
    seconds, _ = learn(router, 0, 0.05)
    check_routes(router)
    return seconds, memory_mib(router.process.pid)


def beside(heading, titles, ours, birds):
    """ours and birds are rounds, each with a figure for each title."""
    def cell(samples):
        return report.spread(samples, None) if len(samples) > 1 else report.significant(samples[0])
    if not birds:
        report.table((heading, "4map6"), *zip(titles, map(cell, zip(*ours))))
        return
    version = subprocess.check_output(["bird", "--version"], stderr=subprocess.STDOUT, text=True)
    report.table((heading, "4map6", f"BIRD {version.split()[-1]}", "4map6 / BIRD"),
                 *((title, cell(a), cell(b), cell([x / y for x, y in zip(a, b)]))
                   for title, a, b in zip(titles, zip(*ours), zip(*birds))))


def part_one(with_bird):
    ours, birds = [], []
    for _ in range(ROUNDS):
        ours.append(bench_load.alone(one_of_ours))
        birds += [bench_load.alone(one_of_birds)] if with_bird else []
    beside("One feed", ("First UPDATE to forwarding, s", "Memory, MiB"), ours, birds)


def timed_event(router, title, cause):
    start = time.monotonic()
    cause()
    return title, report.significant(router.rest() - start), f"{router.stall_ms():.0f}"


def ten_feeds(kind, events):
    router = kind(FEEDS)
    costs = [learn(router, number)[1] for number in range(FEEDS)]
    check_routes(router)
    figures = sum(costs), costs[0], costs[-1], memory_mib(router.process.pid)
    if kind is Ours:
        ctl, ip, lost = router.pe.ctl, router.pe.ip, f"unreachable {busy.mapping(7)}"
        events.append(("Learning the ten feeds", "", f"{router.stall_ms():.0f}"))
        events += [timed_event(router, *event) for event in (
            ("An entry in the import list of all ten, for every block",
             lambda: ctl("prefix-list add everything deny 0.0.0.0/0 ge 25")),
            ("`set mov off`", lambda: ctl("set mov off")),
            ("One egress of 512 loses its route", lambda: ip(f"route add {lost}")),
            ("`peer reset` of one feed", lambda: ctl(f"peer reset {busy.address(0)}")))]
    return figures


def part_ten(with_bird):
    events = []
    ours = [bench_load.alone(ten_feeds, Ours, events)]
    birds = [bench_load.alone(ten_feeds, Bird, events)] if with_bird else []
    beside("Ten feeds", ("CPU time with kernel routes, s", "Of that, the first feed, s",
                         "The tenth, s", "Memory, MiB"), ours, birds)
    report.table(("With ten feeds, in turn", "Until idle, s", "Longest stall so far, ms"), *events)


def hundred_takers(kind, stalls):
    router = kind(1, TAKERS)
    learn(router, 0)
    before, start = memory_mib(router.process.pid), time.monotonic()
    peers = [router.connect(1 + n, hold=900) for n in range(TAKERS)]
    fds = [peer.sock.fileno() for peer in peers]
    with contextlib.suppress(*[subprocess.TimeoutExpired] * (kind is Bird)):
        subprocess.run([net.program("selftests/bench/taker_tool"), str(table().count),
                        *map(str, fds)], pass_fds=fds, check=True, timeout=PATIENCE_S)
    seconds = time.monotonic() - start
    stalls += [router.stall_ms()] if kind is Ours else []
    return seconds, max(memory_mib(router.process.pid) - before, 0.1) / TAKERS


def part_hundred(with_bird):
    stalls = []
    ours = [bench_load.alone(hundred_takers, Ours, stalls)]
    birds = [bench_load.alone(hundred_takers, Bird, stalls)] if with_bird else []
    beside("A hundred peers take the table", ("Until the last has it, s", "Memory for each, MiB"),
           ours, birds)
    stopped = birds and birds[0][0] >= PATIENCE_S
    report.note(f"The longest stall was {stalls[0]:.0f} ms." +
                " BIRD was stopped before it had finished." * bool(stopped))


def only(egress):
    return lambda origin: egress


def lose_egress(primary):
    """Feed 1 is the backup of every block. Returns the samples in ms, and the longest stall."""
    backup, samples = realtable.EGRESSES, []
    router = Ours(2, backup=1)
    for number, egress_of in enumerate((primary, only(backup))):
        router.learn(number, table().feed(number, egress_of))
    address, _ = table().last_sent(0, lambda origin: primary(origin) == 0)
    for _ in range(ROUNDS):
        poll(lambda: router.forwards(address, 0), "traffic by the first egress", 0.01)
        router.rest()
        start = time.monotonic()
        router.pe.ip(f"route add unreachable {busy.mapping(0)}")
        moved = poll(lambda: router.forwards(address, backup), "traffic by the backup", 0.001)
        samples.append(1000 * (moved - start))
        left = router.pe.query(f"rule get {realtable.text(address)}")
        ktap.equal(left["via"], busy.mapping(backup), "the egress in use")
        router.pe.ip(f"route del unreachable {busy.mapping(0)}")
    return report.spread(samples), f"{router.stall_ms():.0f}"


def part_loss(with_bird):
    report.table(("An egress loses its route", "Until its last block has moved, ms",
                  "Longest stall, ms"),
                 ("It has the whole table", *bench_load.alone(lose_egress, only(0))),
                 ("It is one of 512", *bench_load.alone(lose_egress, busy.by_origin)))


def many_egresses():
    router = Ours(1)
    router.learn(0, table().feed(0, table().origins.get))
    router.rest()
    before = router.metrics()
    router.pe.ip(f"route add 2001:db9::/32 via {router.site.next_hop}")
    router.rest()
    examined = router.metrics()["egresses_examined_total"] - before["egresses_examined_total"]
    router.pe.ip("route add unreachable 2001:db8:e000::/35")
    router.rest()
    ktap.equal(router.pe.query("status")["rules"], 1, "the rules left")
    report.note(f"With {before['egresses']:,.0f} egresses, an unrelated IPv6 route had"
                f" {examined:.0f} of them looked at. Through that, the learning and the loss of"
                f" them all, the longest stall was {router.stall_ms():.0f} ms.")


def learn_second(searchers):
    router = Ours(2)
    learn(router, 0)
    *as_nobody, tool = net.as_nobody("4map6")
    loop = f"while :; do {tool} rule show via 2001:db9::/32 || exit; done"
    loops = [router.pe.spawn(*as_nobody, "sh", "-c", loop) for _ in range(searchers)]
    seconds, _ = learn(router, 1, 0.02)
    assert all(one.poll() is None for one in loops), "a search failed"
    return seconds, router.stall_ms()


def part_rest(with_bird):
    bench_load.alone(many_egresses)
    quiet, _ = bench_load.alone(learn_second, 0)
    searched, stall = bench_load.alone(learn_second, SEARCHERS)
    report.note(f"While a user looped {SEARCHERS} searches that match nothing, a feed took"
                f" {report.significant(searched / quiet)} times as long, and the longest stall"
                f" was {stall:.0f} ms.")


def benchmark():
    parts = {"one": part_one, "ten": part_ten, "hundred": part_hundred, "loss": part_loss,
             "rest": part_rest}
    report.note(f"A feed has {table().count:,} prefixes in {len(table().sets):,} attribute sets.")
    for name in [name for name in sys.argv[1:] if name != "ours"] or parts:
        parts[name]("ours" not in sys.argv)


if __name__ == "__main__":
    report.main("A busy router", benchmark)
