#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What many links, a flush of our routes and a large IPv6 table cost a lone PE."""
import os
import pathlib
import re
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import crowd, ktap  # noqa: E402

LINKS = (100, 400, 800, 4096)
FLUSHED = 50_000
REWRITTEN = 1_000_000
ROUTES6 = 200_000
EGRESSES = 73_718


class Run:
    """A daemon, and a row for each thing that happens to it."""

    def __init__(self, rows, pe, config, case):
        self.rows, self.pe, self.case = rows, pe, case
        self.cpu_before_s, self.began = 0, time.monotonic()
        self.daemon = pe.daemon(config)
        self.row("start")

    def cpu_s(self):
        fields = pathlib.Path(f"/proc/{self.daemon.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def row(self, event):
        seconds, cpu_s = time.monotonic() - self.began, None
        while cpu_s is None or self.cpu_s() - cpu_s > 0.02:
            cpu_s = self.cpu_s()
            time.sleep(report.STEP_S)
        stall = re.search(r"^m46_loop_longest_stall_seconds (\S+)",
                          self.pe.ctl("metrics").stdout, re.M)
        self.rows.append((self.case, event, f"{seconds:.2f}", f"{cpu_s - self.cpu_before_s:.2f}",
                          f"{float(stall[1]) * 1000:.0f}"))
        self.case, self.cpu_before_s, self.began = "", self.cpu_s(), time.monotonic()

    def wait_for_routes(self):
        ktap.wait_for(lambda: not self.pe.query("status")["routes_pending"], "routes", 120)


def links(rows, count):
    pe = crowd.router()
    run = Run(rows, pe, crowd.CONFIG + crowd.add_links(pe, count), f"{count:,} interfaces")
    if count != LINKS[-1]:
        return
    pe.ip("link set v0 up")
    run.row("one link comes up")
    pe.ctl("interface del v1")
    pe.ctl("interface add v1")
    run.row("`interface del` and `add`")
    ktap.equal(len(pe.query("interface show")), count)
    run.row("`interface show`")
    pe.ctl("set br-address 2001:db8:b::1")
    run.row("the first softwire")


def flush(rows):
    pe = crowd.router()
    run = Run(rows, pe, crowd.CONFIG + crowd.rules(FLUSHED), f"{FLUSHED:,} rules")
    pe.run("ip", "route", "flush", "proto", "46", check=False)
    run.wait_for_routes()
    ktap.wait_for(lambda: crowd.routed(pe) == FLUSHED, "return of the routes", 60)
    run.row("`ip route flush`")


def rewrite(rows):
    pe = crowd.router()
    run = Run(rows, pe, crowd.CONFIG + crowd.rules(REWRITTEN), f"{REWRITTEN:,} rules")
    pe.ctl("set routes none")
    run.wait_for_routes()
    run.row("`set routes none`")
    pe.ctl("set routes exact")
    run.wait_for_routes()
    run.row("`set routes exact`")


def ipv6(rows):
    pe = crowd.router()
    crowd.add_routes6(pe, ROUTES6)
    run = Run(rows, pe, crowd.CONFIG + crowd.rules(EGRESSES, EGRESSES),
              f"{ROUTES6:,} IPv6 routes, {EGRESSES:,} egresses")
    pe.ip("link add new type veth peer name newer")
    run.row("a new link")
    pe.ctl("prefix add 2001:db8:2::/96")
    run.row("`prefix add`")
    pe.run("ip", "-6", "route", "flush", "via", crowd.GATEWAY)
    run.row("the IPv6 routes go")
    crowd.add_routes6(pe, ROUTES6)
    run.row("they return")


def benchmark():
    rows = []
    for case, *args in [(links, count) for count in LINKS] + [(flush,), (rewrite,), (ipv6,)]:
        with ktap.scope():
            case(rows, *args)
        report.settle(10)
    report.table(("With", "Event", "Time, s", "The daemon's CPU, s", "Longest stall so far, ms"),
                 *rows)


report.main("Many links and routes in the kernel", benchmark)
