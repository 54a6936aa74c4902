# SPDX-License-Identifier: GPL-2.0-or-later
"""One PE between two packet sockets, and the judging of cases against it.

Nothing waits for silence. Cases with the same counters go in one batch, which ends when
the counters have accounted for every packet in it.
"""
import collections
import select
import socket
import time

from cases import base, wire
from lib import ktap, net

ETHERTYPE = {4: b"\x08\x00", 6: b"\x86\xdd"}
PE_MAC, TESTER_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
MACS = bytes.fromhex((PE_MAC + TESTER_MAC).replace(":", ""))
BATCH = 128  # half of a veth's ring
PATIENCE_S = 20


def canonical(packet, want):
    """The packet, less what want leaves open."""
    if packet[0] >> 4 == 4 and want[4:6] == b"\0\0":
        if not wire.checksum(packet[:(packet[0] & 15) * 4]):
            return wire.put(wire.put(packet, 4, 0), 10, int.from_bytes(want[10:12], "big"))
    elif packet[0] >> 4 == 6 and packet[6] == 4 and label(packet):
        inner = canonical(packet[40:], want[40:]) if packet[40:] and want[40:] else packet[40:]
        return bytes([packet[0], packet[1] & 0xf0, 0, 0]) + packet[4:40] + inner
    return packet


def label(packet):
    return int.from_bytes(packet[:4], "big") & 0xfffff


def matches(packet, want):
    unlabelled = packet[0] >> 4 == 6 and packet[6] == 4 and not label(packet)
    return canonical(packet, want) == want and not unlabelled


def show(packets):
    return "".join(f"\n    {len(packet)}: {packet[:128].hex()}" for packet in packets)


class Rig:
    def __init__(self, hook, config=base.CONFIG, routes=base.ROUTES):
        self.hook, self.pe, tester = hook, net.Namespace("pe", router=True), net.Namespace("tester")
        tester.sysctl({"ipv6.conf.default.disable_ipv6": 1})
        self.pe.sysctl({"ipv6.auto_flowlabels": 0})
        self.ports = {}
        for v in (4, 6):
            net.cable(self.pe, f"v{v}", tester, f"t{v}", base.LINK_MTU)
            self.ports[v] = tester.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
            self.ports[v].bind((f"t{v}", int.from_bytes(ETHERTYPE[v], "big")))
        self.pe.ip(f"""link set v4 address {PE_MAC}
                       link set v6 address {PE_MAC}
                       address add {base.ROUTER4}/24 dev v4
                       address add {base.ROUTER6}/64 dev v6
                       neighbour add {base.GATEWAY4} lladdr {TESTER_MAC} dev v4
                       neighbour add {base.GATEWAY6} lladdr {TESTER_MAC} dev v6
                       {routes}""")
        hooks = "".join(f"interface add v{v} hook {hook}\n" for v in (4, 6) if hook != "none")
        self.config = config + hooks
        self.daemon = self.pe.daemon(self.config)
        self.seen = self.latest = collections.Counter()
        self.settle(0)  # the kernel's own multicast may have met the VIF before it had a reader

    def configure(self, commands):
        if commands:
            self.pe.ctl("-batch -", input="\n".join(commands) + "\n")
            ktap.wait_for(lambda: not self.pe.ctl("status", check=False).returncode, "status")

    def send(self, packet):
        self.ports[packet[0] >> 4].send(MACS + ETHERTYPE[packet[0] >> 4] + packet)

    def receive(self, count, timeout=PATIENCE_S):
        """Up to count packets; the router's own multicast is left out."""
        got = []
        ports = list(self.ports.values())
        while len(got) < count and (ready := select.select(ports, [], [], timeout)[0]):
            frame = ready[0].recv(65536)
            if not frame[0] & 1:
                got.append(frame[14:])
        return got

    def counted(self):
        """What has been counted since settle(), by name."""
        now = collections.Counter({
            (place, name.replace("_", "-")): count
            for place, counts in self.pe.query("stats").items()
            for name, count in counts.items() if not name.startswith(("pass_", "link_"))})
        self.latest, by_name = now, collections.Counter()
        for (_, name), count in (now - self.seen).items():
            by_name[name] += count
        return by_name

    def settle(self, total):
        """Wait for that many counts. Returns them by name, and how many the VIF made."""
        deadline = time.monotonic() + PATIENCE_S
        while (by_name := self.counted()).total() < total and time.monotonic() < deadline:
            time.sleep(0.01)
        rise, self.seen = self.latest - self.seen, self.latest
        return by_name, sum(count for (place, _), count in rise.items() if place == "vif")

    def exchange(self, case):
        for packet in case.send:
            self.send(packet)
        got = self.receive(len(case.expect))
        if not all(any(matches(packet, want) for packet in got) for want in case.expect):
            yield f"{case.name}:\n  got{show(got)}\n  expected{show(case.expect)}"

    def batch(self, cases):
        for case in cases:
            yield from self.exchange(case)
        names = ", ".join(case.name for case in cases[:8])
        want = collections.Counter(cases[0].counters.split() * len(cases))
        got, slow = self.settle(want.total())
        if got != want:
            yield f"{names}: counted {dict(got)}, expected {dict(want)}"
        if slow and cases[0].fast and self.hook != "none":
            yield f"{names}: {slow} of {len(cases)} left the fast path"
        if stray := self.receive(BATCH, 0):
            yield f"{names}: also sent{show(stray)}"

    def answers(self, case):
        for packet in case.send:
            self.send(packet)
        self.settle(len(case.counters.split()))
        return len(self.receive(len(case.expect), 1)) == len(case.expect)

    def run(self, suite):
        """Returns the faults."""
        self.pe.sysctl(suite.sysctls)
        ktap.defer(self.pe.sysctl, dict.fromkeys(suite.sysctls, 0))
        ktap.defer(self.configure, suite.undo)
        self.configure(suite.commands)
        for prefix in suite.routes:
            self.pe.ip(f"route replace {prefix} dev 4map6 metric 7")
            ktap.defer(self.pe.ip, f"route del {prefix} dev 4map6 metric 7")
        alike = collections.defaultdict(list)
        for case in suite.cases():
            if suite.sysctls:  # nothing else shows that the daemon has heard of them
                ktap.wait_for(lambda: self.answers(case), f"answer to {case.name}")
            alike[case.counters, case.fast].append(case)
        return [fault for cases in alike.values() for at in range(0, len(cases), BATCH)
                for fault in self.batch(cases[at:at + BATCH])]
