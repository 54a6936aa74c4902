# SPDX-License-Identifier: GPL-2.0-or-later
"""The BGP draft's figure 1, with a second egress. Every router runs 4map6d.

        AS 65001         AS 65002         AS 65003
  h1 -- pe1 -- p1 -------- p2 -------- p3 --+-- pe2 -- h2    198.51.100.10
                                            +-- pe3 -- h3    198.51.100.10 as well
"""
import select
import socket
import time

from lib import ktap, topology

PORT = 4646


class ThreeAs:
    def __init__(self, sanitized=False):
        self.network = topology.Network(sites=3, cores=3, sanitized=sanitized)
        self.ingress, self.first, self.second = one, two, three = self.network.sites
        self.p_routers = self.network.cores
        one.asn, two.asn, three.asn = 65001, 65003, 65003
        self.address, self.block = two.host_address, two.block
        three.host.ip(f"addr add {self.address}/24 dev eth0")
        three.pe.ip(f"addr add {two.gateway}/24 dev lan")
        # With no covering route, a mapping prefix can lose its own.
        one.pe.ip(f"route del {topology.EVERYTHING}")
        for site in (two, three):
            one.pe.ip(f"route add {site.locator} via {one.next_hop}")
        self.ipv6_before = self.ipv6_routes()

        peers = ([(one.address, 65001), ("2001:db8:b1::1", 65002)],
                 [("2001:db8:b1::2", 65001), ("2001:db8:b2::1", 65003)],
                 [("2001:db8:b2::2", 65002), (two.address, 65003), (three.address, 65003)])
        for number, (router, its) in enumerate(zip(self.p_routers, peers), 1):
            router.daemon(f"set asn {65000 + number}\nset router-id 10.255.0.{number}\n"
                          + "".join(f"peer add {addr} as {asn}\n" for addr, asn in its), sanitized)
        for site in (one, two, three):
            site.start(f"prefix add {site.mapping}\npeer add {site.next_hop} as {site.asn}\n"
                       + (f"rule add {self.block} local" if site is three else ""))
        three.pe.run("ping", "-c1", "-w20", self.address)
        for site in (two, three):
            site.wait_for_route(one.host_address)
        self.settle()

        self.sender = one.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.receivers = {}
        for site in (two, three):
            self.receivers[site] = site.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self.receivers[site].bind((self.address, PORT))

    def ipv6_routes(self):
        return [router.ip("route show table main root 2001:db8::/32") for router in self.p_routers]

    def settle(self):
        """Until the ingress has both paths, and uses the first."""
        ktap.wait_for(lambda: [(path["via"], path["state"])
                               for path in self.ingress.rule(self.address).get("paths", [])]
                      == [(self.first.mapping, "active"), (self.second.mapping, "backup")],
                      "two paths at the ingress", 60)
        self.ingress.wait_for_route(self.address)

    def reach(self, site, timeout=20):
        """Send a datagram each millisecond, until one of them comes out at the site."""
        receiver, mark = self.receivers[site], str(time.monotonic_ns()).encode()
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            self.sender.sendto(mark, (self.address, PORT))
            while select.select([receiver], [], [], 0.001)[0]:
                if receiver.recv(64) == mark:
                    return
        raise AssertionError(f"no traffic through {site.pe.name} within {timeout} s")

    def failures(self):
        """Each way to lose the first egress, and its undoing."""
        pe1, pe2 = self.ingress.pe, self.first.pe
        route = f"{self.first.locator} via {self.ingress.next_hop}"
        return {"withdrawal": (lambda: pe2.ctl(f"rule del {self.block}"),
                               lambda: pe2.ctl(f"rule add {self.block} local")),
                "route-loss": (lambda: pe1.ip(f"route del {route}"),
                               lambda: pe1.ip(f"route add {route}"))}
