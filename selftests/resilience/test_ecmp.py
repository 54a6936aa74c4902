#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Two PEs share one mapping prefix, under ECMP from both sides.

                          +--- pe2 ---+
  h1 ---- pe1 ---- core --+           +-- h2
                          +--- pe3 ---+
                     2001:db8:2::/96     198.51.100.10
"""
import random
import socket

from rig import ktap, net, topology, traffic

HOST, BLOCK, SHARED = "198.51.100.10", "198.51.100.0/24", "2001:db8:2::/96"
CONNECTIONS = 40  # all on one PE by chance: once in 2^39
COUNTERS = {"translate": ("translated_6to4", "translated_4to6"),
            "encap": ("decapsulated", "encapsulated")}


class Pair:
    """The routers on either side list both PEs, and skip one whose link has no carrier."""

    def __init__(self, mode, hook):
        self.mode, self.hook = mode, hook
        network = topology.Network(hook=hook, sites=3, mtu=1600)
        self.one, *self.twins = network.sites
        self.core, self.host = network.core, network.namespace("h2")
        self.core.sysctl({"ipv6.fib_multipath_hash_policy": 1 if mode == "translate" else 0,
                          "ipv6.conf.all.ignore_routes_with_linkdown": 1})
        self.host.sysctl({"ipv4.fib_multipath_hash_policy": 1,
                          "ipv4.conf.all.ignore_routes_with_linkdown": 1})
        self.one.start(f"prefix add {self.one.mapping}\nrule add {BLOCK} via {SHARED} mode {mode}")
        for twin in self.twins:
            twin.pe.ip("link del lan")
            net.cable(self.host, twin.core_dev, twin.pe, "lan")
            twin.block, twin.gateway = BLOCK, f"10.0.{twin.number}.1"
            twin.host_address = f"10.0.{twin.number}.2"
            self.host.ip(f"addr add {twin.host_address}/24 dev {twin.core_dev}")
            twin.pe.ip(f"addr add {twin.gateway}/24 dev lan")
            self.route(twin)
            twin.start(f"prefix add {SHARED}\n"
                       f"rule add {self.one.block} via {self.one.mapping} mode {mode}")
        self.host.ip(f"addr add {HOST}/32 dev lo\nroute add default " +
                     " ".join(f"nexthop via {twin.gateway}" for twin in self.twins))
        self.core.ip(f"route add {SHARED} " +
                     " ".join(f"nexthop via {twin.address}" for twin in self.twins))

    @staticmethod
    def route(twin):
        twin.pe.ip(f"route replace {BLOCK} via {twin.host_address}")

    def counts(self, twin):
        """Packets from the core and to it, by the fast path."""
        stats = twin.pe.query("stats")[self.hook]
        return [stats[name] for name in COUNTERS[self.mode]]

    def carried(self, connections):
        """For each PE, whether it carried the connections' data from the core, and to it."""
        before = [self.counts(twin) for twin in self.twins]
        for connection in connections:
            exchange(*connection)
        return [[now > then for now, then in zip(self.counts(twin), old)]
                for twin, old in zip(self.twins, before)]

    def connect(self, count):
        listener = self.host.socket(socket.AF_INET, socket.SOCK_STREAM)
        listener.bind((HOST, 0))
        listener.listen()
        for _ in range(count):
            client = self.one.host.socket(socket.AF_INET, socket.SOCK_STREAM)
            client.connect(listener.getsockname())
            server = listener.accept()[0]
            server.settimeout(20)
            ktap.defer(server.close)
            yield client, server

    def lose(self, twin):
        twin.pe.ip("link set core down\nlink set lan down")

    def restore(self, twin):
        twin.pe.ip("link set core up\nlink set lan up\n"
                   f"addr replace {twin.address}/64 dev core nodad\n"
                   f"route replace {topology.EVERYTHING} via {twin.next_hop}")
        self.route(twin)


def receive(sock, data):
    got = b""
    while len(got) < len(data):
        more = sock.recv(len(data) - len(got))
        assert more, "the connection was closed"
        got += more
    assert got == data, "the stream differs"


def exchange(client, server, meanwhile=lambda: None):
    data = random.randbytes(8000)
    for sock in (client, server):
        sock.sendall(data)
    meanwhile()
    for sock in (server, client):
        sock.sendall(data)
    for sock in (server, client):
        receive(sock, 2 * data)


@ktap.each(("translate", "xdp"), ("encap", "tc"))
def both_carry_traffic_and_connections_outlive_either(mode, hook):
    pair = Pair(mode, hook)
    connections = list(pair.connect(CONNECTIONS))
    traffic.udp(pair.one.host, pair.host, HOST, sizes=(3000,))
    for lost in pair.twins:
        ktap.wait_for(lambda: pair.carried(connections) == [[True, True]] * 2,
                      "traffic through both PEs in both directions")
        exchange(*connections[0], lambda: pair.lose(lost))
        pair.carried(connections)
        ktap.equal(pair.carried(connections), [[twin is not lost] * 2 for twin in pair.twins],
                   "who carries traffic")
        pair.restore(lost)


net.main()
