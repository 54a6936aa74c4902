#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A site in a VRF, reached by the routes that the manual says to leak.

  h1 --- lan pe1 core --- core --- pe2 --- h2        lan is a port of the VRF "red"
"""
import pathlib
import re
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from diagnosis.rig import findings, shell  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402


def recipe():
    manual = (net.ROOT / "Documentation/deployment.md").read_text()
    return re.search(r"^### VRFs$.*?^```sh\n(.*?)^```", manual, re.M | re.S)[1]


def verdicts(pe):
    return [(one["severity"], one["subject"]) for one in findings(pe, "vrf")]


@ktap.test
def leaked_routes_carry_a_site():
    network = topology.Network(hook=None, mtu=1540)
    network.start_static("translate")
    one, two = network.sites
    pe = one.pe
    pe.ctl("interface add core hook tc")
    pe.ip("link add red up type vrf table 10\nlink set dev lan master red")
    ktap.equal(verdicts(pe), [("problem", one.block)])
    assert findings(pe, "vrf")[0]["fix"] in recipe()

    pe.ip(f"route add 0.0.0.0/0 via inet6 {one.next_hop}")
    ktap.equal(verdicts(pe), [("warning", one.block)])
    pe.ip("route del 0.0.0.0/0\nrule add iif 4map6 lookup 10")
    ktap.equal(verdicts(pe), [])
    pe.ip("rule del iif 4map6 lookup 10")

    shell(pe, recipe())
    ktap.equal([found for found in findings(pe) if found["check"] != "no-module"], [])
    # One direction is translated, and the other encapsulated.
    two.pe.ctl(f"rule del {one.block}")
    two.pe.ctl(f"rule add {one.block} via {one.mapping} mode encap")
    for near, far in network.pairs():
        traffic.ping(near.host, far.host_address, count=1)
        traffic.tcp(near.host, far.host, far.host_address, size=100000)


net.main()
