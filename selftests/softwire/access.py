# SPDX-License-Identifier: GPL-2.0-or-later
"""An access network: two subscribers with one IPv4 address, and the same private ones.

  h1 ---------- ce1 ---------+
   eth0      lan   wan    ce1|
  192.168.1.10             access ----------- relay ----------- server
                          ce2|   relay  access     inet      eth0
  h2 ---------- ce2 ---------+          2001:db8:ffff::1     198.51.100.10
  192.168.1.10

    network = access.Network("map-e", hook="xdp")
    network.start()                 # or relay.start(any text), one.start(...), one.use_ip6tnl()
    one, two = network.ces
    traffic.ping(one.host, access.SERVER)

The MAP rule is that of RFC 7597 appendix A, and ce1 is the CE of its first example.
"""
import collections
import ipaddress
import pathlib

from lib import ktap, net

MECHANISMS = ("map-e", "map-t", "lw4o6", "ds-lite")
SHARED, BLOCK = "192.0.2.18", "192.0.2.0/24"
SERVER, PRIVATE = "198.51.100.10", "192.168.1.10"
RELAY, DMR, RULE_PREFIX = "2001:db8:ffff::1", "2001:db8:ffff::/64", "2001:db8::/40"
TIME_WAIT = "06"


def behind_dmr(address):
    """RFC 6052 section 2.2, for a /64."""
    return str(ipaddress.ip_network(DMR)[int(ipaddress.ip_address(address)) << 24])


def wait_tcp_closed(*hosts):
    """A FIN that is cut off from its answer is sent again, into the tests that follow."""
    def is_quiet(host):
        with host.entered():
            sockets = pathlib.Path("/proc/thread-self/net/tcp").read_text().splitlines()[1:]
        return all(line.split()[3] == TIME_WAIT for line in sockets)
    ktap.wait_for(lambda: all(map(is_quiet, hosts)), "end to the TCP connections")


class Router:
    """A namespace on the access network, which that network sends the prefix to."""

    def __init__(self, network, name, dev, subnet, prefix):
        self.network, self.name, self.daemon = network, name, None
        self.at_start = collections.Counter()
        self.ns = net.Namespace(name, router=True)
        self.link_address, self.next_hop = (f"2001:db8:{subnet}::{n}" for n in (1, 2))
        net.cable(self.ns, dev, network.access, name, network.mtu, network.offload)
        self.ns.ip(f"addr add {self.link_address}/64 dev {dev} nodad\n"
                   f"route add 2001:db8::/32 via {self.next_hop}")
        network.access.ip(f"addr add {self.next_hop}/64 dev {name} nodad\n"
                          f"route add {prefix} via {self.link_address}")

    def serve(self, name, dev, address):
        """An IPv4 host on a /24, of which we are the first address."""
        host, gateway = net.Namespace(name), address.rpartition(".")[0] + ".1"
        net.cable(host, "eth0", self.ns, dev, offload=self.network.offload)
        self.ns.ip(f"addr add {gateway}/24 dev {dev}")
        host.ip(f"addr add {address}/24 dev eth0\nroute add default via {gateway}")
        return host

    def start(self, config=None, binary=None):
        """Run 4map6d, by default as the network's mechanism needs it."""
        self.daemon = self.ns.daemon(config or self.config(), self.network.sanitized, binary=binary)
        # A TUN device may count a drop as it comes up, before any traffic of ours.
        self.at_start = collections.Counter({"drop-vif-queue": self.count("drop-vif-queue")})

    def stop(self):
        """Leave nothing behind, so that the router can be started as something else."""
        self.daemon.stop()
        self.ns.ctl("down")

    def count(self, reason, path=None):
        """A counter of "xdp", "tc" or "vif", or their sum."""
        stats = self.ns.query("stats")
        return sum(stats.get(one, {}).get(reason.replace("-", "_"), 0)
                   for one in ([path] if path else ["xdp", "tc", "vif"]))

    def drops(self):
        """The drop counters that are not zero, summed over the paths."""
        stats, drops = self.ns.query("stats"), {}
        for path in ("xdp", "tc", "vif"):
            for key, count in stats.get(path, {}).items():
                reason = key.replace("_", "-")
                if count and reason.startswith("drop-"):
                    drops[reason] = drops.get(reason, 0) + count
        return dict(collections.Counter(drops) - self.at_start)


