# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted BGP peer for family 4map6, written from the RFCs and sharing no code with 4map6d.

    peer = bgp.connect(ns, "2001:db8:12::1").establish(asn=65002, router_id="192.0.2.2")
    peer.announce([("2001:db8:2::/96", "198.51.100.0/24")])
    peer.end_of_rib()
    peer.read_table()       # {("2001:db8:1::/96", "192.0.2.0/24"): Update}

A rule is a pair of mapping prefix and IPv4 prefix, as text; the IPv4 prefix may also be a
pair of integers. To time a load, build it first with announcements(), then send() it.
"""
import collections
import contextlib
import functools
import socket
import struct
import threading

from . import ktap

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = 1, 2, 3, 4, 5
ORIGIN, AS_PATH, MED, LOCAL_PREF, MP_REACH, MP_UNREACH, AS4_PATH = 1, 2, 4, 5, 14, 15, 17
AFI, SAFI, ATTRIBUTE, AS_TRANS, MAX_SIZE = 2, 241, 255, 23456, 4096
MODES = {"any": 0, "encap": 1, "translate": 2}
MARKER = b"\xff" * 16

Open = collections.namedtuple("Open", "version asn hold router_id capabilities")


def message(kind, body=b""):
    return MARKER + struct.pack("!HB", 19 + len(body), kind) + body


def capability(code, value=b""):
    return bytes([code, len(value)]) + value


def multiprotocol(afi, safi):
    return capability(1, struct.pack("!HxB", afi, safi))


def graceful(time=120, restarted=False, forwarding=True, families=((AFI, SAFI),)):
    """RFC 4724's capability."""
    tuples = b"".join(struct.pack("!HBB", *family, forwarding << 7) for family in families)
    return capability(64, struct.pack("!H", restarted << 15 | time) + tuples)


def route_refresh(afi=AFI, safi=SAFI):
    return message(ROUTE_REFRESH, struct.pack("!HxB", afi, safi))


def open_message(asn, router_id, hold=90, as4=True, safi=SAFI, version=4, parameters=None,
                 more=b""):
    """more is further capabilities."""
    if parameters is None:
        offered = multiprotocol(AFI, safi) + more
        if as4:
            offered += capability(65, struct.pack("!I", asn))
        parameters = bytes([2, len(offered)]) + offered
    fixed = struct.pack("!BHH4sB", version, asn if asn < 65536 else AS_TRANS, hold,
                        socket.inet_aton(router_id), len(parameters))
    return message(OPEN, fixed + parameters)


def attribute(flags, code, value):
    if len(value) > 255 or flags & 0x10:
        return struct.pack("!BBH", flags | 0x10, code, len(value)) + value
    return bytes([flags, code, len(value)]) + value


def as_sequence(path, as4=True):
    return struct.pack(f"!BB{len(path)}{'I' if as4 else 'H'}", 2, len(path), *path) if path else b""


def path_attributes(path, as4=True, origin=0, med=None, local_pref=None):
    out = attribute(0x40, ORIGIN, bytes([origin]))
    out += attribute(0x40, AS_PATH, as_sequence(path, as4))
    if med is not None:
        out += attribute(0x80, MED, struct.pack("!I", med))
    if local_pref is not None:
        out += attribute(0x40, LOCAL_PREF, struct.pack("!I", local_pref))
    return out


def mapping_attribute(length, mode="any", code=ATTRIBUTE):
    return attribute(0xc0, code, bytes([length, MODES[mode], 0, 0, 0]))


