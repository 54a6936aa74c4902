# SPDX-License-Identifier: GPL-2.0-or-later
"""The drafts' network: IPv4 sites around an IPv6-only core.

                                   cache
                                     |
  h1 ---------- pe1 -------------- core -------------- pe2 ---------- h2
   eth0      lan   core         pe1  |  pe2        core   lan      eth0
  192.0.2.10    2001:db8:1::/96      |      2001:db8:2::/96    198.51.100.10
                                    pe3 --- h3 (with sites=3)

    network = topology.Network(hook="xdp")
    network.start_cache()                   # optional: a MOA for each site
    network.start_bgp("set prefer encap")   # or start_static(), or one.start(any text)
    one, two = network.sites
    traffic.ping(one.host, two.host_address)

With cores=N the core is a chain: pe1 and the cache at its head, the others at its tail.
M46_SLOW_PATH, such as "module,tun", gives each site in turn its slow-path setting.
"""
import ipaddress
import json
import os
import signal

from . import ktap, net

BLOCKS = ("192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24")
EVERYTHING = "2001:db8::/32"
RTR_PORT = 323
SLOW_PATHS = dict(enumerate(os.environ.get("M46_SLOW_PATH", "").split(","), 1))


class Site:
    """A host, its PE, and their addresses. The PE's peers reach it at .address."""

    def __init__(self, network, number):
        self.network, self.number, self.asn = network, number, 65000 + number
        self.block = BLOCKS[number - 1]
        block = ipaddress.ip_network(self.block)
        self.gateway, self.host_address = str(block[1]), str(block[10])
        self.mapping = f"2001:db8:{number}::/96"
        self.locator = f"2001:db8:{number}::/64"
        self.core = network.cores[0 if number == 1 else -1]
        self.core_dev = f"pe{number}"
        self.host = network.namespace(f"h{number}")
        self.pe = network.namespace(f"pe{number}", router=True)
        self.daemon = None
        self.slow_path = SLOW_PATHS.get(number)

        self.address, self.next_hop = network.join(self.pe, self.core, self.core_dev, f"c{number}")
        network.route(self.locator, self.core, self.address)
        net.cable(self.host, "eth0", self.pe, "lan", offload=network.offload)
        self.pe.ip(f"addr add {self.gateway}/24 dev lan")
        self.host.ip(f"addr add {self.host_address}/24 dev eth0\n"
                     f"route add default via {self.gateway}")

    def sid(self, mode="translate"):
        return f"2001:db8:{self.number}:0:0:{46 + (mode == 'encap')}::/96"

    def base_config(self):
        """What every way of running this PE has in common."""
        lines = [f"set asn {self.asn}", f"set router-id {self.gateway}",
                 f"rule add {self.block} local"]
        if self.slow_path:
            lines.append(f"set slow-path {self.slow_path}")
        if hook := self.network.hook:
            lines += [f"interface add {dev} hook {hook}" for dev in ("lan", "core")]
        return "\n".join(lines) + "\n"

    def bgp_config(self, peers):
        lines = [f"prefix add {self.mapping}"]
        lines += [f"peer add {peer.address} as {peer.asn}" for peer in peers]
        if self.network.cache:
            lines.append(f"cache add {self.network.cache.address} port {RTR_PORT}")
        return "\n".join(lines) + "\n"

    def start(self, config):
        """Run 4map6d on the base configuration and this."""
        self.config = self.base_config() + config + "\n"
        self.restart()
        # The fast path leaves to the kernel what goes to an unresolved neighbour.
        for neighbour in (self.host_address, self.next_hop):
            self.pe.run("ping", "-c1", "-w20", neighbour)

    def restart(self):
        self.daemon = self.pe.daemon(self.config, self.network.sanitized,
                                     binary=self.network.binary)

    def rule(self, address):
        """The rule in use for the address, or {}."""
        done = self.pe.ctl(f"-j rule get {address}", check=False)
        return json.loads(done.stdout) if done.returncode == 0 else {}

    def wait_for_rule(self, address, **expected):
        def found():
            rule = self.rule(address)
            return expected.items() <= rule.items() and rule
        return ktap.wait_for(found, f"rule for {address} with {expected} on {self.pe.name}", 60)

    def wait_for_route(self, address):
        ktap.wait_for(lambda: "dev 4map6" in self.pe.run("ip", "route", "get", address,
                                                         check=False).stdout,
                      f"route for {address} on {self.pe.name}")

    def count(self, reason, path=None):
        """A counter of "xdp", "tc" or "vif", or their sum."""
        stats = self.pe.query("stats")
        return sum(stats.get(one, {}).get(reason, 0)
                   for one in ([path] if path else ["xdp", "tc", "vif"]))


