# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted peer of any family, which keeps the attributes that it hears with their flags."""
import ipaddress
import struct
import time

from speaker import BLOCK, HERE, IDENTITY, VIA, Speaker, address, bgp

X = bytes.fromhex
FAMILIES = {"4map6": (2, 241), "ipv6": (2, 1), "srv6": (1, 1), "ipv4": (1, 1)}
EXTENDED_NEXT_HOP = bgp.capability(5, struct.pack("!3H", 1, 1, 2))
NLRI, MAPPING = bgp.nlri(VIA, BLOCK), bgp.mapping_attribute(96)


def packed(text):
    return ipaddress.ip_address(text).packed


def block(text):
    """The NLRI of IPv4 unicast."""
    return bgp.nlri("::/0", text)


def path(*numbers):
    return 0x40, bgp.as_sequence(numbers)


def relayed(origin, as_path):
    return bgp.attribute(0xc0, 255, bytes([96, 0, 1, origin, len(as_path)]) + as_path)


def split_nlris(data):
    at = 0
    while at < len(data):
        start, at = at, at + 1 + (data[at] + 7) // 8
        assert at <= len(data), "an NLRI overruns its field"
        yield data[start:at]


def split_attributes(data):
    out = {}
    while data:
        start = 4 if data[0] & 0x10 else 3
        end = start + int.from_bytes(data[2:start], "big")
        assert end <= len(data) and data[1] not in out
        out[data[1]], data = (data[0] & ~0x10, data[start:end]), data[end:]
    return out


def p_router(config):
    router = Speaker()
    router.daemon = router.ns.daemon(IDENTITY + config, sanitized=True)
    return router


def peers(*lines):
    """The first is peer 2."""
    return "".join(f"peer add {address(n)} passive {line}\n" for n, line in enumerate(lines, 2))


class Neighbour:
    """table maps (AFI, SAFI, NLRI) to {type: (flags, value), "next hop": octets}."""

    def __init__(self, router, number, *families, asn=None, as4=True, extended=True, link=None):
        self.family, self.asn, self.as4 = FAMILIES[families[0]], asn or 65000 + number, as4
        self.table, self.ended, self.updates = {}, set(), 0
        self.next_hop = packed(address(number))
        offered = b"".join(bgp.multiprotocol(*FAMILIES[name]) for name in families)
        offered += EXTENDED_NEXT_HOP if extended else b""
        offered += bgp.capability(65, struct.pack("!I", self.asn)) if as4 else b""
        if not link:
            router.wait(number, lambda shown: shown["state"] != "established")
        self.link = (link or bgp.connect(router.far, HERE, source=address(number))).establish(
            self.asn, f"192.0.2.{number}", parameters=bytes([2, len(offered)]) + offered)
        self.link.sock.settimeout(20)

    def announce(self, nlris=NLRI, more=MAPPING, via=None, family=None, **options):
        """via is the AS path."""
        head = struct.pack("!HBB", *FAMILIES.get(family, self.family), len(self.next_hop))
        reach = bgp.attribute(0x80, bgp.MP_REACH, head + self.next_hop + b"\0" + nlris)
        common = bgp.path_attributes([self.asn] if via is None else via, self.as4, **options)
        self.link.send(bgp.update(reach + common + more))

    def withdraw(self, nlris=NLRI, family=None):
        head = struct.pack("!HB", *FAMILIES.get(family, self.family))
        self.link.send(bgp.update(bgp.attribute(0x80, bgp.MP_UNREACH, head + nlris)))

    def plain(self, nlris=b"", attributes=b"", withdrawn=b""):
        self.link.send(bgp.message(bgp.UPDATE, struct.pack("!H", len(withdrawn)) + withdrawn +
                                   struct.pack("!H", len(attributes)) + attributes + nlris))

    def read(self):
        body = self.link.expect(bgp.UPDATE)
        self.updates += 1
        middle = 2 + int.from_bytes(body[:2], "big")
        end = middle + 2 + int.from_bytes(body[middle:middle + 2], "big")
        attributes = split_attributes(body[middle + 2:end])
        gone, come, leaving, coming = body[2:middle], body[end:], (1, 1), (1, 1)
        if value := attributes.pop(bgp.MP_UNREACH, (0, b""))[1]:
            leaving, gone = struct.unpack_from("!HB", value), value[3:]
        if value := attributes.pop(bgp.MP_REACH, (0, b""))[1]:
            coming, come = struct.unpack_from("!HB", value), value[5 + value[3]:]
            attributes["next hop"] = value[4:4 + value[3]]
        if not gone and not come:
            self.ended.add(leaving)
        for one in split_nlris(gone):
            self.table.pop((*leaving, one), None)
        self.table.update(((*coming, one), attributes) for one in split_nlris(come))

    def read_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "no expected UPDATE"
            self.read()

    def hears(self, nlri=NLRI, such=lambda attributes: True, family=None):
        key = (*FAMILIES.get(family, self.family), nlri)
        self.read_until(lambda: key in self.table and such(self.table[key]))
        return self.table[key]

    def holds(self, *nlris):
        """Read until the table is exactly these."""
        self.read_until(lambda: {key[2] for key in self.table} == set(nlris))

    def whole_table(self):
        self.read_until(lambda: self.family in self.ended)
        return {key[2] for key in self.table}
