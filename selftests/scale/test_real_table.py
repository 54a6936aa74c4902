#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The Internet's IPv4 table over a BGP session, and lookups through the XDP program.

  h1 ------- pe1 ------- core ------- feed (512 egresses)
          lan: BPF_PROG_TEST_RUN
"""
import pathlib
import random
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import fulltable, ktap, net, realtable, traffic  # noqa: E402

SAMPLES = 100_000
XDP_PASS = 2


@ktap.shared
def loaded():
    feed = fulltable.lone_pe()
    feed.start()
    feed.wait()
    return feed


def sample(rng):
    """Addresses anywhere, inside prefixes, and on both sides of their edges."""
    while True:
        route = first, length, _ = rng.choice(realtable.routes())
        end = first + (1 << (32 - length))
        for address in (rng.getrandbits(32), realtable.address_in(route, rng),
                        first - 1, first, end - 1, end):
            if address >> 24 not in (0, 127) and address >> 24 < 224:
                yield address


def compare(site, table, count):
    addresses = [address for address, _ in zip(sample(random.Random(46)), range(count))]
    matcher, frames = realtable.Matcher(table), fulltable.Frames(site)
    sent = [frames.to(address) for address in addresses]
    before, hits = site.count("translated_4to6", "xdp"), 0
    results = fulltable.run_xdp(site.pe, "lan", sent)
    for address, frame, (verdict, out) in zip(addresses, sent, results, strict=True):
        egress, what = matcher.egress(address), f"the result for {realtable.text(address)}"
        if egress is None:
            ktap.equal((verdict, out), (XDP_PASS, frame), what)
        else:
            ktap.equal((verdict, out[38:54]),
                       (fulltable.XDP_REDIRECT, fulltable.embedded(egress, address)), what)
            hits += 1
    ktap.equal(site.count("translated_4to6", "xdp") - before, hits, "the counter")
    assert count // 4 < hits < count, "the sample must hold both hits and misses"
    ktap.note(f"{count} lookups agree; {hits} found a rule")


@ktap.test
def both_sources_hold_the_same_table():
    extract = realtable.from_extract()
    ktap.equal(len(extract), 968_428, "the number of prefixes")
    assert extract == realtable.from_database()


@ktap.test
def lookups_agree_with_longest_prefix_match():
    compare(loaded().site, realtable.routes(), SAMPLES)


@ktap.test
def a_real_packet_leaves_for_its_egress():
    site = loaded().site
    address, _, egress = realtable.routes()[-1]
    tap = traffic.Tap(site.core, site.core_dev)
    traffic.answers(site.host, realtable.text(address))
    ktap.wait_for(lambda: tap.frames(fulltable.embedded(egress, address)), "packet in the core")


@ktap.test
def every_prefix_gets_a_kernel_route():
    feed = loaded()
    feed.wait_for_routes()
    count = feed.site.pe.sh("ip -4 route show dev 4map6 | wc -l").stdout
    ktap.equal(int(count), len(realtable.routes()), "the number of routes to the VIF")


@ktap.test
def withdrawals_uncover_shorter_prefixes():
    feed, gone = loaded(), range(0, realtable.EGRESSES, 8)
    groups = realtable.by_egress()
    rules = [(realtable.mapping(egress), block) for egress in gone for block in groups[egress]]
    feed.peer.withdraw(rules)
    feed.goal -= len(rules)
    feed.wait()
    compare(feed.site, [route for route in realtable.routes() if route[2] not in gone],
            SAMPLES // 4)


net.main()
