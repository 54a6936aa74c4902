# SPDX-License-Identifier: GPL-2.0-or-later
"""A client of the module's netlink family. The numbers are spelt out, since they are ABI."""
import collections
import ipaddress
import socket
import struct

SETTINGS_SET, PREFIX_ADD, PREFIX_DEL, SID_ADD, SID_DEL = 2, 3, 4, 6, 7
RULE_ADD, RULE_DEL, RULE_GET, SETTINGS_DEL, SOURCE_ADD, SOURCE_DEL = 9, 10, 11, 18, 19, 20
GUARD_SET, GUARD_FLUSH = 24, 25
CHANGES = (SETTINGS_SET, SETTINGS_DEL, PREFIX_ADD, PREFIX_DEL, SID_ADD, SID_DEL, RULE_ADD,
           RULE_DEL, SOURCE_ADD, SOURCE_DEL, GUARD_SET, GUARD_FLUSH)
PREFIX, LOCAL, VIA, MODE, BATCH = 1, 2, 3, 6, 7 | 0x8000
ACK, DUMP = 4, 0x300
_ERROR, _DONE, _CONTROLLER = 2, 3, 16
_SOL_NETLINK, _ADD_MEMBERSHIP, _CAP_ACK, _EXT_ACK = 270, 1, 10, 11

Answer = collections.namedtuple("Answer", "errno text replies")


def attr(kind, value=b""):
    value = struct.pack("I", value) if isinstance(value, int) else value
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)


def attrs(data):
    found = {}
    while data:
        length, kind = struct.unpack_from("HH", data)
        found[kind & 0x3fff], data = data[4:length], data[length + 3 & ~3:]
    return found


def prefix(text):
    network = ipaddress.ip_network(text)
    return network.network_address.packed + bytes([network.prefixlen, 0, 0, 0])


class Client:
    def __init__(self, ns):
        self.sock = ns.socket(socket.AF_NETLINK, socket.SOCK_RAW, 16)
        self.sock.bind((0, 0))
        for option in (_CAP_ACK, _EXT_ACK):
            self.sock.setsockopt(_SOL_NETLINK, option, 1)
        self._queue = collections.deque()
        self.family = _CONTROLLER
        self._about = self.ask(3, attr(2, b"4map6\0")).replies[0]
        self.family, = struct.unpack("H", self._about[1])

    def subscribe(self):
        group = attrs(attrs(self._about[7])[1])
        assert group[1] == b"changes\0", group
        self.sock.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, group[2])

    def send(self, payload, flags=ACK):
        self.sock.send(struct.pack("IHHII", 16 + len(payload), self.family, 1 | flags, 1, 0)
                       + payload)

    def receive(self):
        """The next message's type and payload."""
        data = b"" if self._queue else self.sock.recv(1 << 16)
        while data:
            length, kind = struct.unpack_from("IH", data)
            self._queue.append((kind, data[16:length]))
            data = data[length + 3 & ~3:]
        return self._queue.popleft()

    def answer(self):
        replies = []
        while (message := self.receive())[0] not in (_ERROR, _DONE):
            replies.append(attrs(message[1][4:]))
        kind, body = message
        text = attrs(body[20 if kind == _ERROR else 4:]).get(1, b"").rstrip(b"\0").decode()
        return Answer(-struct.unpack_from("i", body)[0], text, replies)

    def ask(self, command, body=b"", flags=ACK):
        self.send(bytes([command, 1, 0, 0]) + body, flags)
        return self.answer()
