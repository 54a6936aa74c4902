# SPDX-License-Identifier: GPL-2.0-or-later
"""UDP and its fragments, built by hand: a guest has no time to import Scapy."""
import random
import socket
import struct

import access

STEP = 400
MORE = 0x2000


def packed(address):
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def checksum(data):
    return struct.pack("!H", 0xffff - int.from_bytes(data + bytes(len(data) % 2)) % 0xffff)


def ip4(source, destination, payload, ident=0, fragment=0, protocol=socket.IPPROTO_UDP):
    head = struct.pack("!BxHHHBB", 0x45, 20 + len(payload), ident, fragment, 64, protocol)
    addresses = packed(source) + packed(destination)
    return head + checksum(head + addresses) + addresses + payload


def ip6(source, destination, protocol, payload):
    return (struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + packed(source) +
            packed(destination) + payload)


def udp(source, destination, data):
    """The ends are pairs of address and port."""
    head = struct.pack("!3H", source[1], destination[1], 8 + len(data))
    pseudo = packed(source[0]) + packed(destination[0]) + b"\0\x11" + head[4:]
    return head + checksum(pseudo + head + data) + data


def noise(seed, size=3 * STEP - 8):
    """By default, what fills three fragments."""
    return random.Random(str(seed)).randbytes(size)


def _pieces(payload):
    return [(at, at + STEP < len(payload), payload[at:at + STEP])
            for at in range(0, len(payload), STEP)]


def fragments(source, destination, data, ident):
    """The datagram as IPv4 packets: one, if it is short."""
    return [ip4(source[0], destination[0], piece, ident, at // 8 | more * MORE)
            for at, more, piece in _pieces(udp(source, destination, data))]


def from_ce(ce, port, destination, data, ident=1, address=None):
    """What the CE would send to the relay, from this port of the shared address."""
    address = address or ce.address
    if ce.network.mode == "encap":
        return [ip6(address, access.RELAY, socket.IPPROTO_IPIP, packet)
                for packet in fragments((access.SHARED, port), destination, data, ident)]
    far = access.behind_dmr(destination[0])
    pieces = _pieces(udp((address, port), (far, destination[1]), data))
    if len(pieces) == 1:
        return [ip6(address, far, socket.IPPROTO_UDP, pieces[0][2])]
    return [ip6(address, far, socket.IPPROTO_FRAGMENT,
                struct.pack("!BxHI", socket.IPPROTO_UDP, at | more, ident) + piece)
            for at, more, piece in pieces]


def send(ns, packets):
    family, at = (socket.AF_INET, 16) if packets[0][0] >> 4 == 4 else (socket.AF_INET6, 24)
    with ns.socket(family, socket.SOCK_RAW, socket.IPPROTO_RAW) as sock:
        for packet in packets:
            destination = packet[at:20 if family == socket.AF_INET else 40]
            sock.sendto(packet, (socket.inet_ntop(family, destination), 0))


def listener(ns, port=0):
    sock = ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.bind(("", port))
    return sock
