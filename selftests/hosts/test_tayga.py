#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Tayga is the far end.

  h1 ------- pe1 ------- core ------- pe2 ------- h2
           4map6d                    tayga
"""
import pathlib
import shutil
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402


def start_tayga(site, far):
    """Its prefix serves every address but that of its own host, which is mapped."""
    if not shutil.which("tayga"):
        raise ktap.Skip("tayga is not installed")
    own = site.mapping.split("/")[0]
    config = net.scratch("tayga.conf", f"""tun-device siit
        ipv4-addr 198.51.100.254
        ipv6-addr {own}198.51.100.254
        prefix {far.mapping}
        map {site.host_address} {own}{site.host_address}
        """.replace("        ", ""))
    site.pe.run("tayga", "-c", config, "--mktun")
    site.pe.ip(f"link set siit up\nroute add {far.block} dev siit\n"
               f"route add {site.mapping} dev siit")
    tayga = site.pe.spawn("tayga", "-c", config, "--nodetach")

    def serving():
        assert tayga.poll() is None, f"tayga ended:\n{tayga.log()}"
        return "LOWER_UP" in site.pe.link("siit")["flags"]
    ktap.wait_for(serving, "running tayga", 120)


@ktap.each("xdp", "tc", "none")
def hosts_talk_both_ways(hook):
    network = topology.Network(None if hook == "none" else hook, offload=hook != "xdp")
    one, two = network.sites
    start_tayga(two, one)
    one.start(f"prefix add {one.mapping}\nrule add {two.block} via {two.mapping} mode translate")
    one.wait_for_route(two.host_address)
    for near, far in network.pairs():
        traffic.ping(near.host, far.host_address, timeout=120)
        ktap.equal(traffic.tcp(near.host, far.host, far.host_address), near.host_address, "client")
        traffic.udp(near.host, far.host, far.host_address, (0, 1, 1200, 8000))
        # An error crosses too, with a quote that the sender knows for its own.
        out = near.host.run("traceroute", "-n", "-f20", "-m20", "-q1", "-w30", far.host_address)
        assert far.host_address in out.stdout.splitlines()[1], out.stdout
    for reason in ("translated_4to6", "translated_6to4"):
        assert one.count(reason, "vif" if hook == "none" else hook) > 20, reason


net.main()
