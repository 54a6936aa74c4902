#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Stock routers between the PEs, which know nothing of 4map6.

  h1 ---- pe1 ---- core (BIRD, FRR or GoBGP) ---- pe2 ---- h2
"""
import ipaddress
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from interop import stock  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

TRANSIT_AS = 65100


def start_pes(network, family, core_as=TRANSIT_AS):
    for site in network.sites:
        own = (f"sid add {site.sid()} locator-len 64" if family == "srv6"
               else f"prefix add {site.mapping}")
        site.start(f"{own}\npeer add {site.next_hop} as {core_as} family {family}")


def carries(network, family, as_path_len):
    one, two = network.sites
    network.converge(source="bgp", family=family, as_path_len=as_path_len)
    for near, far in network.pairs():
        ktap.equal(ipaddress.ip_network(near.rule(far.host_address)["via"]),
                   ipaddress.ip_network(far.sid() if family == "srv6" else far.mapping))
    traffic.ping(one.host, two.host_address)
    ktap.equal(traffic.udp(two.host, one.host, one.host_address), two.host_address)
    two.pe.ctl(f"rule del {two.block}")
    ktap.wait_for(lambda: not one.rule(two.host_address), "withdrawal", 60)
    for site in network.sites:
        ktap.equal(site.pe.query("peer show")[0]["sessions"], 1, "the count of sessions")


@ktap.each(("bird-ipv6", stock.bird_transit, "ipv6"), ("frr-ipv6", stock.frr_transit, "ipv6"),
           ("gobgp-ipv6", stock.gobgp_transit, "ipv6"), ("bird-srv6", stock.bird_transit, "srv6"))
def transit(_, start, family):
    network = topology.Network(sanitized=True)
    start(network.core, TRANSIT_AS, network.sites, family)
    start_pes(network, family)
    carries(network, family, 2)


@ktap.each("ipv6", "srv6")
def bird_reflects(family):
    network = topology.Network(sanitized=True)
    for site in network.sites:
        site.asn = TRANSIT_AS
    stock.bird_transit(network.core, TRANSIT_AS, network.sites, family, "rr client;")
    start_pes(network, family)
    carries(network, family, 0)


@ktap.test
def gobgp_empties_the_srv6_tlv():
    network = topology.Network(sanitized=True)
    one, two = network.sites
    stock.gobgp_transit(network.core, TRANSIT_AS, network.sites, "srv6")
    tap = traffic.Tap(network.core, "pe1")
    start_pes(network, "srv6")
    # Optional and transitive, Prefix-SID, length 0; the partial bit may be set.
    ktap.wait_for(lambda: any(bytes([flags, 40, 0]) in frame for flags in (0xc0, 0xe0)
                              for frame in tap.frames(bytes([24, 198, 51, 100]))),
                  "an empty Prefix-SID attribute", 60)
    peer = ktap.wait_for(lambda: next((peer for peer in one.pe.query("peer show")
                                       if peer["paths_malformed"]), None), "a counted path")
    ktap.equal((peer["state"], peer["sessions"], peer["paths_received"]), ("established", 1, 0))
    ktap.equal(one.rule(two.host_address), {})


net.main()
