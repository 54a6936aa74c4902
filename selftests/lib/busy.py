# SPDX-License-Identifier: GPL-2.0-or-later
"""A border router with many peers, and feeds shaped like real ones.

  h1 ------- pe1 ------- core
              |
            peers (scripted, each with an address of its own)

A feed has an attribute set for about six prefixes of one origin AS. Its AS paths, communities
and order are its own.
"""
import collections
import contextlib
import functools
import random
import re
import socket
import threading

from . import bgp, fulltable, ktap, net, realtable, topology

SET_PREFIXES_MAX = 9  # which gives the real table about six to a set
COMMUNITIES = 8
FIRST_ASN = 4_200_000_000
NOTHING = "prefix-list add nothing deny 0.0.0.0/0 le 32"
END_OF_RIB = bgp.update(bgp.unreach())


def asn(number):
    return FIRST_ASN + number


def address(number):
    return f"2001:db8:fe::1:{number:x}"


def mapping(egress):
    return f"2001:db8:{0xe000 + egress % 4096:x}:{egress // 4096:x}::/96".replace(":0::", "::")


class Table:
    """routes are (address, length, origin AS); by default, the real ones."""

    def __init__(self, routes=None):
        by_origin = collections.defaultdict(list)
        for start, length, origin in routes or realtable.with_origins():
            by_origin[origin].append((start, length))
        self.origins = {origin: number for number, origin in enumerate(by_origin)}
        self.sets = [(origin, blocks[at:at + SET_PREFIXES_MAX])
                     for origin, blocks in by_origin.items()
                     for at in range(0, len(blocks), SET_PREFIXES_MAX)]
        self.count = sum(len(blocks) for _, blocks in self.sets)
        self._nlris = functools.cache(self._encode)

    @classmethod
    def made_up(cls, count, origins):
        """count /24s from 20.0.0.0 on, dealt out to the origins."""
        return cls([(0x14000000 + (n << 8), 24, 1 + n % origins) for n in range(count)])

    def _encode(self, egress_of):
        if egress_of:
            return [b"".join(bgp.nlri(mapping(egress_of(origin)), block) for block in blocks)
                    for origin, blocks in self.sets]
        return [b"".join(bytes([length]) + start.to_bytes(4, "big")[:(length + 7) // 8]
                         for start, length in blocks) for _, blocks in self.sets]

    def order(self, number):
        """The indexes of the sets, as that peer sends them."""
        return random.Random(number).sample(range(len(self.sets)), len(self.sets))

    def _attributes(self, number):
        rng = random.Random(-1 - number)
        for index in self.order(number):
            origin = self.sets[index][0]
            transit = [100_000 + rng.randrange(20_000) for _ in range(1 + rng.randrange(3))]
            # The real table has private origins, and one could be the router's own AS.
            path = [asn(number), *transit, origin + 1_000_000 * (64495 < origin < 65536)]
            tags = rng.randbytes(4 * (1 + rng.randrange(4))).replace(b"\xff", b"\x01")
            yield index, bgp.path_attributes(path) + bgp.attribute(0xc0, COMMUNITIES, tags)

    def feed(self, number, egress_of):
        """UPDATEs of family 4map6, and End-of-RIB. egress_of maps an origin AS to a number."""
        nlris, tail = self._nlris(egress_of), bgp.mapping_attribute(96)
        next_hop = socket.inet_pton(socket.AF_INET6, address(number))
        return b"".join(bgp.update(bgp.reach(nlris[index], next_hop) + attributes + tail)
                        for index, attributes in self._attributes(number)) + END_OF_RIB

    def unicast_feed(self, number, next_hop):
        """The same as IPv4 unicast."""
        nlris, tail = self._nlris(None), bgp.attribute(0x40, 3, socket.inet_aton(next_hop))
        return b"".join(bgp.message(bgp.UPDATE, bgp.update(attributes + tail)[19:] + nlris[index])
                        for index, attributes in self._attributes(number)) + bgp.update(b"")

    def last_sent(self, number, wanted=lambda origin: True):
        """(address, origin) of the last /24 of that feed that no longer prefix hides."""
        longer = {start for _, blocks in self.sets for start, length in blocks if length > 24}
        return next((start, self.sets[index][0]) for index in reversed(self.order(number))
                    for start, length in reversed(self.sets[index][1])
                    if length == 24 and start not in longer and wanted(self.sets[index][0]))


def by_origin(origin):
    return origin % realtable.EGRESSES


def send(peer, wire):
    """In the background."""
    def run():
        with contextlib.suppress(OSError):
            peer.send(wire)
    peer.sock.settimeout(600)  # It bounds the whole of sendall().
    threading.Thread(target=run, daemon=True).start()


class Router:
    """peers holds the further words of each peer's "peer add"."""

    def __init__(self, peers, config="", **network):
        self.site, = topology.Network(sites=1, **network).sites
        self.pe, self.ns = self.site.pe, net.Namespace("peers")
        net.cable(self.pe, "peers", self.ns, "eth0", offload=True)
        self.pe.ip("addr add 2001:db8:fe::1/64 dev peers nodad")
        self.ns.ip("\n".join(f"addr add {address(n)}/64 dev eth0 nodad" for n in range(len(peers))))
        lines = [f"peer add {address(n)} as {asn(n)} passive {words}"
                 for n, words in enumerate(peers)]
        self.site.start("\n".join([f"prefix add {self.site.mapping}", NOTHING, config, *lines]))
        fulltable.pin_neighbours(self.site)

    def connect(self, number, **options):
        peer = bgp.connect(self.ns, "2001:db8:fe::1", source=address(number))
        return peer.establish(asn(number), f"10.1.{number // 256}.{number % 256}", **options)

    def shown(self, number):
        return self.pe.query(f"peer show {address(number)}")[0]

    def learn(self, number, wire):
        """Returns the peer once its End-of-RIB has been taken."""
        peer = self.connect(number)
        send(peer, wire)
        ktap.wait_for(lambda: self.shown(number)["end_of_rib"], f"feed {number}", 300)
        return peer

    def metrics(self):
        """Those with no labels, less their "m46_"."""
        return {name: float(value) for name, value
                in re.findall(r"^m46_(\w+) (\S+)$", self.pe.ctl("metrics").stdout, re.M)}
