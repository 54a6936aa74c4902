# SPDX-License-Identifier: GPL-2.0-or-later
"""One PE with a choice of links, and a way to ask what becomes of a flow.

                       core     pe1
  h1 -------- lan pe1 ============== core     (sends as 2001:db8:2::/96, and sinks it)
                   |   alt      alt
                  side                        (a native IPv4 neighbour)
"""
import contextlib
import itertools
import socket
import threading

from lib import ktap, net, topology, traffic

HOOKS = ("xdp", "tc")
BLOCK, REMOTE, MAPPING = "198.51.100.0/24", "198.51.100.10", "2001:db8:2::/96"
HOST, SIDE, CORE, ALT = "192.0.2.10", "203.0.113.2", "2001:db8:c1::2", "2001:db8:a1::2"
OUT, IN, NATIVE = "translated_4to6", "translated_6to4", "pass_native"
PORT = 9
_marks = itertools.count()


class Flow:
    def __init__(self, ns, source, destination, size=32):
        self.sock = ns.socket(socket.AF_INET6 if ":" in source else socket.AF_INET,
                              socket.SOCK_DGRAM)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_TRANSPARENT, 1)
        self.sock.setsockopt(socket.IPPROTO_IP, 10, 3)  # IP_MTU_DISCOVER: DF, and learn nothing
        self.sock.bind((source, 0))
        self.destination, self.size = destination, size

    def send(self, mark=b""):
        self.sock.sendto(mark.ljust(self.size, b"."), (self.destination, PORT))

    def keep_up(self):
        """Send until the test ends, so that the fast path's memory of the flow stays in use."""
        stop = threading.Event()

        def run():
            while not stop.wait(0.003):
                with contextlib.suppress(OSError):
                    self.send()
        thread = threading.Thread(target=run)
        thread.start()
        ktap.defer(thread.join)
        ktap.defer(stop.set)
        return self


class Rig:
    def __init__(self, hook):
        self.hook = hook
        network = topology.Network(hook, sites=1)
        self.site, = network.sites
        self.pe, self.host, self.core = self.site.pe, self.site.host, network.core
        self.side = network.namespace("side")
        net.cable(self.pe, "alt", self.core, "alt")
        net.cable(self.pe, "side", self.side, "eth0")
        self.pe.ip("addr add 2001:db8:a1::1/64 dev alt nodad\naddr add 203.0.113.1/24 dev side")
        self.core.ip(f"addr add {ALT}/64 dev alt nodad\nroute add blackhole {MAPPING}")
        self.side.ip(f"addr add {SIDE}/24 dev eth0")
        for ns in (self.host, self.side):
            ns.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("", PORT))
        self.local = self.pe.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.local.bind(("::", PORT))
        self.local.setblocking(False)
        self.taps = {"core": traffic.Tap(self.core, "pe1"), "alt": traffic.Tap(self.core, "alt"),
                     "host": traffic.Tap(self.host, "eth0"), "side": traffic.Tap(self.side, "eth0")}
        self.site.start(f"prefix add {self.site.mapping}\n"
                        f"rule add {BLOCK} via {MAPPING} mode translate")
        self.site.wait_for_route(REMOTE)

    def outward(self, destination=REMOTE, source=HOST, size=32):
        return Flow(self.host, source, destination, size)

    def inward(self, destination=HOST, source=REMOTE, size=32):
        return Flow(self.core, f"2001:db8:2::{source}", f"2001:db8:1::{destination}", size)

    def arrivals(self, flow):
        """Send a datagram. Gives {place: frame} for where it is seen, other than at its sender."""
        mark = b"mark %d;" % next(_marks)
        home = "host" if flow.sock.family == socket.AF_INET else "core"
        for tap in self.taps.values():
            tap.clear()
        flow.send(mark)
        self.pe.run("true")  # gives the VIF a turn; whoever misses a slow packet asks again
        seen = {place: frame for place, tap in self.taps.items() if place != home
                for frame in tap.frames(mark)}
        with contextlib.suppress(BlockingIOError):
            while True:
                if mark in (data := self.local.recv(2048)):
                    seen["local"] = data
        return seen

    def counters(self):
        return self.pe.query("stats").get(self.hook, {})

    def fate(self, flow):
        """The hook's counters that a datagram moves, and the places that it reaches."""
        before, places, after = self.counters(), set(self.arrivals(flow)), self.counters()
        moved = {name for name in after if after[name] != before.get(name, 0)}
        return moved - {"pass_not_ours"}, places

    def expect(self, flow, counter, place):
        """Wait until the flow moves only that counter and reaches only that place, or None."""
        want, fates = ({counter} - {None}, {place} - {None}), []

        def settled():
            fates.append(self.fate(flow))
            return fates[-2:] == [want, want]
        try:
            ktap.wait_for(settled, f"fate {want}")
        except AssertionError as error:
            raise AssertionError(f"{error}; the last was {fates[-1]}") from None

    @contextlib.contextmanager
    def having(self, thing, ns=None):
        """While an ip command with "add" in it is in force."""
        (ns or self.pe).ip(thing)
        try:
            yield
        finally:
            (ns or self.pe).ip(thing.replace(" add ", " del "))

    @contextlib.contextmanager
    def sysctl(self, key, during, after):
        self.pe.sysctl({key: during})
        try:
            yield
        finally:
            self.pe.sysctl({key: after})


shared = ktap.shared(Rig)