class Ce(Router):
    def __init__(self, network, number):
        self.psid = 0x33 + number
        self.prefix = f"2001:db8:12:{self.psid:x}00::/56"
        self.address = f"2001:db8:12:{self.psid:x}00:0:c000:212:{self.psid:x}"
        super().__init__(network, f"ce{number}", "wan", f"fe0{number}", self.prefix)
        self.host = self.serve(f"h{number}", "lan", PRIVATE)

    def ports(self):
        """The port set, in order: RFC 7597 section 5.1, with 8 bits of PSID."""
        if self.network.mechanism == "lw4o6":
            return [self.psid << 8 | low for low in range(256)]
        return [high << 10 | self.psid << 2 | low for high in range(1, 64) for low in range(4)]

    def config(self, mesh=False):
        network = self.network
        own = {"lw4o6": f"{self.address} lw4o6 {SHARED} psid {self.psid} psid-len 8",
               "ds-lite": f"{self.address} ds-lite"}.get(
            network.mechanism,
            f"{self.prefix} map {RULE_PREFIX} block {BLOCK} ea-len 16 mode {network.mode}")
        out = f"via {DMR} mode translate" if network.mode == "translate" else f"br {RELAY}"
        return f"ce add {own}\nrule add 0.0.0.0/0 {out}\n" + (network.map_rule() if mesh else "")

    def use_ip6tnl(self):
        """The kernel's tunnel in place of 4map6d, with one range of the port set for its NAT."""
        self.ns.ip(f"addr add {self.address}/128 dev wan nodad\n"
                   f"link add soft type ip6tnl mode ipip6 local {self.address} remote {RELAY}\n"
                   "link set soft up\nroute add default dev soft")
        if self.network.mechanism != "ds-lite":
            low = self.ports()[0]
            high = low + (255 if self.network.mechanism == "lw4o6" else 3)
            self.ns.run("nft", "add table ip cpe; add chain ip cpe out"
                        " { type nat hook postrouting priority srcnat; }; add rule ip cpe out"
                        " oifname soft meta l4proto { tcp, udp, icmp }"
                        f" snat to {SHARED}:{low}-{high}")

    def forward_port(self, port):
        """What an owner does to offer a service: TCP and UDP to this port go to the host."""
        self.ns.run("nft", "add table ip owner; add chain ip owner in"
                    " { type nat hook prerouting priority dstnat; }; add rule ip owner in"
                    " iifname != lan meta l4proto { tcp, udp }"
                    f" th dport {port} dnat to {PRIVATE}")


class Relay(Router):
    def __init__(self, network):
        super().__init__(network, "relay", "access", "fe00", DMR)

    def config(self):
        network = self.network
        lines = ["rule add 0.0.0.0/0 local"]
        if network.mechanism == "ds-lite":
            lines.append(f"aftr add {RELAY} pool {SHARED}/32")
        else:
            lines.append(f"prefix add {DMR}" if network.mode == "translate" else
                         f"set br-address {RELAY}")
        if network.mechanism == "lw4o6":
            lines += [f"binding add {SHARED} psid {ce.psid} psid-len 8 b4 {ce.address}"
                      for ce in network.ces]
        if network.mechanism.startswith("map"):
            lines.append(network.map_rule())
        if network.hook:
            lines += [f"interface add {dev} hook {network.hook}" for dev in ("access", "inet")]
        return "\n".join(lines) + "\n"

    def start(self, config=None):
        super().start(config)
        # The fast path leaves to the kernel what goes to an unresolved neighbour.
        for neighbour in (SERVER, self.next_hop):
            self.ns.run("ping", "-c1", "-w20", neighbour)
        if config is None:
            ktap.wait_for(lambda: self.ns.run("ip", "route", "get", SHARED,
                                              check=False).returncode == 0,
                          "route to the shared address")


class Network:
    """hook is the relay's: "xdp", "tc" or None. mtu is the access network's."""

    def __init__(self, mechanism, hook=None, offload=False, mtu=1500, sanitized=False):
        self.mechanism, self.hook = mechanism, hook
        self.offload, self.mtu, self.sanitized = offload, mtu, sanitized
        self.access = net.Namespace("access", router=True)
        self.relay = Relay(self)
        self.server = self.relay.serve("server", "inet", SERVER)
        self.ces = [Ce(self, 1), Ce(self, 2)]

    @property
    def mode(self):
        return "translate" if self.mechanism == "map-t" else "encap"

    def map_rule(self):
        return f"rule add {BLOCK} map {RULE_PREFIX} ea-len 16 mode {self.mode}\n"

    def start(self, mesh=False):
        self.relay.start()
        for ce in self.ces:
            ce.start(ce.config(mesh))
