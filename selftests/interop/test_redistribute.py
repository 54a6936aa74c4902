#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Kernel routes as local rules, written by BIRD or by hand.

  h1 ------ pe1 ------ core ------ pe2 (BIRD too) ------ h2, 10.2.0.0/16
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from interop import stock  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402


def expect(ns, *blocks):
    ktap.wait_for(lambda: [rule["prefix"] for rule in ns.query("rule show source kernel")]
                  == list(blocks), f"kernel rules for exactly {blocks}")


def router(config):
    pe, host = net.Namespace("pe", router=True), net.Namespace("host")
    net.cable(pe, "lan", host, "eth0")
    pe.ip("addr add 192.0.2.1/24 dev lan\nroute add 10.1.0.0/16 via 192.0.2.10 proto static")
    pe.daemon(f"prefix add 2001:db8:1::/96\n{config}\n", sanitized=True)
    return pe, host


@ktap.test
def birds_routes_cross_the_core():
    network = topology.Network(sanitized=True)
    one, two = network.sites
    network.start_bgp("redistribute add protocol bird")
    two.host.ip("addr add 10.2.0.1/32 dev lo")
    bird = stock.Bird(two.pe, two.gateway, f"""
        protocol kernel {{ learn; ipv4 {{ import all; export all; }}; }}
        protocol static site {{ ipv4; route 10.2.0.0/16 via {two.host_address}; }}
        protocol static {{ ipv4; route 10.3.0.0/16 via "4map6"; }}""")
    one.wait_for_rule("10.2.0.1", via=two.mapping)
    one.wait_for_route("10.2.0.1")
    traffic.ping(one.host, "10.2.0.1")
    ktap.wait_for(lambda: two.pe.ip("route show 10.3.0.0/16"), "BIRD's route to the VIF")
    expect(two.pe, "10.2.0.0/16")
    expect(one.pe)
    bird.ask("disable site")
    ktap.wait_for(lambda: not one.rule("10.2.0.1"), "a withdrawal")


@ktap.test
def selection_by_table_and_protocol():
    pe, _ = router("redistribute add protocol static\nrule add 10.9.0.0/16 via 2001:db8:2::/96")
    ktap.equal(pe.query("rule get 10.1.0.1")["source"], "kernel")
    pe.ip("route add 10.2.0.0/16 via 192.0.2.10\nroute add 10.3.0.0/16 dev lan table 1000\n"
          "route add blackhole 10.4.0.0/16 proto static\n"
          "route add unreachable 10.5.0.0/16 proto static\n"
          "route add 169.254.0.0/16 dev lan proto static\n"
          "route add 10.6.0.0/16 proto static nexthop dev lan nexthop dev 4map6")
    expect(pe, "10.1.0.0/16", "10.4.0.0/16")
    pe.ctl("redistribute add table 1000")
    expect(pe, "10.1.0.0/16", "10.3.0.0/16", "10.4.0.0/16")
    pe.ctl("redistribute add")
    expect(pe, "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16", "10.4.0.0/16", "192.0.2.0/24")
    ktap.equal([line for line in pe.query("config show") if "redistribute" in line],
               ["redistribute add table main protocol static", "redistribute add table 1000",
                "redistribute add table main"])
    pe.ctl("redistribute del table 254")
    pe.ctl("redistribute del protocol 4")
    expect(pe, "10.3.0.0/16")
    pe.ctl("redistribute del table 1000")
    expect(pe)


@ktap.each("main", "100")
def changes_are_followed(table):
    pe, host = router(f"redistribute add table {table} protocol 99")
    route = f"10.2.0.0/16 via 192.0.2.10 table {table}"
    for loss in (f"route del {route}", f"route replace {route} proto 98",
                 "link set lan down\nlink set lan up",
                 "addr flush dev lan\naddr add 192.0.2.1/24 dev lan"):
        pe.ip(f"route replace {route} proto 99")
        expect(pe, "10.2.0.0/16")
        pe.ip(loss)
        expect(pe)
    pe.ip(f"route add {route} proto 99\nroute add {route} proto 99 metric 5\n"
          f"route del {route} metric 5\nroute add 10.3.0.0/16 dev lan table {table} proto 99")
    expect(pe, "10.2.0.0/16", "10.3.0.0/16")
    host.ip("link set eth0 down")
    expect(pe)
    host.ip("link set eth0 up")
    expect(pe, "10.2.0.0/16", "10.3.0.0/16")


@ktap.test
def refusals():
    pe, _ = router("redistribute add")
    for command, text in (("add table main", "already added"), ("add table 0", "rt_tables"),
                          ("add protocol nonesuch", "rt_protos"), ("add protocol 256", "0 to 255"),
                          ("add protocol 46", "own"), ("del protocol bird", "not added")):
        done = pe.ctl(f"redistribute {command}", check=False)
        assert done.returncode == 2 and text in done.stderr, (command, done.stderr)


net.main()
