# SPDX-License-Identifier: GPL-2.0-or-later
"""A PE under numbered traffic, with a rule of each source, and BGP peers that never rest.

  h1 ------- pe1 ------- core ------- feeds
                     echoes what is for any egress
"""
import contextlib
import ipaddress
import itertools
import multiprocessing
import pathlib
import random
import socket
import sys
import threading
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net, topology, traffic  # noqa: E402

__all__ = ["ktap", "net", "topology", "traffic"]

EGRESSES = "2001:db8:e000::/36"
FILE, COMMAND, LEARNT = "198.51.100.0/24", "203.0.113.0/24", "100.64.0.0/20"
STABLE = {FILE: "2001:db8:e001::/96", COMMAND: "2001:db8:e002::/96", LEARNT: "2001:db8:e003::/96"}
IP_MTU_DISCOVER, IPV6_FREEBIND = 10, 78


def host_in(block):
    return ipaddress.ip_network(block)[10]


class Flows:
    """A process that sends numbered datagrams to each stable block, and echoes them from there.

    It waits for each, so that a busy machine overflows no queue: any loss is the PE's.
    """

    def __init__(self, site, pause_s=0.0005, size=64, more=()):
        """more has further flows, as {name: (near end, far end)}."""
        self.pause_s, self.size = pause_s, size
        self.pairs = {block: self._pair(site, block) for block in STABLE} | dict(more)
        context = multiprocessing.get_context("fork")
        self.pipe, far_end = context.Pipe()
        process = context.Process(target=self._run, args=(far_end,))
        process.start()
        far_end.close()
        ktap.defer(process.join)
        ktap.defer(process.kill)

    @staticmethod
    def _pair(site, block):
        near = site.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        far = site.core.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        near.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, 0)
        far.setsockopt(socket.IPPROTO_IPV6, IPV6_FREEBIND, 1)
        far.bind((str(ipaddress.ip_network(STABLE[block])[int(host_in(block))]), 0))
        near.connect((str(host_in(block)), far.getsockname()[1]))
        for sock in (near, far):
            sock.settimeout(5)
        return near, far

    def _exchange(self, near, far, number):
        data = number.to_bytes(8, "big").ljust(self.size, b"\x46")
        near.send(data)
        got, source = far.recvfrom(1 << 16)
        far.sendto(got, source)
        if not got == data == near.recv(1 << 16):
            raise OSError("another datagram came")

    def _run(self, pipe):
        faults = []
        for number in itertools.count(1):
            for block, pair in self.pairs.items():
                try:
                    self._exchange(*pair, number)
                except OSError as error:
                    faults.append(f"datagram {number} of {block}: {error}")
            if pipe.poll(self.pause_s):
                last = pipe.recv()
                pipe.send((2 * number * len(self.pairs), faults))
                if last:
                    return

    def check(self, last=False):
        """Fail if any datagram so far was lost. Gives the number that crossed."""
        self.pipe.send(last)
        crossed, faults = self.pipe.recv()
        ktap.equal(faults, [], "the list of losses")
        return crossed

    def sent(self, last=False):
        """Check, and give the number that each flow has sent each way. With last, that is all."""
        return self.check(last) // (2 * len(self.pairs))


