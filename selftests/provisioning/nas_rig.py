# SPDX-License-Identifier: GPL-2.0-or-later
"""A NAS between a client's link and a RADIUS network, and packets built from the RFCs."""
import hashlib
import hmac
import ipaddress
import itertools
import signal
import socket
import struct

from lib import ktap, net

SECRET = b"a secret # of some length"
NAS, AAA = "2001:db8:a::1", "2001:db8:a::2"
GOLD = ("ff0e::db8:0:0/96", "ff3e::db8:0:0/96", "2001:db8:64::/48")
SILVER = ("ff08::db8:0:0/96", None, None)
_xids = itertools.count(1)


def prefix(text):
    if not text:
        return b"\0"
    network = ipaddress.ip_network(text)
    return bytes([network.prefixlen]) + network.network_address.packed[:-(-network.prefixlen // 8)]


def prefix64(prefixes):
    """RFC 8115, figure 1."""
    return b"".join(map(prefix, prefixes))


def u32(value):
    return struct.pack("!I", int(value))


def tlv(kind, value):
    return bytes([kind, len(value) + 2]) + value


def multicast(prefixes):
    """RFC 8658, section 3.3."""
    return tlv(241, b"\x0b" + b"".join(tlv(kind, b"\0" + prefix(text))
                                       for kind, text in zip((19, 20, 21), prefixes) if text))


def radius(code, ident, vector, attrs, secret=SECRET, mac_secret=SECRET):
    """A reply, or with a vector of zeros a CoA. Message-Authenticator is last, if there is one."""
    head = struct.pack("!BBH", code, ident, 20 + len(attrs) + (18 if mac_secret else 0))
    if mac_secret:
        attrs += tlv(80, hmac.digest(mac_secret, head + vector + attrs + tlv(80, bytes(16)), "md5"))
    return head + hashlib.md5(head + vector + attrs + secret).digest() + attrs


def attributes(packet):
    found, rest = {}, packet[20:]
    while rest:
        found[rest[0]], rest = rest[2:rest[1]], rest[rest[1]:]
    return found


def option(code, value=b""):
    return struct.pack("!HH", code, len(value)) + value


def options(data):
    found = {}
    while data:
        code, length = struct.unpack_from("!HH", data)
        found[code], data = data[4:4 + length], data[4 + length:]
    return found


def duid(number):
    return bytes.fromhex("00030001") + number.to_bytes(6, "big")


def message(kind, client, extra=b""):
    return (bytes([kind]) + next(_xids).to_bytes(3, "big") + option(1, duid(client)) +
            option(6, struct.pack("!HH", 113, 32)) + extra)


@ktap.shared
def topology():
    home, nas, aaa = (net.Namespace(name) for name in ("home", "nas", "aaa"))
    net.cable(home, "wan", nas, "access")
    net.cable(nas, "core", aaa, "core")
    home.ip("address add 2001:db8:b::2/64 dev wan nodad")
    nas.ip(f"address add {NAS}/64 dev core nodad\naddress add 192.0.2.1/24 dev core\n"
           "address add 2001:db8:b::1/64 dev access nodad")
    aaa.ip(f"address add {AAA}/64 dev core nodad\n"
           "address add 2001:db8:a::3/64 dev core nodad preferred_lft 0\n"
           "address add 192.0.2.2/24 dev core")
    return home, nas, aaa


def secret_file(secret=SECRET):
    path = net.scratch("secret", secret + b"\r\n")
    path.chmod(0o600)
    return path


class Nas:
    def __init__(self, config="", server=AAA, secret=SECRET):
        text = (f"interface access\nidentifier nas1\ncoa ::\n{config}\n"
                f"server {server} secret-file {secret_file(secret)}\n")
        self.process = topology()[1].spawn(net.program("4map6-nas", sanitized=True), "-c",
                                           net.scratch("cfg", text))
        self.logs("ready")

    def logs(self, text):
        try:
            ktap.wait_for(lambda: text in self.process.log(), f"{text!r} in the log")
        except AssertionError as error:
            raise AssertionError(self.process.log()) from error

    def counter(self, name):
        before = self.process.log().count(": sessions ")
        self.process.send_signal(signal.SIGUSR1)
        ktap.wait_for(lambda: self.process.log().count(": sessions ") > before, "counters")
        return int(self.process.log().rsplit(f"counter {name} ", 1)[1].split()[0])


def bound(ns, address, port):
    sock = ns.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
    sock.bind((address, port))
    return sock
