#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""From an address holder's key to a router's decision, and back out by revocation.

  CA -> repository -> validate -> cache
                                    |
                  h1 ---- pe1 ---- core ---- pe2 ---- h2
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, pki, topology, traffic  # noqa: E402


@ktap.test
def a_signed_moa_carries_traffic_until_it_is_revoked():
    network = topology.Network()
    one, two = network.sites
    home = net.scratch("pki")
    home.mkdir()
    pki.run("ca", "init", "ta", "--uri", pki.BASE, "--repository", "repository", one.block,
            two.block, cwd=home)
    pki.run("ca", "issue", "ta", "pe1", one.mapping, one.block, cwd=home)
    pki.run("sign", "--ca", "ta", "-o", "pe2.moa", two.mapping, two.block, cwd=home)
    pki.run("ca", "add", "ta", "pe2.moa", cwd=home)
    cache = pki.SignedCache(network, home)
    network.start_bgp("set mov valid-only")
    traffic.ping(one.host, two.host_address)

    pki.run("ca", "revoke", "ta", "pe2", cwd=home)
    cache.revalidate()
    ktap.wait_for(lambda: not one.rule(two.host_address), "end to the revoked rule")
    assert one.host.run("ping", "-c1", "-w1", two.host_address, check=False).returncode
    ktap.equal(two.rule(one.host_address)["mov"], "valid")


net.main()
