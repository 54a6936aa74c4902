#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Rules, links, namespaces and the module come and go under traffic.

  h1 --- pe1 --- core --- pe2 --- h2

The harness fails any test during which the kernel warns.
"""
import contextlib
import pathlib
import socket
import struct
import subprocess
import sys
import threading

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import genl, rig  # noqa: E402
from kmod.genl import attr  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

RELOADS = 20
# Caches drift by less than this. One link holds more.
SLACK_KIB = 3072


@ktap.shared
def network():
    return topology.Network(hook=None, offload=True)


def start():
    one, two = network().sites
    rig.standalone(one, two, "encap")
    rig.standalone(two, one)
    return one, two


class Stream:
    """Datagrams from h1 to h2, until it is closed or the test ends."""

    def __init__(self, *also):
        one, two = network().sites
        self.sent, self._stop = 0, threading.Event()
        self.server = two.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.server.setsockopt(socket.SOL_SOCKET, traffic.SO_RCVBUFFORCE, 64 << 20 if also else 1)
        self.server.bind((two.host_address, 0))
        self._client = one.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._to = [self.server.getsockname(), *((address, 9) for address in also)]
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        ktap.defer(self.close)

    def _run(self):
        while not self._stop.wait(0.005) and self.sent < 20_000:
            for to in self._to:
                self._client.sendto(bytes(2000 if self.sent % 8 == 0 else 20), to)
            self.sent += 1

    def close(self):
        self._stop.set()
        self._thread.join()

    def flows(self):
        self.server.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while self.server.recv(1):
                pass
        self.server.settimeout(30)
        self.server.recv(1)


def sleeps_in_churn(client):
    """How often this thread slept meanwhile. Each wait for RCU is one such time."""
    def sleeps():
        status = pathlib.Path("/proc/thread-self/status").read_text()
        return int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])
    before = sleeps()
    churn(client)
    return sleeps() - before


def churn(client, count=1100):
    """Each rule has chunks and an egress of its own, and is added and deleted by itself."""
    for command in (genl.RULE_ADD, genl.RULE_DEL) * 2:
        for n in range(count):
            body = attr(genl.PREFIX, struct.pack("!BHBB3x", 10, n, 1, 32))
            if command == genl.RULE_ADD:
                body += attr(genl.VIA, struct.pack("!IHH8xB3x", 0x20010db8, 9, n, 96))
            ktap.equal(client.ask(command, body).errno, 0, "error")


@ktap.test
def rules_added_one_by_one_wait_for_nothing_and_cost_other_flows_nothing():
    one, two = start()
    ktap.defer(rig.unload)
    one.pe.ip("route add 10.0.0.0/8 dev 4map6")
    one.core.ip("route add blackhole 2001:db8:9::/48")
    traffic.ping(one.host, two.host_address)
    client = genl.Client(one.pe)
    client.sock.settimeout(None)
    sleeps = sleeps_in_churn(client)
    assert sleeps < 100, f"{sleeps} waits in 4,400 changes"
    stream = Stream("10.0.1.1", "10.4.0.1")
    churn(client)
    stream.close()
    assert stream.sent
    for _ in range(stream.sent):
        stream.server.recv(1)
    ktap.note(f"{sleeps} waits in 4,400 changes; {stream.sent} datagrams, none lost")


def hold_a_fragment(one, two):
    """Leave the first of an outer packet's fragments with pe2, for it to free."""
    ends = (socket.inet_pton(socket.AF_INET6, f"2001:db8:{site.number}::{site.host_address}")
            for site in (one, two))
    packet = struct.pack("!IHBB16s16sBBHI", 6 << 28, 1008, 44, 64, *ends, 4, 0, 1, 7) + bytes(1000)
    with one.core.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_RAW) as sock:
        sock.sendto(packet, (f"2001:db8:2::{two.host_address}", 0))


@ktap.test
def the_link_is_deleted_under_traffic():
    one, two = start()
    ktap.defer(rig.unload)
    stream, held = Stream(), rig.vmalloc_kib()
    for _ in range(3):
        hold_a_fragment(one, two)
        stream.flows()
        two.pe.ip("link del 4map6")
        assert rig.vmalloc_kib() < held
        rig.standalone(two, one)
    stream.flows()
    ktap.equal(rig.vmalloc_kib(), held, "KiB held")


@ktap.test
def its_namespace_is_deleted_under_traffic():
    one, two = network().sites
    rig.load()
    held, stream = rig.vmalloc_kib(), Stream()
    for _ in range(3):
        with ktap.scope():
            pe = net.Namespace("doomed", router=True)
            rig.add_link(pe, [two.block])
            one.pe.ip(f"link add doomed up type veth peer name lan netns {pe.name}\n"
                      "addr add 10.9.0.1/24 dev doomed")
            pe.ip("link set lan up\naddr add 10.9.0.2/24 dev lan")
            rig.batch(pe, f"prefix add {one.mapping}\nrule add {two.block} via {two.mapping}\n")
            one.pe.ip(f"route add {two.block} via 10.9.0.2")
            ktap.wait_for(lambda: pe.query("stats")["vif"]["translated_4to6"], "traffic")
            assert rig.vmalloc_kib() > held
        ktap.wait_for(lambda: rig.vmalloc_kib() == held, "return of the link's memory", 60)
    stream.close()


@ktap.test
def the_module_is_unloaded_and_loaded_under_traffic():
    stream = Stream()

    def cycle():
        hold_a_fragment(*start())
        stream.flows()
        subprocess.run(["rmmod", "4map6"], check=True)
    cycle()
    before = rig.kernel_kib()
    for _ in range(RELOADS):
        cycle()
    stream.close()
    rig.wait_for_memory(before, SLACK_KIB)


rig.main()
