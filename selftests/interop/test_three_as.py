#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Three ASes with 4map6d as the P routers, and failover between two egresses.

  h1 -- pe1 -- p1 ---- p2 ---- p3 --+-- pe2 -- h2
                                    +-- pe3 -- h3
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from interop import three_as  # noqa: E402
from lib import ktap, net, traffic  # noqa: E402

world = ktap.shared(lambda: three_as.ThreeAs(sanitized=True))


@ktap.test
def converges_and_carries_traffic():
    w = world()
    rule = w.ingress.rule(w.address)
    ktap.equal([rule[key] for key in ("source", "family", "as_path_len", "local_pref")],
               ["bgp", "4map6", 2, 100])
    traffic.ping(w.ingress.host, w.address)
    ktap.equal(traffic.tcp(w.ingress.host, w.first.host, w.address, 1 << 16),
               w.ingress.host_address)


@ktap.test
def p_routers_have_no_data_plane():
    w = world()
    ktap.equal(w.ipv6_routes(), w.ipv6_before)
    for router in w.p_routers:
        assert "4map6" not in router.ip("link show")
        ktap.equal(router.query("status")["paths"], 4)


@ktap.test
def show_filters():
    w = world()
    p3 = w.p_routers[2]

    def shown(ns, words):
        return [(rule["prefix"], rule["via"]) for rule in ns.query(f"rule show {words}")]
    from_second = [(w.block, w.second.mapping), (w.second.block, w.second.mapping)]
    ktap.equal(shown(p3, f"peer {w.second.address}"), from_second)
    ktap.equal(shown(p3, f"via {w.second.mapping}"), from_second)
    ktap.equal(shown(p3, f"{w.block} via {w.first.mapping}"), [(w.block, w.first.mapping)])
    ktap.equal(shown(p3, f"peer {w.first.address} via {w.second.mapping}"), [])
    ktap.equal(shown(w.ingress.pe, "mov unchecked"), [(w.ingress.block, "local")])
    ktap.equal(len(shown(w.ingress.pe, "mov not-found")), 3)
    ktap.equal(shown(w.ingress.pe, "mov invalid"), [])


@ktap.each("withdrawal", "route-loss")
def failover(how):
    w = world()
    fail, mend = w.failures()[how]
    w.reach(w.first)
    fail()
    w.reach(w.second)
    traffic.ping(w.ingress.host, w.address)
    rest = w.ingress.rule(w.address)["paths"][1:]
    ktap.equal([path["why"] for path in rest],
               ["its mapping prefix has no IPv6 route"] if how == "route-loss" else [])
    mend()
    w.settle()
    w.reach(w.first)


@ktap.test
def get_lists_longer_blocks_that_were_passed_over():
    w = world()
    w.ingress.pe.ctl(f"rule add 198.51.0.0/16 via {w.second.mapping}")
    ktap.defer(w.ingress.pe.ctl, "rule del 198.51.0.0/16")
    for site in (w.first, w.second):
        w.ingress.pe.ip(f"route add unreachable {site.mapping}")
        ktap.defer(w.ingress.pe.ip, f"route del unreachable {site.mapping}")
    rule = w.ingress.wait_for_rule(w.address, prefix="198.51.0.0/16")
    ktap.equal([(path["prefix"], path["state"]) for path in rule["paths"]],
               [("198.51.0.0/16", "active"), (w.block, "unreachable"), (w.block, "unreachable")])
    ktap.equal(w.ingress.pe.ctl(f"rule get {w.address}").stdout.count("\n    198.51."), 3)


net.main()
