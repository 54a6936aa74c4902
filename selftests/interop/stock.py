# SPDX-License-Identifier: GPL-2.0-or-later
"""BIRD, FRR and GoBGP, each in a namespace of the test and with nothing but its configuration."""
import re
import shutil

from lib import ktap, net

BGPD = "/usr/lib/frr/bgpd"


def _start(ns, program, *args):
    if not shutil.which(program):
        raise ktap.Skip(f"{program} is not installed")
    process = ns.spawn(program, *args)

    def listening():
        assert process.poll() is None, f"{program} ended:\n{process.log()}"
        return ns.run("ss", "-Hltn", "sport = 179").stdout
    return process, listening


class Bird:
    def __init__(self, ns, router_id, config):
        self.ns, self.socket, self.file = ns, net.scratch("bird.ctl"), net.scratch("bird.conf")
        self.head = f"router id {router_id};\nlog stderr all;\nprotocol device {{ }}\n"
        self.file.write_text(self.head + config)
        self.process, listening = _start(ns, "bird", "-f", "-c", self.file, "-s", self.socket)
        if "protocol bgp" in config:
            ktap.wait_for(listening, "listening BIRD", 60)
        ktap.wait_for(lambda: "up and running" in self.ask("show status"), "running BIRD", 60)

    def ask(self, command):
        return self.ns.run("birdc", "-s", self.socket, command, check=False).stdout

    def attribute(self, prefix, name):
        """Of the best route to the prefix, as BIRD prints it; None if there is none."""
        found = re.search(rf"BGP\.{name}: (.*)", self.ask(f"show route {prefix} primary all"))
        return found and found[1].strip()


def bird_session(name, asn, neighbour, neighbour_asn, channel, options=""):
    return (f"protocol bgp {name} {{ local as {asn}; neighbor {neighbour} as {neighbour_asn};\n"
            f"  direct; passive; error wait time 1, 1; {options}\n  {channel}; }}\n")


def bird_transit(ns, asn, sites, family, options=""):
    """It also puts what it carries as IPv6 unicast into its kernel, as a real router would."""
    if family == "ipv6":
        channel = "ipv6 { import all; export all; }"
        config = "protocol kernel { ipv6 { export all; }; }\n"
    else:
        channel, config = "ipv4 { import all; export all; extended next hop on; }", ""
    for site in sites:
        config += bird_session(f"pe{site.number}", asn, site.address, site.asn, channel, options)
    return Bird(ns, "10.255.0.1", config)


def frr_transit(ns, asn, sites, family):
    """A view needs no zebra."""
    lines = [f"router bgp {asn} view transit", "bgp router-id 10.255.0.1",
             "no bgp ebgp-requires-policy", "no bgp default ipv4-unicast", "coalesce-time 0"]
    for site in sites:
        lines += [f"neighbor {site.address} remote-as {site.asn}",
                  f"neighbor {site.address} passive"]
    lines += [f"address-family {family} unicast"]
    lines += [f"neighbor {site.address} activate" for site in sites]
    state = net.scratch("frr")
    state.mkdir()
    _, listening = _start(ns, BGPD, "--no_zebra", "--skip_runas", "--vty_port", "0",
                          "--vty_socket", state, "--pid_file", state / "pid", "--log", "stdout",
                          "-f", net.scratch("bgpd.conf", "\n".join(lines) + "\n"))
    ktap.wait_for(listening, "listening FRR", 60)


def gobgp_transit(ns, asn, sites, family):
    config = f'[global.config]\nas = {asn}\nrouter-id = "10.255.0.1"\n'
    for site in sites:
        config += f"""
            [[neighbors]]
            [neighbors.config]
            neighbor-address = "{site.address}"
            peer-as = {site.asn}
            [neighbors.transport.config]
            passive-mode = true
            [[neighbors.afi-safis]]
            [neighbors.afi-safis.config]
            afi-safi-name = "{"ipv6" if family == "ipv6" else "ipv4"}-unicast"
        """
    _, listening = _start(ns, "gobgpd", "--pprof-disable", "--api-hosts",
                          f"unix://{net.scratch('gobgp.sock')}",
                          "-f", net.scratch("gobgpd.toml", config))
    ktap.wait_for(listening, "listening GoBGP", 60)
