# SPDX-License-Identifier: GPL-2.0-or-later
"""Hosts' own sockets as sources and receivers, and where each datagram went."""
import collections
import contextlib
import itertools
import random
import select
import socket
import time

from lib import ktap, traffic
from multicast.mesh import MPREFIX, PATIENCE_S, embed

PORT = 5000
IP_ADD_SOURCE_MEMBERSHIP, IP_MULTICAST_ALL = 39, 49
GAP_S = 0.1
_serial = itertools.count()


class Receiver:
    """The host's kernel speaks IGMP for it."""

    def __init__(self, site, group, source=None):
        self.site, self.sock = site, site.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.sock.setsockopt(socket.SOL_SOCKET, traffic.SO_RCVBUFFORCE, 4 << 20)
        self.sock.setsockopt(socket.IPPROTO_IP, IP_MULTICAST_ALL, 0)
        self.sock.bind((group, PORT))
        self.sock.setblocking(False)
        option = IP_ADD_SOURCE_MEMBERSHIP if source else socket.IP_ADD_MEMBERSHIP
        request = b"".join(socket.inet_aton(one) for one in (group, site.source, source) if one)
        self.sock.setsockopt(socket.IPPROTO_IP, option, request)
        self._got = collections.Counter()

    def copies(self, datagram):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._got[self.sock.recv(1 << 16)] += 1
        return self._got[datagram]

    def leave(self):
        self.sock.close()


class Source:
    def __init__(self, mesh, site, group, address=None, ttl=16):
        self.mesh, self.site, self.group, self.address = mesh, site, group, address or site.source
        self.sock = site.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.sock.bind((self.address, 0))
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        self.tree = embed(site.mapping, self.address)

    def send(self, sizes=(100,) * 5):
        """Gives the datagrams, once a later unicast one has reached each other site."""
        datagrams = []
        for size in sizes:
            number = next(_serial)
            datagrams.append(b"datagram%08d" % number + random.Random(number).randbytes(size - 16))
            self.sock.sendto(datagrams[-1], (self.group, PORT))
        for far in self.mesh.sites:
            if far is not self.site:
                self._pass_barrier(far)
        return datagrams

    def _pass_barrier(self, far):
        mark = b"barrier%d" % next(_serial)

        def arrived():
            self.site.barrier.sendto(mark, far.barrier.getsockname())
            while select.select([far.barrier], [], [], 1)[0]:
                if far.barrier.recv(64) == mark:
                    return True
        ktap.wait_for(arrived, f"unicast at h{far.number}", PATIENCE_S)

    def trees(self, datagram):
        """The outer source of each copy on the core link, which must be sent to G'."""
        frames = self.mesh.core.frames(datagram[:16])
        outer = [[socket.inet_ntop(socket.AF_INET6, f[at:at + 16]) for at in (22, 38)]
                 for f in frames if f[0] & 1]
        assert {group for _, group in outer} <= {embed(MPREFIX, self.group)}, outer
        return sorted(source for source, _ in outer)

    def _differences(self, datagrams, receivers, trees):
        """Each receiver has one copy, the core one on each tree, and other sites none."""
        idle = set(self.mesh.sites) - {self.site, *(receiver.site for receiver in receivers)}
        found = []
        for data in datagrams:
            found += [f"h{one.site.number} has {one.copies(data)} copies of {len(data)} octets"
                      for one in receivers if one.copies(data) != 1]
            found += [f"pe{site.number} forwards with no receiver"
                      for site in idle if site.lan.frames(data[:16]) and not site.router]
            if trees is not None and self.trees(data) != sorted(trees):
                found.append(f"the core has {self.trees(data)}, expected {sorted(trees)}")
        return sorted(set(found))

    def check(self, receivers, trees, sizes=(100,) * 10):
        """One burst, of which nothing may be lost or doubled."""
        datagrams = self.send(sizes)
        with contextlib.suppress(AssertionError):
            ktap.wait_for(lambda: all(one.copies(data) for one in receivers for data in datagrams),
                          "delivery", 10)
        differences = self._differences(datagrams, receivers, trees)
        assert not differences, differences
        return datagrams

    def settle(self, receivers, trees):
        """Stream until it goes to just these receivers, by these trees (None for any)."""
        deadline, good = time.monotonic() + PATIENCE_S, 0
        while good < 3:
            datagrams = self.send([100])
            time.sleep(GAP_S)
            differences = self._differences(datagrams, receivers, trees)
            good = 0 if differences else good + 1
            assert not differences or time.monotonic() < deadline, differences
        self.check(receivers, trees)

    def hold(self, receivers, trees, seconds):
        """Stream for longer than some timer of the protocol, and lose nothing."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.check(receivers, trees, [100])
            time.sleep(GAP_S)
