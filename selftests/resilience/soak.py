#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Everything at once, lightly and for long: memory and descriptors must stay flat.

                         cache
                           |
  h1 ------- pe1 ------- core ------- feed1, feed2

The first third of the time is warm-up. Each figure's peak in the last third is
compared with its peak in the second.
"""
import contextlib
import os
import pathlib
import random
import re
import socket
import subprocess
import time

from rig import STABLE, Feed, Flows, Rig, ktap, net, topology

SECONDS = 60 * float(os.environ.get("M46_SOAK_MINUTES", 15))
ROUND_S = 1
RULES = 2000
METRICS = ("127.0.0.1", 9646)
RSS_SLACK_KIB = 256  # two of the steps in which malloc grows the heap
LOOKS = ("rule show", "-j rule show", "rule get 100.64.0.10", "stats", "peer show", "cache show",
         "moa show", "interface show", "config show", "trace 192.0.2.10 100.64.0.10")


def process_figures(name, pid):
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return {f"{name} RSS, KiB": int(re.search(r"VmRSS:\s+(\d+)", status)[1]),
            f"{name} descriptors": len(os.listdir(f"/proc/{pid}/fd"))}


class Soak:
    def __init__(self):
        self.rig, self.random = Rig("xdp", size=RULES, pause_s=0.1), random.Random(1)
        self.pe = self.rig.pe
        self.other = Feed(self.rig.network, 2, {}, False, 2, RULES // 4, 0.2)
        self.cache = self.rig.network.start_cache(self.moas())
        self.configure()
        self.rig.start()
        self.other.start()
        self._monitors = contextlib.ExitStack()
        ktap.defer(self._monitors.close)
        self._monitors.enter_context(self.monitor(subprocess.DEVNULL))
        self.flows = {"fast": Flows(self.rig.site, 0.02), "slow": Flows(self.rig.site, 0.1, 2000)}

    def configure(self, more=""):
        self.rig.configure(f"cache add {self.cache.address} port {topology.RTR_PORT}\n"
                           f"metrics add {METRICS[0]} port {METRICS[1]}\n{more}", [self.other])

    @contextlib.contextmanager
    def monitor(self, output):
        with self.pe.entered():
            process = subprocess.Popen([net.program("4map6"), "monitor"], stdout=output,
                                       stderr=subprocess.DEVNULL)
        with process:
            try:
                yield process
                assert process.poll() is None, "a monitor has ended"
            finally:
                process.kill()

    def reload(self, sound):
        rules = "".join(f"rule add {rule}\n" for rule in self.fresh_rules(11))
        self.configure(rules if sound else rules + "rule add nonsense\n")
        done = self.pe.ctl("config reload", check=False)
        ktap.equal(done.returncode == 0, sound, f"{done.stderr}the reload's success")

    def scrape(self):
        with self.pe.entered():
            sock = socket.create_connection(METRICS, 20)
        with sock, sock.makefile("rb") as answer:
            sock.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            assert b"# TYPE" in answer.read(), "no metrics"

    def moas(self):
        """Some of the changing rules are valid, and those inside them invalid."""
        rules = [(block, via) for block, via in self.rig.feed.table().items()
                 if not block.startswith("100.64.")]
        return {**{via: [block] for block, via in self.random.sample(rules, 200)},
                **{via: [block] for block, via in STABLE.items()}}

    def fresh_rules(self, first_octet):
        return [f"{first_octet}.{n >> 8}.{n & 255}.0/24 via 2001:db8:e200:{n:x}::/96"
                for n in self.random.sample(range(1, 1 << 14), 50)]

    def commands(self):
        rules = self.fresh_rules(10)
        self.pe.ctl("-batch -", input="".join(f"rule {verb} {rule}\n"
                                              for verb in ("add", "del") for rule in rules))
        assert self.pe.ctl("rule del 10.255.0.0/16", check=False).returncode

    def round(self, number):
        with self.monitor(subprocess.PIPE) as brief:
            self.commands()
            assert brief.stdout.readline(), "no event"
        self.scrape()
        if number % 2:
            self.reload(sound=number % 10 != 1)
        self.pe.ctl(LOOKS[number % len(LOOKS)])
        if number % 3 == 0:
            self.cache.publish(self.moas())
        if number % 5 == 0:
            (self.other if number % 10 else self.rig.feed).flap()

    def figures(self):
        pid = self.rig.daemon.pid
        maps = {info["map_id"]: int(info["memlock"]) for info in net.bpf_held(pid)
                if "map_id" in info}
        return {**process_figures("4map6d", pid),
                **process_figures("4map6-rpki", self.cache.process.pid),
                "Rule table, KiB": self.pe.query("status")["table_kib"],
                "Other BPF maps, KiB": sum(maps.values()) >> 10}

    def report(self, rounds):
        crossed = {path: flows.check() for path, flows in self.flows.items()}
        changes = self.rig.feed.changes + self.other.changes
        sessions = [peer["sessions"] for peer in self.pe.query("peer show")]
        ktap.note(f"{rounds} rounds, {changes} BGP changes, {sum(sessions)} sessions; "
                  "datagrams, none lost: "
                  f"{crossed['fast']} small and {crossed['slow']} fragmented")
        assert self.rig.site.count("translated_4to6", "xdp") >= crossed["fast"] // 2
        assert self.rig.site.count("translated_4to6", "vif") >= crossed["slow"] // 2
        assert min(sessions) > rounds // 20, "a session did not come and go"
        assert self.pe.query("rule show mov invalid"), "no MOA came into force"


@ktap.test
def memory_and_descriptors_stay_flat():
    soak, thirds, began, number = Soak(), ([], [], []), time.monotonic(), 0
    while (elapsed := time.monotonic() - began) < SECONDS:
        thirds[int(3 * elapsed / SECONDS)].append(soak.figures())
        if number % 60 == 0:
            ktap.note(f"{elapsed:4.0f} s: {soak.figures()}")
        soak.round(number)
        number += 1
        time.sleep(max(0, began + number * ROUND_S - time.monotonic()))
    soak.report(number)
    ktap.note(f"{'Peak in each third':24}{'warm-up':>9}{'second':>9}{'last':>9}")
    grown = []
    for name in thirds[0][0]:
        peaks = [max(sample[name] for sample in third) for third in thirds]
        ktap.note(f"{name:24}" + "".join(f"{peak:9}" for peak in peaks))
        if peaks[2] > peaks[1] + allowance(name, peaks[1]):
            grown.append(name)
    ktap.equal(grown, [], "the list of what grew")


def allowance(name, peak):
    """Clients that have just left may still have descriptors; hidden rules come and go."""
    if "descriptors" in name:
        return 2
    return RSS_SLACK_KIB if "RSS" in name else peak // 100


net.main()
