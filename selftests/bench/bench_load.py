#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Time and memory to learn the real table over one BGP session, beside BIRD.

  h1 ------- pe1 (4map6d) ------- core ------- feed
             router (BIRD) ------------------- feed

BIRD gets the same prefixes in the same order as IPv4 unicast, over 512 next hops.
"""
import collections
import os
import pathlib
import re
import struct
import subprocess
import sys
import threading
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import bgp, fulltable, ktap, net, realtable, traffic  # noqa: E402

ROUNDS = 3
BPF_F_MMAPABLE = 0x400
BIRD_CONFIG = f"""
router id 10.0.0.1;
protocol device {{ }}
protocol kernel {{ ipv4 {{ export all; }}; }}
protocol bgp {{
    local 10.0.0.1 as 65001; neighbor 10.0.0.2 as {fulltable.FEED_ASN}; passive;
    ipv4 {{ import all; export none; }};
}}
"""
Result = collections.namedtuple("Result", "forwarding_s routes_s memory_mib")


def memory_mib(pid):
    """RSS, with each BPF map counted once and whole: by its mapping, or else by its descriptor."""
    areas = re.findall(r"^[0-9a-f]+-[0-9a-f]+ (.*)\nSize: +(\d+)(?:.*\n)*?Rss: +(\d+)",
                       pathlib.Path(f"/proc/{pid}/smaps").read_text(), re.M)
    mapped_kib = sum(int(size if "bpf-map" in name else rss) for name, size, rss in areas)
    unmapped = {info["map_id"]: int(info["memlock"]) for info in net.bpf_held(pid)
                if "map_id" in info and not int(info["map_flags"], 16) & BPF_F_MMAPABLE}
    return mapped_kib / 1024 + sum(unmapped.values()) / 2**20


def poll(condition, what):
    """Like wait_for(), but slow enough to leave the processors to what is being timed."""
    ktap.wait_for(lambda: condition() or time.sleep(0.05), what, 300)
    return time.monotonic()


def last_sent():
    return *realtable.by_egress()[-1][-1], realtable.EGRESSES - 1


def load_4map6():
    feed = fulltable.lone_pe()
    site, address = feed.site, last_sent()[0]
    expected = fulltable.embedded(realtable.Matcher(realtable.routes()).egress(address), address)
    probe, wire = fulltable.Frames(site).to(address), traffic.Tap(site.host, "eth0")
    start = time.monotonic()
    feed.start()
    poll(lambda: feed.rules() == feed.goal, "whole table")
    tap = traffic.Tap(site.core, site.core_dev)
    wire.sock.send(probe)
    forwarding = poll(lambda: tap.frames(expected), "packet for the last prefix")
    routes = poll(lambda: not site.pe.query("status")["routes_pending"], "kernel routes")
    return Result(forwarding - start, routes - start, memory_mib(site.daemon.pid))


def unicast_updates():
    for egress, blocks in enumerate(realtable.by_egress()):
        attributes = bgp.path_attributes([fulltable.FEED_ASN])
        attributes += bgp.attribute(0x40, 3, struct.pack("!BBH", 10, 0, 256 + egress))
        nlris = (bytes([length]) + address.to_bytes(4, "big")[:(length + 7) // 8]
                 for address, length in blocks)
        for chunk in bgp._pack(nlris, bgp.MAX_SIZE - len(bgp.update(attributes))):
            yield bgp.message(bgp.UPDATE, bgp.update(attributes)[19:] + chunk)


def kernel_routes(ns):
    return int(re.search(r"Prefixes: +(\d+)", ns.run("cat", "/proc/net/fib_triestat").stdout)[1])


def load_bird():
    router, feed = net.Namespace("router", router=True), net.Namespace("feed")
    net.cable(router, "eth0", feed, "eth0")
    router.ip("addr add 10.0.0.1/16 dev eth0")
    feed.ip("addr add 10.0.0.2/16 dev eth0")
    bird = router.spawn("bird", "-f", "-c", net.scratch("conf", BIRD_CONFIG),
                        "-s", net.scratch("socket"))
    ktap.defer(bird.kill)  # Or it would take its routes out one by one.
    wire, goal = b"".join(unicast_updates()), kernel_routes(router) + len(realtable.routes())
    address, length, _ = last_sent()
    offered = bgp.capability(1, struct.pack("!HxB", 1, 1))
    offered += bgp.capability(65, struct.pack("!I", fulltable.FEED_ASN))
    peer = bgp.connect(feed, "10.0.0.1").establish(fulltable.FEED_ASN, "10.0.0.2",
                                                   parameters=bytes([2, len(offered)]) + offered)
    start = time.monotonic()
    threading.Thread(target=peer.send, args=(wire, bgp.update(b"")), daemon=True).start()
    # Counting routes walks them all, so it comes after the clock has stopped.
    last = f"{realtable.text(address)}/{length}"
    done = poll(lambda: last in router.run("ip", "route", "get", "fibmatch",
                                           realtable.text(address), check=False).stdout, last)
    ktap.equal(kernel_routes(router), goal, "the number of BIRD's routes")
    return Result(done - start, done - start, memory_mib(bird.pid))


def settle():
    """The kernel takes a namespace's routes apart in the background. Wait for a quiet moment."""
    def idle_ticks():
        return int(pathlib.Path("/proc/stat").read_text().split()[4])
    for _ in range(20):
        before = idle_ticks()
        time.sleep(0.5)
        if idle_ticks() - before > 0.5 * 0.85 * os.sysconf("SC_CLK_TCK") * os.cpu_count():
            return


def benchmark():
    ours, birds = [], []
    for _ in range(ROUNDS):
        for results, load in ((ours, load_4map6), (birds, load_bird)):
            with ktap.scope():
                results.append(load())
            settle()
    version = subprocess.check_output(["bird", "--version"], stderr=subprocess.STDOUT, text=True)
    titles = ("First UPDATE to forwarding, s", "First UPDATE to kernel routes, s", "Memory, MiB")
    report.table(
        (f"{len(realtable.routes()):,} prefixes: median (range) of {ROUNDS}", "4map6",
         f"BIRD {version.split()[-1]}", "4map6 / BIRD"),
        *((title, report.spread(a, digits), report.spread(b, digits), report.ratios(a, b))
          for title, digits, a, b in zip(titles, (1, 1, 0), zip(*ours), zip(*birds))))


report.main("Learning the real IPv4 table over BGP", benchmark)
