# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted RTR cache and router, written from RFC 8210 and sharing no code with the product.

    cache = rtr.Listener(ns, "::1", 323).accept()
    cache.expect(rtr.RESET_QUERY)
    cache.respond(rtr.moa("2001:db8:2::/96", ["198.51.100.0/24"]))

    answer = rtr.connect(ns, "::1", 323).ask()      # .announced, .withdrawn, .serial

A tuple is (mapping prefix, (IPv4 prefix, ...)), all as text. A ROA is (prefix, max length, AS).
"""
import collections
import socket
import struct

from . import ktap

NOTIFY, SERIAL_QUERY, RESET_QUERY, RESPONSE, IPV4, IPV6 = 0, 1, 2, 3, 4, 6
END, CACHE_RESET, ROUTER_KEY, ERROR, MOA = 7, 8, 9, 10, 250
(CORRUPT, INTERNAL, NO_DATA, INVALID_REQUEST, BAD_VERSION, BAD_TYPE, UNKNOWN_WITHDRAWAL,
 DUPLICATE, UNEXPECTED_VERSION) = range(9)
SESSION = 4646

Pdu = collections.namedtuple("Pdu", "type word body raw")
Answer = collections.namedtuple("Answer", "session serial timers announced withdrawn")


def pdu(kind, word=0, body=b"", version=1, length=None):
    return struct.pack("!BBHI", version, kind, word,
                       8 + len(body) if length is None else length) + body


def _prefix(text):
    address, length = text.split("/")
    return socket.inet_pton(_family(address), address), int(length)


def moa(mapping, blocks, flags=1, padded=False, count=None, kind=MOA, version=1):
    """Entries are left in the order given; padded ones have 8 octets, as in the draft's figure."""
    address, length = _prefix(mapping)
    body = bytes([flags, length, len(blocks) if count is None else count, 0]) + address
    for address, length in map(_prefix, blocks):
        body += bytes([length]) + bytes(3 * padded) + address
    return pdu(kind, 0, body, version)


def roa(prefix, max_length, asn=64496, flags=1, version=1):
    address, length = _prefix(prefix)
    return pdu(IPV4 if len(address) == 4 else IPV6, 0,
               bytes([flags, length, max_length, 0]) + address + struct.pack("!I", asn), version)


def notify(serial, session=SESSION, version=1):
    return pdu(NOTIFY, session, struct.pack("!I", serial), version)


def serial_query(session, serial):
    return pdu(SERIAL_QUERY, session, struct.pack("!I", serial))


def end_of_data(serial, session=SESSION, timers=(3600, 600, 7200)):
    return pdu(END, session, struct.pack("!4I", serial, *timers))


def error(code, quote=b"", text=b"", version=1):
    return pdu(ERROR, code, b"".join(struct.pack("!I", len(f)) + f for f in (quote, text)), version)


def old_response(*payloads, serial=1):
    """In version 0 (RFC 6810), whose End of Data has no timers."""
    end = pdu(END, SESSION, struct.pack("!I", serial), 0)
    return pdu(RESPONSE, SESSION, version=0) + b"".join(payloads) + end


def response(*payloads, serial=1, session=SESSION, **options):
    return pdu(RESPONSE, session) + b"".join(payloads) + end_of_data(serial, session, **options)


def decode_moa(got):
    """(announced, tuple), of a PDU that must be exactly as a cache is to send it."""
    flags, length, count, zero, address = struct.unpack_from("!4B16s", got.body)
    assert flags < 2 and count and not zero and not got.word and len(got.raw) == 28 + 5 * count
    entries = [(addr, bits) for bits, addr in struct.iter_unpack("!B4s", got.body[20:])]
    assert entries == sorted(set(entries)), "not in canonical order"
    return flags, (f"{socket.inet_ntop(socket.AF_INET6, address)}/{length}",
                   tuple(f"{socket.inet_ntoa(addr)}/{bits}" for addr, bits in entries))


def decode_roa(got):
    size = 4 if got.type == IPV4 else 16
    flags, length, max_length, zero, address, asn = struct.unpack(f"!4B{size}sI", got.body)
    assert flags < 2 and not zero and not got.word
    text = socket.inet_ntop(socket.AF_INET if size == 4 else socket.AF_INET6, address)
    return flags, (f"{text}/{length}", max_length, asn)


def mutate(rng, data):
    """data with a few octets changed, added or removed."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at:at + rng.choice((0, 1, 1, 1))] = rng.randbytes(rng.choice((0, 1, 1, 1)))
    return bytes(data)


class Connection:
    """Either end. It closes when the test ends. What it reads must be of .version."""
    version = 1

    def __init__(self, sock):
        self.sock, self._input = sock, sock.makefile("rb")
        sock.settimeout(30)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        ktap.defer(self.close)

    def close(self):
        self._input.close()
        self.sock.close()

    def send(self, *pdus):
        self.sock.sendall(b"".join(pdus))

    def read(self):
        """The next Pdu, or None once the other side has closed."""
        if not (header := self._input.read(8)):
            return None
        version, kind, word, length = struct.unpack("!BBHI", header)
        body = self._input.read(length - 8)
        assert version == self.version and len(body) == length - 8, "bad framing"
        return Pdu(kind, word, body, header + body)

    def expect(self, kind):
        got = self.read()
        assert got and got.type == kind, f"got {got or 'a close'}, expected PDU type {kind}"
        return got

    def error_report(self):
        """Read an Error Report and the close after it: (code, quoted PDU)."""
        got = self.expect(ERROR)
        quote = got.body[4:4 + int.from_bytes(got.body[:4], "big")]
        text = got.body[8 + len(quote):].decode()
        assert text and got.raw == error(got.word, quote, text.encode())
        assert self.read() is None, "a PDU after the Error Report"
        return got.word, quote

    def finish(self):
        """Stop sending, and return all that the other side says before it closes."""
        self.sock.shutdown(socket.SHUT_WR)
        return list(iter(self.read, None))

    def respond(self, *payloads, **options):
        self.send(response(*payloads, **options))

    def ask(self, since=None, kind=MOA):
        """Send a Reset Query, or a Serial Query from an earlier Answer."""
        query = serial_query(since.session, since.serial) if since else pdu(RESET_QUERY)
        self.send(bytes([self.version]) + query[1:])
        return self.answer(kind)

    def answer(self, kind=MOA):
        """The next Answer, or None for a Cache Reset."""
        first, changes = self.read(), ([], [])
        if first.raw == pdu(CACHE_RESET, version=self.version):
            return None
        assert first.raw == pdu(RESPONSE, first.word, version=self.version), first
        while (got := self.read()).type in (kind, IPV4, IPV6):
            flags, one = decode_moa(got) if got.type == kind else decode_roa(got)
            changes[flags].append(one)
        assert (got.type, got.word) == (END, first.word), got
        serial, *timers = struct.unpack("!4I" if self.version else "!I", got.body)
        return Answer(got.word, serial, tuple(timers), changes[1], changes[0])


def _family(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def connect(ns, address, port):
    sock = ns.socket(_family(address), socket.SOCK_STREAM)
    sock.connect((address, port))
    return Connection(sock)


class Listener:
    def __init__(self, ns, address="::", port=323):
        self.sock = ns.socket(_family(address), socket.SOCK_STREAM)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.sock.bind((address, port))
        self.sock.listen()

    def accept(self):
        return Connection(self.sock.accept()[0])
