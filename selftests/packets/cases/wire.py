# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets from their RFCs' diagrams. Every checksum is computed afresh, never adjusted.

An upper layer is a function of the two addresses that gives (protocol, octets), so the
same one can be put behind either family's header.
"""
import functools
import socket
import struct

DF, MF = 0x4000, 0x2000


@functools.cache
def packed(address):
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def checksum(data):
    number = int.from_bytes(data + bytes(len(data) % 2), "big")
    return -number % 0xffff if number else 0xffff


def put(data, at, value):
    return data[:at] + struct.pack("!H", value) + data[at + 2:]


def filler(size):
    return (bytes(range(1, 252)) * (size // 251 + 1))[:size]


def _summed(proto, data, src, dst):
    return checksum(packed(src) + packed(dst) + struct.pack("!HH", proto, len(data)) + data)


def raw(proto, data):
    return lambda src, dst: (proto, data)


def udp(data=b"datagram", port=4000, check=None):
    def build(src, dst):
        out = struct.pack("!4H", port, 5000, 8 + len(data), 0) + data
        right = _summed(17, out, src, dst) or 0xffff
        return 17, put(out, 6, right if check is None else check)
    return build


def tcp(data=b"", flags=0x10, options=b""):
    def build(src, dst):
        out = struct.pack("!HHIIBBHI", 4000, 80, 1, 2, 80 + len(options) * 4, flags, 512, 0)
        out += options + data
        return 6, put(out, 16, _summed(6, out, src, dst))
    return build


def icmp(kind, code=0, rest=0, body=b""):
    """ICMPv4 or ICMPv6, as the addresses are."""
    def build(src, dst):
        out = struct.pack("!BBHI", kind, code, 0, rest) + body
        if ":" in src:
            return 58, put(out, 2, _summed(58, out, src, dst))
        return 1, put(out, 2, checksum(out))
    return build


def echo(data=b"ping", reply=False, rest=0x12340001):
    return lambda src, dst: icmp(((8, 0), (128, 129))[":" in src][reply], 0, rest, data)(src, dst)


def part(upper, start, end=None):
    def build(src, dst):
        proto, data = upper(src, dst)
        return proto, data[start:end]
    return build


def behind(kind, body, upper):
    """An IPv6 extension header; body is what follows its first two octets."""
    def build(src, dst):
        proto, data = upper(src, dst)
        return kind, bytes([proto, len(body) // 8]) + body + data
    return build


def fragment(upper, start, end=None, ident=0x4321):
    """A Fragment header and that part of upper; with no end it is the last."""
    return behind(44, struct.pack("!HI", start | (end is not None), ident), part(upper, start, end))


def ip4(src, dst, upper, ttl=64, tos=0, ident=0, frag=0, options=b""):
    proto, data = upper(src, dst)
    head = struct.pack("!BBHHHBBH", 0x45 + len(options) // 4, tos, 20 + len(options) + len(data),
                       ident, frag, ttl, proto, 0) + packed(src) + packed(dst) + options
    return put(head, 10, checksum(head)) + data


def ip6(src, dst, upper, ttl=64, tos=0, label=0):
    proto, data = upper(src, dst)
    return struct.pack("!IHBB", 6 << 28 | tos << 20 | label, len(data), proto, ttl) + \
        packed(src) + packed(dst) + data
