#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Whether packets are lost while rules of the real table change quickly.

  h1 ------- pe1 ------- core ------- feed
"""
import pathlib
import random
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import churn, fulltable, ktap, realtable, tables  # noqa: E402

RATE = 11_000  # offered, so that the rate taken is not just below 10,000
CYCLES = 3


def benchmark():
    feed, routes = fulltable.lone_pe(table=tables.Table()), realtable.routes()
    feed.start()
    feed.wait()
    feed.wait_for_routes()
    result = churn.run(feed, routes, random.Random(6).sample(routes, RATE), CYCLES, RATE)
    report.save(**result._asdict())
    report.table(("Rule changes", "Changes a second", "Other flows", "Packets sent", "Lost",
                  "To a wrong egress"),
                 [f"{value:,.0f}" for value in (result.changes, result.changes / result.seconds,
                                                *result[2:])])
    ktap.equal((result.lost, result.misdirected), (0, 0), "the number lost and misdirected")
    ktap.equal(feed.site.count("translated_4to6", "xdp"), result.sent, "XDP's counter")


report.main("Forwarding while the rules change", benchmark)
