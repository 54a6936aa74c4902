# SPDX-License-Identifier: GPL-2.0-or-later
"""Traffic between real hosts, and a tap to see it on a link."""
import concurrent.futures
import functools
import random
import re
import socket
import struct

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
STALL_S = 60


def ping(ns, address, count=3, options=(), timeout=20):
    """Ping until count replies have come. Gives ping's output."""
    out = ns.run("ping", "-n", f"-c{count}", "-i0.02", f"-w{timeout}", *options, address).stdout
    assert int(re.search(r"(\d+) received", out)[1]) >= count and "wrong data" not in out, out
    return out


def answers(ns, address):
    """Whether any of three pings is answered."""
    return ns.run("ping", "-nc3", "-i0.02", "-W0.5", address, check=False).returncode == 0


@functools.lru_cache(1)
def _noise(size):
    return random.Random(size).randbytes(size)


def _send(sender, data):
    """Unlike sendall(), this times out only on a stall."""
    rest = memoryview(data)
    while rest:
        rest = rest[sender.send(rest):]


def _pour(sender, receiver, data):
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        sent, at = pool.submit(_send, sender, data), 0
        while at < len(data):
            more = receiver.recv(1 << 20)
            assert more and data.startswith(more, at), f"the stream differs after octet {at}"
            at += len(more)
        sent.result()


def tcp(client_ns, server_ns, address, size=1 << 20, back=True, options=()):
    """Send size octets, and with back return them. Gives the client as the server saw it.

    options are setsockopt()'s arguments, for both ends.
    """
    listener = server_ns.socket(socket.AF_INET, socket.SOCK_STREAM)
    with listener, client_ns.socket(socket.AF_INET, socket.SOCK_STREAM) as client:
        for sock in (listener, client):
            sock.settimeout(STALL_S)
            for option in options:
                sock.setsockopt(*option)
        listener.bind((address, 0))
        listener.listen()
        client.connect(listener.getsockname())
        server, (seen, _) = listener.accept()
        with server:
            server.settimeout(STALL_S)
            _pour(client, server, _noise(size))
            if back:
                _pour(server, client, _noise(size))
    return seen


def udp(client_ns, server_ns, address, sizes=(0, 1, 512, 1200)):
    """Echo a datagram of each size. Gives the client as the server saw it."""
    server = server_ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.bind((address, 0))
    with server, client_ns.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        client.connect(server.getsockname())
        for size in sizes:
            data = random.Random(size).randbytes(size)
            client.send(data)
            got, seen = server.recvfrom(1 << 16)
            server.sendto(got, seen)
            assert got == data == client.recv(1 << 16), f"a datagram of {size} octets changed"
    return seen[0]


class Tap:
    """Keeps the frames that cross a device, both ways. On a PE it misses what XDP takes."""

    def __init__(self, ns, dev):
        self.sock = ns.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        self.sock.bind((dev, ETH_P_ALL))
        self.sock.setblocking(False)
        self._frames = []

    def frames(self, containing=b""):
        """Every frame so far that holds these octets."""
        try:
            while True:
                self._frames.append(self.sock.recv(1 << 17))
        except BlockingIOError:
            return [frame for frame in self._frames if containing in frame]

    def clear(self):
        self.frames()
        self._frames.clear()


def pcap(frames):
    """The Ethernet frames as a capture file."""
    header = struct.pack("=IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 1 << 17, 1)
    return header + b"".join(struct.pack("=4I", 0, 0, len(f), len(f)) + f for f in frames)