@functools.cache
def _mapping_octets(mapping):
    address, length = mapping.split("/")
    return socket.inet_pton(socket.AF_INET6, address)[:int(length) // 8]


def nlri(mapping, block):
    head = _mapping_octets(mapping)
    if isinstance(block, str):
        address, length = block.split("/")
        tail, length = socket.inet_aton(address), int(length)
    else:
        tail, length = block[0].to_bytes(4, "big"), block[1]
    return bytes([8 * len(head) + length]) + head + tail[:(length + 7) // 8]


def reach(nlris, next_hop="2001:db8::1", safi=SAFI):
    """MP_REACH_NLRI; next_hop is an address, or the field's octets."""
    if isinstance(next_hop, str):
        next_hop = socket.inet_pton(socket.AF_INET6, next_hop)
    return attribute(0x80, MP_REACH,
                     struct.pack("!HBB", AFI, safi, len(next_hop)) + next_hop + b"\0" + nlris)


def unreach(nlris=b"", safi=SAFI):
    return attribute(0x80, MP_UNREACH, struct.pack("!HB", AFI, safi) + nlris)


def update(attributes):
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


def _pack(nlris, room):
    chunk = bytearray()
    for one in nlris:
        if len(chunk) + len(one) > room:
            yield bytes(chunk)
            chunk.clear()
        chunk += one
    if chunk:
        yield bytes(chunk)


def announcements(rules, path, mode="any", next_hop="2001:db8::1", **options):
    """A list of full UPDATEs, one mapping prefix after another. See path_attributes()."""
    groups = collections.defaultdict(list)
    for mapping, block in rules:
        groups[mapping].append(nlri(mapping, block))
    out = []
    for mapping, nlris in groups.items():
        rest = path_attributes(path, **options)
        rest += mapping_attribute(int(mapping.split("/")[1]), mode)
        room = MAX_SIZE - len(update(reach(b"", next_hop) + rest)) - 1
        out += [update(reach(chunk, next_hop) + rest) for chunk in _pack(nlris, room)]
    return out


def withdrawals(rules):
    room = MAX_SIZE - len(update(unreach())) - 1
    return [update(unreach(chunk)) for chunk in _pack((nlri(*rule) for rule in rules), room)]


def _split_nlris(data):
    out, at = [], 0
    while at < len(data):
        end = at + 1 + (data[at] + 7) // 8
        assert end <= len(data), "an NLRI overruns its attribute"
        out.append(data[at:end])
        at = end
    return out


def decode_rule(one, length):
    head, tail = one[1:1 + length // 8], one[1 + length // 8:]
    mapping = socket.inet_ntop(socket.AF_INET6, head.ljust(16, b"\0"))
    block = socket.inet_ntoa(tail.ljust(4, b"\0"))
    return f"{mapping}/{length}", f"{block}/{one[0] - length}"


def decode_open(body):
    version, asn, hold, router_id, length = struct.unpack_from("!BHH4sB", body)
    assert length == len(body) - 10
    rest, offered = body[10:], []
    while rest:
        assert rest[0] == 2
        inner, rest = rest[2:2 + rest[1]], rest[2 + rest[1]:]
        while inner:
            offered.append((inner[0], inner[2:2 + inner[1]]))
            inner = inner[2 + inner[1]:]
    return Open(version, asn, hold, socket.inet_ntoa(router_id), offered)


class Update:
    """attributes maps a type to its value; announced and withdrawn are NLRIs, as octets."""

    def __init__(self, body):
        self.body, self.attributes = body, {}
        assert struct.unpack_from("!HH", body) == (0, len(body) - 4), "IPv4 unicast in an UPDATE"
        rest = body[4:]
        while rest:
            start = 4 if rest[0] & 0x10 else 3
            end = start + int.from_bytes(rest[2:start], "big")
            assert end <= len(rest) and rest[1] not in self.attributes
            self.attributes[rest[1]], rest = rest[start:end], rest[end:]
        value = self.attributes.get(MP_REACH)
        self.announced = _split_nlris(value[5 + value[3]:]) if value else []
        self.withdrawn = _split_nlris(self.attributes.get(MP_UNREACH, b"")[3:])
        self.end_of_rib = list(self.attributes) == [MP_UNREACH] and not self.withdrawn


class Peer:
    """One connection. It closes when the test ends."""

    def __init__(self, sock):
        self.sock, self.asn, self.as4, self.open = sock, None, True, None
        self._input, self._table = bytearray(), {}
        self._read_ahead = 0  # until established, so that another reader can take over from there
        self._lock, self._quiet = threading.Lock(), threading.Event()
        sock.settimeout(60)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        local = sock.getsockname()[0]
        self.next_hop = local if ":" in local else f"::ffff:{local}"
        ktap.defer(self.close)

    def close(self):
        self._quiet.set()
        self.sock.close()

    def send(self, *messages):
        with self._lock:
            self.sock.sendall(b"".join(messages))

    def _fill(self, size):
        while len(self._input) < size:
            data = self.sock.recv(self._read_ahead or size - len(self._input))
            if not data:
                return False
            self._input += data
        return True

    def read(self):
        """The next message as (type, body), or None once the other side has closed."""
        if not self._fill(19):
            return None
        marker, size, kind = struct.unpack_from("!16sHB", self._input)
        assert marker == MARKER and 19 <= size <= MAX_SIZE and self._fill(size), "bad framing"
        body = bytes(self._input[19:size])
        del self._input[:size]
        return kind, body

    def expect(self, kind, skip=(KEEPALIVE,)):
        """The body of the next message, which must be of this type."""
        while (got := self.read()) and got[0] != kind and got[0] in skip:
            pass
        assert got and got[0] == kind, f"got {got or 'a close'}, expected message type {kind}"
        return got[1]

    def notification(self):
        """Read up to a NOTIFICATION and the close after it: (code, subcode, data)."""
        body = self.expect(NOTIFICATION, skip=(OPEN, UPDATE, KEEPALIVE))
        assert self.read() is None, "a message after the NOTIFICATION"
        return body[0], body[1], body[2:]

    def establish(self, asn, router_id, hold=90, as4=True, keepalives=True, **options):
        self.asn, self.as4 = asn, as4
        self.send(open_message(asn, router_id, hold, as4, **options))
        self.open = decode_open(self.expect(OPEN))
        self.send(message(KEEPALIVE))
        self.expect(KEEPALIVE)
        self._read_ahead = 1 << 16
        if keepalives and (hold := min(hold, self.open.hold)):
            threading.Thread(target=self._keep_alive, args=(hold / 4,), daemon=True).start()
        return self

    def _keep_alive(self, interval):
        with contextlib.suppress(OSError):
            while not self._quiet.wait(interval):
                self.send(message(KEEPALIVE))

    def announce(self, rules, path=None, **options):
        self.send(*announcements(rules, [self.asn] if path is None else path,
                                 next_hop=self.next_hop, as4=self.as4, **options))

    def withdraw(self, rules):
        self.send(*withdrawals(rules))

    def end_of_rib(self):
        self.send(update(unreach()))

    def read_update(self):
        got = Update(self.expect(UPDATE))
        for one in got.withdrawn:
            self._table.pop(one, None)
        self._table.update((one, got) for one in got.announced)
        return got

    def table(self):
        """The rules read so far and not withdrawn, each with its Update."""
        return {decode_rule(one, got.attributes[ATTRIBUTE][0]): got
                for one, got in self._table.items()}

    def read_table(self):
        """Read up to End-of-RIB."""
        while not self.read_update().end_of_rib:
            pass
        return self.table()


def _family(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def connect(ns, address, port=179, source=None):
    """Connect from the namespace, as soon as something listens."""
    def attempt():
        sock = ns.socket(_family(address), socket.SOCK_STREAM)
        if source:
            sock.bind((source, 0))
        return sock if sock.connect_ex((address, port)) == 0 else sock.close()
    return Peer(ktap.wait_for(attempt, f"BGP listener at {address}"))


class Listener:
    def __init__(self, ns, address="::", port=179):
        self.sock = ns.socket(_family(address), socket.SOCK_STREAM)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.sock.bind((address, port))
        self.sock.listen()

    def accept(self):
        return Peer(self.sock.accept()[0])
