# SPDX-License-Identifier: GPL-2.0-or-later
"""Three PEs on one bridged core link, each with a host, and with routed=True an FRR router.

                                        +--- pe2 --- [r2] --- h2  198.51.100.33
  192.0.2.33  h1 --- [r1] --- pe1 --- bridge
                          lan    core   +--- pe3 --- [r3] --- h3  203.0.113.33

pe1's mapping prefix, h1's address and the mPrefix64 are those of RFC 8114's examples. The RP is
h1's gateway. M46_SLOW_PATH gives each PE in turn its VIF, and M46_HOOK attaches the fast path.
"""
import contextlib
import ipaddress
import os
import pathlib
import socket

from lib import ktap, net, topology, traffic
from multicast import frr

MPREFIX = "ff3e:20:2001:db8::/96"
MAPPINGS = ("2001:db8::/96", "2001:db8:2::/96", "2001:db8:3::/96")
RP = "192.0.2.1"
BARRIER_PORT = 4000
PATIENCE_S = 40


def embed(prefix, address):
    return str(ipaddress.ip_network(prefix)[int(ipaddress.ip_address(address))])


def need_multicast_routing():
    if not pathlib.Path("/proc/net/ip6_mr_vif").exists():
        raise ktap.Skip("the kernel has no multicast routing; selftests/guest runs this")


def veth(left, left_dev, right, right_dev):
    """Unlike net.cable(), it starts one program, and leaves both ends down."""
    left.ip(f"link add {left_dev} type veth peer name {right_dev} netns {right.name}")


class Site:
    def __init__(self, bridge, number, routed):
        self.number, self.mapping = number, MAPPINGS[number - 1]
        self.block = topology.BLOCKS[number - 1]
        self.gateway, self.source = (str(ipaddress.ip_network(self.block)[n]) for n in (1, 33))
        self.address, self.link_local = f"2001:db8:c::{number}", f"fe80::{number}"
        self.pe, self.host = net.Namespace(f"pe{number}", router=True), net.Namespace(f"h{number}")
        self.router = net.Namespace(f"r{number}", router=True) if routed else None
        self.lan_address = f"10.0.{number}.1" if routed else self.gateway
        self.daemon = self.pim = self.frr = None

        veth(self.pe, "core", bridge, f"pe{number}")
        veth(self.host, "eth0", self.router or self.pe, "lan")
        self.host.ip(f"link set eth0 up\naddr add {self.source}/24 dev eth0\n"
                     f"route add default via {self.gateway}")
        if routed:
            self._add_router()
        self.pe.ip(f"link set core addrgenmode none\nlink set core up\nlink set lan up\n"
                   f"addr add {self.link_local}/64 dev core nodad\n"
                   f"addr add {self.address}/64 dev core nodad\n"
                   f"addr add {self.lan_address}/24 dev lan\n"
                   + (f"route add {self.block} via 10.0.{number}.2" if routed else ""))
        self.barrier = self.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.barrier.bind((self.source, BARRIER_PORT))

    def _add_router(self):
        veth(self.router, "up0", self.pe, "lan")
        lines = ["link set lan up", "link set up0 up", f"addr add {self.gateway}/24 dev lan",
                 f"addr add 10.0.{self.number}.2/24 dev up0"]
        # pimd makes no RPF lookup by a default route.
        lines += [f"route add {block} via {self.lan_address}"
                  for block in topology.BLOCKS if block != self.block]
        self.router.ip("\n".join(lines))

    def start_daemon(self, others):
        # pe2 must find its upstream neighbours by the addresses that their Hellos list.
        self.pe.ip("\n".join(f"route add {far.mapping} dev core via "
                             + (far.address if self.number == 2 else far.link_local)
                             for far in others))
        lines = [f"set asn {65000 + self.number}", f"set router-id {self.gateway}",
                 f"prefix add {self.mapping}", f"rule add {self.block} local",
                 f"mprefix add {MPREFIX}"]
        lines += [f"rule add {far.block} via {far.mapping}" for far in others]
        if slow_path := topology.SLOW_PATHS.get(self.number):
            lines.append(f"set slow-path {slow_path}")
        if hook := os.environ.get("M46_HOOK"):
            lines += [f"interface add {dev} hook {hook}" for dev in ("lan", "core")]
        self.config = "\n".join(lines) + "\n"
        self.daemon = self.pe.daemon(self.config)

    def start_pim(self, settings=""):
        """Joins keep their period of a minute, so a tree that comes or goes was signalled."""
        if self.pim:
            self.pim.stop()
        config = (f"interface add lan {'pim' if self.router else 'igmp'}\n"
                  f"interface add core core\nrp add {RP}\n"
                  f"set last-member-interval 300\n{settings}\n")
        with ktap.kept():
            self.pim = self.pe.spawn(net.program("4map6-pim"), "-c", net.scratch("pim", config))

        def started():
            assert self.pim.poll() is None, f"4map6-pim ended:\n{self.pim.log()}"
            return "ready" in self.pim.log()
        ktap.wait_for(started, "running 4map6-pim", 120)

    def mroutes(self, group):
        return [entry for entry in self.pe.query("mroute show") if entry["group"] == group]

    def describe(self):
        tables = self.pe.sh("cat /proc/net/ip_mr_vif /proc/net/ip6_mr_vif; ip -s mroute;"
                            " ip -s -6 mroute", check=False).stdout
        counters = {key: n for key, n in (self.pe.query("stats") or {}).get("vif", {}).items() if n}
        return (f"--- pe{self.number}\n{self.pe.ctl('mroute show', check=False).stdout}{tables}"
                f"{counters}\n{self.pim.log()[-2000:]}{self.frr.describe() if self.frr else ''}")


class Mesh:
    def __init__(self, routed):
        need_multicast_routing()
        self.bridge = net.Namespace("bridge")
        self.bridge.sysctl({"ipv6.conf.default.disable_ipv6": 1})
        self.sites = [Site(self.bridge, number, routed) for number in (1, 2, 3)]
        self.bridge.ip("link add br0 up promisc on type bridge mcast_snooping 0\n"
                       + "\n".join(f"link set pe{n} master br0 up" for n in (1, 2, 3)))
        self.core = traffic.Tap(self.bridge, "br0")
        for site in self.sites:
            site.lan = traffic.Tap(site.pe, "lan")
            if routed:
                site.frr = frr.Router(site.router, RP)
        for site in self.sites:
            site.start_daemon([far for far in self.sites if far is not site])
            site.start_pim()
        for site in self.sites:
            if routed:
                site.frr.wait_for_neighbour(site.lan_address)

    @contextlib.contextmanager
    def explained(self):
        """A failure inside prints every router's state."""
        try:
            yield self.sites
        except Exception:
            for site in self.sites:
                ktap.note(site.describe())
            raise


@ktap.shared
def mesh(routed=False):
    return Mesh(routed)
