#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Rules come and go over BGP, and the flows next to them lose nothing.

  h1 ------- pe1 ------- core ------- feed
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import churn, fulltable, ktap, net  # noqa: E402


def table():
    """Steady and changing routes. The changes free the trie's chunks, and use them again."""
    steady, changing = [], []
    for n in range(250):
        base = 20 << 24 | n << 17
        # Longer prefixes come and go in a steady one; a shorter one does so over steady ones.
        steady += [(base, 16, n), (base + 0x10000, 24, n + 1), (base + 0x1fff0, 28, n + 2)]
        changing += [(base + 0x100, 24, n + 3), (base + 0x310, 28, n + 4),
                     (base + 0x501, 32, n + 5), (base + 0x10000, 16, n + 6)]
    return steady, changing


@ktap.each("xdp", "tc")
def other_flows_lose_nothing(hook):
    steady, changing = table()
    feed = fulltable.lone_pe(table=steady + changing, hook=hook)
    feed.start()
    feed.wait()
    result = churn.run(feed, steady + changing, changing, cycles=5, rate=10_000)
    ktap.note(result)
    assert result.sent and result.flows >= len(changing)
    ktap.equal((result.lost, result.misdirected), (0, 0), "the number lost and misdirected")
    ktap.equal(feed.site.count("translated_4to6", hook), result.sent, "the hook's counter")


net.main()