class Cache:
    """4map6-rpki, serving MOAs given as {mapping prefix: [IPv4 prefix, ...]}."""

    def __init__(self, network, moas):
        self.ns, self.address = network.attach("cache", "ca")
        self.file = net.scratch("moas.json")
        self._write(moas)
        self.process = self.ns.spawn(net.program("4map6-rpki", network.sanitized), "serve",
                                     "--json", self.file,
                                     "--listen-moa", f"[{self.address}]:{RTR_PORT}")

        def listening():
            assert self.process.poll() is None, f"4map6-rpki ended:\n{self.process.log()}"
            return self.ns.run("ss", "-Hltn", f"sport = {RTR_PORT}").stdout
        ktap.wait_for(listening, "listening cache")

    def _write(self, moas):
        entries = [{"mapping_prefix": key, "prefixes": blocks} for key, blocks in moas.items()]
        self.file.write_text(json.dumps({"moas": entries}, indent=2) + "\n")

    def publish(self, moas):
        self._write(moas)
        self.process.send_signal(signal.SIGHUP)


class Network:
    """hook is "auto", "xdp", "tc", or None to attach no interface. mtu is the core's.

    binary is another version's 4map6d, to run in place of ours.
    """

    def __init__(self, hook="xdp", offload=False, sites=2, cores=1, mtu=1500, sanitized=False,
                 numbered=True, binary=None):
        self.hook, self.offload, self.mtu = hook, offload, mtu
        self.sanitized, self.numbered, self.binary = sanitized, numbered, binary
        self.cache = None
        self.cores = [self.namespace(f"core{n + 1}" if cores > 1 else "core", router=True)
                      for n in range(cores)]
        self.core = self.cores[0]
        # Each core router's default leads to the head, which knows every route.
        self._down = []
        for number, (upper, lower) in enumerate(zip(self.cores, self.cores[1:]), 1):
            self._down.append(self.join(lower, upper, "tail", f"b{number}")[0])
        self.sites = [Site(self, n + 1) for n in range(sites)]

    def namespace(self, name, router=False):
        return net.Namespace(name, router, self.numbered)

    def route(self, prefix, core, via=None):
        """Lead the prefix to a core router, and from there to a neighbour."""
        for upper, next_hop in zip(self.cores[:self.cores.index(core)], self._down):
            upper.ip(f"route add {prefix} via {next_hop}")
        if via:
            core.ip(f"route add {prefix} via {via}")

    def join(self, ns, core, dev, subnet):
        """Cable ns's "core" to a core router's dev. Gives ns's address, and the router's."""
        address, next_hop = f"2001:db8:{subnet}::1", f"2001:db8:{subnet}::2"
        net.cable(ns, "core", core, dev, self.mtu, self.offload)
        core.ip(f"addr add {next_hop}/64 dev {dev} nodad")
        ns.ip(f"addr add {address}/64 dev core nodad\nroute add {EVERYTHING} via {next_hop}")
        if core is not self.core:
            self.route(f"2001:db8:{subnet}::/64", core)
        return address, next_hop

    def attach(self, name, subnet):
        """One more IPv6 host, on 2001:db8:SUBNET::/64. Gives its namespace and address."""
        ns = self.namespace(name)
        return ns, self.join(ns, self.core, name, subnet)[0]

    def moas(self):
        return {site.mapping: [site.block] for site in self.sites}

    def start_cache(self, moas=None):
        self.cache = Cache(self, self.moas() if moas is None else moas)
        return self.cache

    def pairs(self):
        return [(near, far) for near in self.sites for far in self.sites if near is not far]

    def others(self, site):
        return [far for far in self.sites if far is not site]

    def converge(self, **expected):
        for near, far in self.pairs():
            near.wait_for_rule(far.host_address, prefix=far.block, **expected)
            near.wait_for_route(far.host_address)

    def start_bgp(self, config=""):
        """A full mesh of eBGP. Returns once every PE has every other's rule in force."""
        for site in self.sites:
            site.start(site.bgp_config(self.others(site)) + config)
        self.converge(source="bgp", **({"mov": "valid"} if self.cache else {}))

    def start_static(self, mode="translate", sids=False, config=""):
        """Static rules to mapping prefixes, or to End.4map6 SIDs."""
        for site in self.sites:
            if sids:
                lines = [f"sid add {site.sid()} locator-len 64"]
                lines += [f"rule add {far.block} sid {far.sid(mode)}" for far in self.others(site)]
            else:
                lines = [f"prefix add {site.mapping}"]
                lines += [f"rule add {far.block} via {far.mapping} mode {mode}"
                          for far in self.others(site)]
            site.start("\n".join([*lines, config]))
        self.converge()
