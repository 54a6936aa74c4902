#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The cache beside StayRTR, and how soon one MOA's change reaches the data plane.

  4map6-rpki, or StayRTR --RTR--> a reader that only counts octets

  h1 ------- pe1 (4map6d) ------- core ------- feed (the real table)
              `-- a scripted cache, with a MOA for every prefix
"""
import collections
import pathlib
import random
import re
import socket
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import fulltable, ktap, net, realtable, rpki, rtr, traffic  # noqa: E402

ROUNDS = 3
CHANGES = 20
PAIRS = 1_000_000
PROBES_MAX = 10_000
Result = collections.namedtuple("Result", "first_s again_s peak_mib")


def ours(ns):
    return ns.spawn(net.program("4map6-rpki"), "serve", "--json", rpki.sample(expires=False),
                    "--listen", "[::1]:8282")


def download(ns, size):
    """Whether a Reset Query was answered; the answer must then have size octets."""
    with ns.socket(socket.AF_INET6, socket.SOCK_STREAM) as sock:
        sock.settimeout(120)
        if sock.connect_ex(("::1", 8282)):
            return False
        sock.sendall(rtr.pdu(rtr.RESET_QUERY))
        with sock.makefile("rb") as stream:
            if stream.read(8)[1] != rtr.RESPONSE:
                return False
            ktap.equal(stream.read(size - 8)[-23], rtr.END, "the last PDU's type")
    return True


def serve(start_cache, size):
    ns = net.Namespace("cache")
    start = time.monotonic()
    process = start_cache(ns)
    ktap.wait_for(lambda: download(ns, size), "answer", 200)
    first = time.monotonic()
    assert download(ns, size)
    again = time.monotonic()
    peak = re.search(r"VmHWM:\s+(\d+)", pathlib.Path(f"/proc/{process.pid}/status").read_text())
    return Result(first - start, again - first, int(peak[1]) / 1024)


def compare_caches():
    size = 8 + sum(32 if ":" in prefix else 20 for prefix, _, _ in rpki.sample_roas()) + 24
    rpki.sample(expires=False)
    us, them = [], []
    for _ in range(ROUNDS):
        for results, start_cache in ((us, ours), (them, rpki.stayrtr)):
            with ktap.scope():
                results.append(serve(start_cache, size))
    titles = ("Start to first End of Data, s", "A further full answer, s", "Peak memory, MiB")
    report.table(
        (f"{rpki.SAMPLE_ROAS:,} ROAs: median (range) of {ROUNDS}", "4map6-rpki", "StayRTR",
         "4map6-rpki / StayRTR"),
        *((title, report.spread(a, digits), report.spread(b, digits), report.ratios(a, b))
          for title, digits, a, b in zip(titles, (2, 2, 0), zip(*us), zip(*them))))


def moa(route, flags=1):
    address, length, egress = route
    return rtr.moa(realtable.mapping(egress), [f"{realtable.text(address)}/{length}"], flags)


def time_change(cache, serial, changes, send_probe, arrived):
    """From sending End of Data until a probe leaves by the new rule, in milliseconds."""
    cache.send(rtr.notify(serial))
    cache.expect(rtr.SERIAL_QUERY)
    cache.send(rtr.pdu(rtr.RESPONSE, rtr.SESSION), *changes)
    start = time.monotonic()
    cache.send(rtr.end_of_data(serial))
    for _ in range(PROBES_MAX):
        send_probe()
        if arrived():
            return (time.monotonic() - start) * 1000
        time.sleep(0.0005)
    raise AssertionError("the change did not reach the data plane")


def change_moas():
    """Each MOA under test is a /24's. It starts by naming a wrong egress, and is then put right."""
    feed, routes = fulltable.lone_pe(), realtable.routes()
    site, matcher = feed.site, realtable.Matcher(routes)
    chosen = random.Random(6).sample([route for route in routes if route[1] == 24], 10 * CHANGES)
    feed.start()
    feed.wait()
    listener = rtr.Listener(site.pe, "::1")
    wrong = {route: (*route[:2], (route[2] + 1) % realtable.EGRESSES) for route in chosen}
    filler = [(0xf0000000 + n, 32, 0) for n in range(PAIRS - len(routes))]
    answer = rtr.response(*(moa(wrong.get(route, route)) for route in routes + filler))
    site.pe.ctl("cache add ::1")
    cache = listener.accept()
    cache.expect(rtr.RESET_QUERY)
    cache.sock.settimeout(200)
    cache.send(answer)
    ktap.wait_for(lambda: site.pe.query("status")["moas"] == PAIRS, "every MOA", 200)
    feed.wait_for_routes()
    # A covering prefix or a more specific one may lead to the same egress, and show no change.
    chosen = [route for route in chosen if matcher.egress(route[0]) == route[2]
              and (site.pe.query(f"rule get {realtable.text(route[0])}") or {}).get("via")
              != realtable.mapping(route[2])][:CHANGES]
    frames, wire = fulltable.Frames(site), traffic.Tap(site.host, "eth0")
    tap, samples = traffic.Tap(site.core, site.core_dev), []
    for serial, route in enumerate(chosen, 2):
        probe, expected = frames.to(route[0]), fulltable.embedded(route[2], route[0])
        samples.append(time_change(cache, serial, (moa(wrong[route], 0), moa(route)),
                                   lambda: wire.sock.send(probe), lambda: tap.frames(expected)))
    title = f"{len(routes):,} rules, {PAIRS:,} pairs: median (range) of {len(samples)}"
    report.table((title, "ms"),
                 ("End of Data to a packet by the new rule", report.spread(samples, 1)))


def benchmark():
    try:
        compare_caches()
    except ktap.Skip as why:
        report.note(f"The cache is not measured: {why}")
    change_moas()


report.main("Serving ROAs, and following a MOA's change", benchmark)