class Feed:
    """A peer that comes back after each loss of its session, and replaces rules at random.

    Its blocks nest, lie around and inside the stable learnt one, and seldom come twice.
    """

    def __init__(self, network, number, stable, graceful, seed, size, pause_s):
        self.ns, self.address = network.attach(f"feed{number}", f"f{number}")
        self.pe_address, self.number, self.asn = network.sites[0].address, number, 65100 + number
        self.stable, self.pause_s, self.random = stable, pause_s, random.Random(seed)
        self.offer = bgp.graceful() if graceful else b""
        self.rules, self.changes = {}, 0
        self._add(size)
        self.lock, self._flap, self._ended = threading.Lock(), False, threading.Event()
        self.frozen = self.away = False  # no changes; no new session
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self):
        self._thread.start()
        ktap.defer(self._thread.join)
        ktap.defer(self._ended.set)

    def flap(self):
        self._flap = True

    def table(self):
        with self.lock:
            return {**self.rules, **self.stable}

    def _add(self, count):
        new = {}
        while len(new) < count:
            length = self.random.choice((14, 16, 19, 22, 24, 24, 24, 24, 27, 32))
            address = 100 << 24 | 64 << 16 | self.random.getrandbits(self.random.choice((13, 22)))
            block = ipaddress.ip_network((address, length), strict=False)
            takes_the_flow = host_in(LEARNT) in block and length >= 20
            if not takes_the_flow and str(block) not in self.rules:
                egress = self.random.randint(1, 4095)
                new[str(block)] = f"2001:db8:e1{self.number:02}:{egress:x}::/96"
        self.rules.update(new)
        return new

    def _announcements(self, rules):
        return bgp.announcements([(via, block) for block, via in rules.items()], [self.asn],
                                 next_hop=self.address)

    def _change(self):
        with self.lock:
            if self.frozen:
                return []
            gone = [(self.rules.pop(block), block)
                    for block in self.random.sample(list(self.rules), 10)]
            self.changes += 2 * len(gone)
            return bgp.withdrawals(gone) + self._announcements(self._add(len(gone)))

    def _session(self, sock):
        sock.settimeout(20)
        sock.connect((self.pe_address, 179))
        sock.sendall(bgp.open_message(self.asn, f"10.0.0.{self.number}", 0, more=self.offer) +
                     bgp.message(bgp.KEEPALIVE))
        if sock.recv(1 << 16)[18:19] != bytes([bgp.OPEN]):
            return
        sock.sendall(b"".join(self._announcements(self.table())) + bgp.update(bgp.unreach()))
        while not self._ended.wait(self.pause_s) and not self._flap:
            sock.settimeout(0)
            with contextlib.suppress(BlockingIOError):
                if not sock.recv(1 << 20):
                    return
            sock.settimeout(20)
            sock.sendall(b"".join(self._change()))

    def _run(self):
        while not self._ended.wait(0.02):
            if self.away:
                continue
            self._flap = False
            with self.ns.entered():
                sock = socket.socket(socket.AF_INET6, socket.SOCK_STREAM)
            with sock, contextlib.suppress(OSError):
                self._session(sock)
                sock.shutdown(socket.SHUT_RDWR)  # the process of the flows may have a copy


class Rig:
    def __init__(self, hook, seed=1, size=500, pause_s=0.01):
        self.hook, self.network = hook, topology.Network(hook=hook, sites=1)
        self.site = self.network.sites[0]
        self.pe, self.daemon = self.site.pe, None
        self.site.core.ip(f"route add local {EGRESSES} dev lo")
        self.feed = Feed(self.network, 1, {LEARNT: STABLE[LEARNT]}, True, seed, size, pause_s)
        self.commands = {COMMAND: STABLE[COMMAND]}
        self.config = net.scratch("conf")
        # What softwires add: {block: MAP prefix}, and routes that belong to no rule.
        self.map_rules, self.more_routes = {}, {"-4": [], "-6": []}

    def configure(self, more="", peers=()):
        self.config.write_text(
            self.site.base_config() + f"prefix add {self.site.mapping}\n"
            f"rule add {FILE} via {STABLE[FILE]}\n" +
            "".join(f"peer add {peer.address} as {peer.asn} passive\n"
                    for peer in (self.feed, *peers)) + more)

    def spawn(self, program=None):
        self.daemon = self.pe.spawn(program or net.program("4map6d"), "-c", self.config)

    def wait_ready(self):
        def ready():
            assert self.daemon.poll() is None, f"4map6d ended:\n{self.daemon.log()}"
            return not self.pe.ctl("status", check=False).returncode
        ktap.wait_for(ready, "ready daemon", 120)

    def start(self, program=None):
        """The first start, up to where each stable flow takes the fast path. Gives its seconds."""
        if not self.config.exists():
            self.configure()
        began = time.monotonic()
        self.spawn(program)
        self.wait_ready()
        seconds = time.monotonic() - began
        for block, via in self.commands.items():
            self.pe.ctl(f"rule add {block} via {via}")
        self.feed.start()
        self.site.wait_for_rule(host_in(LEARNT), prefix=LEARNT)
        self.site.wait_for_route(host_in(LEARNT))
        for neighbour in (self.site.host_address, self.site.next_hop):
            self.pe.run("ping", "-c1", "-w20", neighbour)
        return seconds

    def expected(self):
        """{block: via}, by what the PE was told."""
        return {self.site.block: "local", FILE: STABLE[FILE], **self.commands, **self.map_rules,
                **self.feed.table()}
