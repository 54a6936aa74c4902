# SPDX-License-Identifier: GPL-2.0-or-later
"""What bench_cost.py times with: frames, the yardsticks for one table, and cost_tool."""
import collections
import os
import re
import shutil
import socket
import struct
import subprocess

from lib import fulltable, ktap, net, realtable

PACKETS = 1_000_000
ZIPF = 0  # in place of a number of flows
XDP_DROP = 1
# Lengths of IPv4 packets. The first makes a frame of 64 octets, with its FCS.
SMALL = (46,)
IMIX = (46,) * 7 + (576,) * 4 + (1500,)
GATEWAY = "198.51.100.2"
# As in cost.h.
IP4, VLAN_IP4, IP6, IP6_IP4, TO_B4, FROM_B4 = range(6)
FRAMES, FRAME = 16, struct.Struct("=H14s72s")

Traffic = collections.namedtuple("Traffic", "ns dev path")


def _udp(ends, size, ports=(4000, 9)):
    head = struct.pack("!3H", *ports, size - 20)
    pseudo = ends + struct.pack("!HH", socket.IPPROTO_UDP, size - 20)
    return head + struct.pack("!H", fulltable.checksum(pseudo + head))


def _ip4(ends, size, ports=(4000, 9)):
    head = struct.pack("!BBHHHBB", 0x45, 0, size, 0, 0x4000, 64, socket.IPPROTO_UDP)
    head += struct.pack("!H", fulltable.checksum(head + ends))
    return head + ends + _udp(ends, size, ports)


def _ip6(ends, length, next_header):
    return struct.pack("!IHBB", 6 << 28, length, next_header, 64) + ends


def _traffic(ns, dev, layout, packets):
    """packets are pairs of length and headers."""
    ethernet = bytes.fromhex(ns.link(dev)["address"].replace(":", "") + "020000000001"
                             + ("0800" if layout in (IP4, VLAN_IP4, TO_B4) else "86dd"))
    frames = b"".join(FRAME.pack(14 + length, ethernet, headers) for length, headers in packets)
    content = struct.pack("=II", layout, len(packets)) + frames.ljust(FRAMES * FRAME.size, b"\0")
    return Traffic(ns, dev, net.scratch("traffic", content))


def outbound(ns, host, sizes=SMALL, tagged=False):
    """IPv4 from the host to the table's destinations."""
    ends = socket.inet_aton(host) + bytes(4)
    return _traffic(ns, "lan", VLAN_IP4 if tagged else IP4,
                    [(size + 4 * tagged, _ip4(ends, size)) for size in sizes])


def inbound(site, layout, sizes=SMALL, ours=None, theirs=realtable.mapping(0)):
    """The answers to outbound(). ours is our /96, and theirs is that of egress 0."""
    host = socket.inet_aton(site.host_address)
    source, prefix = (socket.inet_pton(socket.AF_INET6, text.split("/")[0])
                      for text in (theirs, ours or site.mapping))
    ends = source + prefix[:12] + host
    if layout == IP6:
        packets = [(size + 20, _ip6(ends, size - 20, socket.IPPROTO_UDP) + _udp(ends, size))
                   for size in sizes]
    else:
        packets = [(size + 40, _ip6(ends, size, socket.IPPROTO_IPIP) + _ip4(bytes(4) + host, size))
                   for size in sizes]
    return _traffic(site.pe, "core", layout, packets)


def softwires(site, b4s, br):
    """The host's packets to the B4s in the prefix b4s, and theirs to it by the address br."""
    host, size = socket.inet_aton(site.host_address), SMALL[0]
    ends = b"".join(socket.inet_pton(socket.AF_INET6, text) for text in (b4s, br))
    back = _ip6(ends, size, socket.IPPROTO_IPIP) + _ip4(bytes(4) + host, size, (0, 4000))
    return (_traffic(site.pe, "lan", TO_B4, [(size, _ip4(host + bytes(4), size, (4000, 0)))]),
            _traffic(site.pe, "core", FROM_B4, [(size + 40, back)]))


def dpdk_lookup_ns(table):
    """DIR-24-8 in bursts, with the same prefixes and addresses. None if it is not installed."""
    if not shutil.which("dpdk-test-fib"):
        return None
    routes = net.scratch("routes", "".join(f"{realtable.text(address)}/{length} {egress + 1}\n"
                                           for address, length, egress in table))
    addresses = net.scratch("addresses", "".join(
        f"{realtable.text(address)}\n"
        for address, _ in struct.iter_unpack("=II", table.destinations(PACKETS).read_bytes())))
    out = subprocess.run(["dpdk-test-fib", "--no-huge", "-m", "2048", "--no-pci", "--no-shconf",
                          "--no-telemetry", "--log-level=lib.eal:debug", "--", "-f", routes,
                          "-t", addresses, "-b", "dir", "-e", "2"], check=True, text=True,
                         stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
    cycles, khz = (float(re.search(pattern, out)[1]) for pattern in
                   (r"AVG FIB lookup ([\d.]+)", r"TSC frequency is ~(\d+) KHz"))
    return cycles / khz * 1e6


class Rig:
    """It fills an LPM trie and a router's kernel with the table, in the background."""

    def __init__(self, table, routes=True):
        self.tool = subprocess.Popen(
            [net.program("selftests/bench/cost_tool"), net.program("selftests/bench/cost_bpf.o"),
             table.path, table.destinations(PACKETS)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        ktap.defer(self.tool.communicate)
        router, far = net.Namespace("router", router=True), net.Namespace("far")
        for dev in ("lan", "core"):
            net.cable(router, dev, far, dev)
        router.ip("addr add 192.0.2.1/24 dev lan\naddr add 198.51.100.1/24 dev core\n"
                  f"neigh add {GATEWAY} dev core nud permanent lladdr 02:00:00:00:00:02")
        self.filler = routes and router.spawn(net.program("selftests/bench/cost_routes_tool"),
                                              table.path, GATEWAY)
        self.plain = outbound(router, "192.0.2.10")

    def wait(self, core=max):
        assert not self.filler or self.filler.wait(600) == 0, self.filler.log()
        self.time("empty", self.plain, PACKETS)
        os.sched_setaffinity(self.tool.pid, {core(os.sched_getaffinity(0))})

    def time(self, program, traffic, flows):
        """Nanoseconds a packet. A yardstick must find a route for every one."""
        print(f"/run/netns/{traffic.ns.name}", traffic.dev, program, traffic.path, flows,
              file=self.tool.stdin, flush=True)
        answer = self.tool.stdout.readline()
        assert answer, "cost_tool has ended"
        nanoseconds, verdict, hits = map(float, answer.split())
        forwards = program in ("attached", "router", "least")
        ktap.equal(verdict, fulltable.XDP_REDIRECT if forwards else XDP_DROP,
                   f"the verdict of {program}")
        ktap.equal(hits, PACKETS if program in ("lpm_trie", "router") else 0,
                   f"the number of routes that {program} found")
        return nanoseconds

    def convert(self, site, counter, traffic, flows):
        """Time the PE's program, which must count every packet under counter."""
        before = site.count(counter, "xdp")
        nanoseconds = self.time("attached", traffic, flows)
        ktap.equal(site.count(counter, "xdp") - before, PACKETS, f"the rise of {counter}")
        return nanoseconds
