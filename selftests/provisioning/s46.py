# SPDX-License-Identifier: GPL-2.0-or-later
"""DHCPv6 options, built from the figures of RFCs 3633, 7598 and 8115, and a server of them."""
import ipaddress
import socket
import struct
import threading

from lib import ktap

MAPE, MAPT, LW, PRIORITY, PREFIX64 = 94, 95, 96, 111, 113
SOLICIT, ADVERTISE, REPLY, RELEASE = 1, 2, 7, 8


def option(code, *parts):
    value = b"".join(parts)
    return struct.pack("!HH", code, len(value)) + value


def options(data):
    while data:
        code, size = struct.unpack_from("!HH", data)
        yield code, data[4:4 + size]
        data = data[4 + size:]


def packed(address):
    return ipaddress.ip_address(address).packed


def prefix(text):
    address, bits = (text or "::/0").split("/")
    return bytes([int(bits)]) + packed(address)[:(int(bits) + 7) // 8]


def ports(offset, bits=0, psid=0):
    return option(93, struct.pack("!BBH", offset, bits, psid << 16 - bits))


def rule(block, prefix6, ea_len, *more, fmr=False):
    address, bits = block.split("/")
    return option(89, bytes([fmr, ea_len, int(bits)]), packed(address), prefix(prefix6), *more)


def br(address):
    return option(90, packed(address))


def dmr(text):
    return option(91, prefix(text))


def binding(address, prefix6, *more):
    return option(92, packed(address), prefix(prefix6), *more)


def prefix64(asm=None, ssm=None, unicast=None):
    return option(PREFIX64, prefix(asm), prefix(ssm), prefix(unicast))


def ia_pd(iaid, lifetimes, renew_s=1):
    """lifetimes has seconds for each prefix."""
    return option(25, iaid, struct.pack("!II", renew_s, renew_s + 1), *(
        option(26, struct.pack("!IIB", life, life, int(text.split("/")[1])),
               packed(text.split("/")[0])) for text, life in lifetimes.items()))


class Server:
    """Gives any client on the link the prefixes of lease[0], and what it asks for of lease[1]."""

    def __init__(self, ns, dev, lease):
        self.lease, self.heard, self.ending = lease, [], False
        self.sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.sock.bind(("::", 547))
        self.sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                             packed("ff02::1:2") + struct.pack("=I", ns.link(dev)["ifindex"]))
        self.sock.settimeout(0.1)
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()
        ktap.defer(self.stop)

    def stop(self):
        self.ending = True
        self.thread.join()

    def answer(self, request):
        asked, (lifetimes, offered) = dict(options(request[4:])), self.lease
        codes = {code for code, in struct.iter_unpack("!H", asked.get(6, b""))}
        head = bytes([ADVERTISE if request[0] == SOLICIT else REPLY]) + request[1:4]
        head += option(1, asked[1]) + option(2, bytes.fromhex("00030001020000000001"))
        if request[0] == RELEASE:
            return head + option(13, bytes(2))
        return head + option(7, b"\xff") + ia_pd(asked[25][:4], lifetimes) + b"".join(
            option(code, value) for code, value in options(offered) if code in codes)

    def serve(self):
        while not self.ending:
            try:
                request, client = self.sock.recvfrom(65535)
            except TimeoutError:
                continue
            self.sock.sendto(self.answer(request), client)
            self.heard.append(request[0])
