# SPDX-License-Identifier: GPL-2.0-or-later
"""The UDP traffic that tester.py sends, and what a router must make of it."""
import collections
import functools
import socket
import struct

from lib import net
from lib.fulltable import checksum

TESTER_MAC, ROUTER_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
NEAR_BLOCK, FAR_BLOCK = "192.0.2.0/24", "198.51.100.0/24"
NEAR_HOST, FAR_HOST = "192.0.2.10", "198.51.100.10"
NEAR_PREFIX, FAR_PREFIX = "2001:db8:1::", "2001:db8:2::"
# IPv4 lengths. As Ethernet frames with their FCS they are 64, 594 and 1,518 octets.
SIZES = {"64": (46,), "IMIX": (46, 576, 46, 576, 46, 1500, 46, 576, 46, 576, 46, 46)}
# What the core carries, in the order of enum rate_kind, and how much longer it is than IPv4.
GROWTH = {"plain": 0, "translate": 20, "encap": 40}
_ETHERNET = bytes.fromhex((ROUTER_MAC + TESTER_MAC).replace(":", ""))

Traffic = collections.namedtuple("Traffic", "outward sizes destinations", defaults=[None])
Traffic.__doc__ = "outward is from the LAN to the core. Destinations are integers, in a tuple."


def _udp(ends, size):
    header = struct.pack("!3H", 4000, 9, size)
    check = checksum(ends + struct.pack("!2H", socket.IPPROTO_UDP, size) + header)
    return header + struct.pack("!H", check or 0xffff) + bytes(size - 8)


def _ip4(ends, size):
    start = struct.pack("!2B3H2B", 0x45, 0, size, 0, 0x4000, 64, socket.IPPROTO_UDP)
    return start + struct.pack("!H", checksum(start + ends)) + ends + _udp(ends, size - 20)


def _inward(mode, size):
    ends = socket.inet_aton(FAR_HOST) + socket.inet_aton(NEAR_HOST)
    if mode == "plain":
        return b"\x08\x00" + _ip4(ends, size)
    ends6 = b"".join(socket.inet_pton(socket.AF_INET6, address)
                     for address in (FAR_PREFIX + FAR_HOST, NEAR_PREFIX + NEAR_HOST))
    protocol, payload = ((socket.IPPROTO_IPIP, _ip4(ends, size)) if mode == "encap" else
                         (socket.IPPROTO_UDP, _udp(ends6, size - 20)))
    return struct.pack("!HIH2B", 0x86dd, 6 << 28, len(payload), protocol, 64) + ends6 + payload


def _write(packets, longest):
    """As rate_tool.c reads it."""
    record = struct.Struct(f"=I{(len(_ETHERNET) + 2 + longest + 3) // 4 * 4}s")
    slots = (record.pack(len(_ETHERNET) + len(packet), _ETHERNET + packet) for packet in packets)
    return net.scratch("frames", struct.pack("=I", record.size) + b"".join(slots))


@functools.cache
def _outward_file(traffic):
    source, sizes = socket.inet_aton(NEAR_HOST), SIZES[traffic.sizes]
    targets = ([address.to_bytes(4, "big") for address in traffic.destinations]
               if traffic.destinations else [socket.inet_aton(FAR_HOST)])
    return _write((b"\x08\x00" + _ip4(source + target, size)
                   for target in targets for size in sizes), max(sizes))


def file_of(traffic, mode):
    if traffic.outward:
        return _outward_file(traffic)
    sizes = SIZES[traffic.sizes]
    return _write((_inward(mode, size) for size in sizes), max(sizes) + GROWTH[mode])


def expected(traffic, mode, count):
    """The sink's packets of each kind, and its octets, after a whole number of mixes."""
    form, sizes = mode if traffic.outward else "plain", SIZES[traffic.sizes]
    return [*(count * (kind == form) for kind in GROWTH),
            count * (14 + GROWTH[form]) + count // len(sizes) * sum(sizes)]
