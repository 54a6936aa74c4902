#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""BIRD on each IPv4 edge, by sessions of family ipv4.

  h1 (BIRD) ------ pe1 ------ core ------ pe2 ------ h2 (BIRD)
  AS 64501       AS 65001               AS 65002     AS 64502
  10.1.0.0/16                                        10.2.0.0/16
"""
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from interop import stock  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

BOTH = "10.9.0.0/16"


def static(name, block, *settings, disabled=True):
    body = " ".join(f"{setting};" for setting in settings)
    return (f"protocol static {name} {{ ipv4; disabled {'yes' if disabled else 'no'};"
            f" route {block} blackhole {{ {body} }}; }}\n")


def start_edge(site):
    number, prepend = site.number, "bgp_path.prepend({})".format
    site.host.ip(f"addr add 10.{number}.0.1/32 dev lo")
    config = static("own", f"10.{number}.0.0/16", "bgp_origin = ORIGIN_EGP",
                    prepend(4200000000 + number), disabled=False)
    config += static("both", BOTH, *[prepend(64999)] * 3)
    config += static("near_loop", "10.7.0.0/16", prepend(site.asn))
    config += static("far_loop", "10.8.0.0/16", prepend(65003 - number))
    config += static("marker", "10.6.0.0/16", prepend(64999))
    config += stock.bird_session("uplink", 64500 + number, site.gateway, site.asn,
                                 "ipv4 { import all; export where source = RTS_STATIC; }")
    site.bird = stock.Bird(site.host, site.host_address, config)


def ours(site, block):
    return site.pe.ip(f"route show {block} proto 46").strip()


def wait_for_gateway(site, block):
    ktap.wait_for(lambda: f"via {site.host_address} dev lan" in ours(site, block),
                  f"route to {block} on {site.pe.name}", 60)


@ktap.shared
def world():
    network = topology.Network(sanitized=True)
    for site in network.sites:
        start_edge(site)
        site.start(site.bgp_config(network.others(site))
                   + f"peer add {site.host_address} as {64500 + site.number} family ipv4")
    for near, far in network.pairs():
        near.wait_for_route(f"10.{far.number}.0.1")
        wait_for_gateway(near, f"10.{near.number}.0.0/16")
    return network.sites


def switch(site, *names):
    for name in names:
        site.bird.ask(f"enable {name}")
        ktap.defer(site.bird.ask, f"disable {name}")


def path_at(site, block):
    return ktap.wait_for(lambda: site.bird.attribute(block, "as_path"), f"{block} in BIRD", 60)


@ktap.test
def each_edge_learns_the_whole_path():
    one, two = world()
    ktap.equal(path_at(one, "10.2.0.0/16"), "65001 65002 64502 4200000002")
    ktap.equal(path_at(two, "10.1.0.0/16"), "65002 65001 64501 4200000001")
    ktap.equal(path_at(one, two.block), "65001 65002")
    ktap.equal([one.bird.attribute("10.2.0.0/16", name) for name in ("origin", "next_hop")],
               ["EGP", one.gateway])
    rule = two.rule("10.2.0.1")
    ktap.equal([rule[key] for key in ("via", "family", "next_hop", "as_path_len")],
               ["local", "ipv4", two.host_address, 2])


@ktap.test
def traffic_takes_the_fast_path():
    one, two = world()
    traffic.ping(one.host, "10.2.0.1", options=("-I", "10.1.0.1"))
    before = [site.count("translated_6to4", "xdp") for site in (one, two)]
    traffic.ping(one.host, "10.2.0.1", 20, ("-I", "10.1.0.1"))
    for site, count in zip((one, two), before):
        assert site.count("translated_6to4", "xdp") >= count + 20, site.pe.query("stats")


@ktap.test
def loops_are_refused():
    one, two = world()
    switch(two, "near_loop", "far_loop")
    for site, peer in ((two, two.host_address), (one, two.address)):
        ktap.wait_for(lambda: site.pe.query(f"peer show {peer}")[0]["paths_looped"],
                      f"a loop counted on {site.pe.name}")
    switch(two, "marker")
    path_at(one, "10.6.0.0/16")
    ktap.equal((two.rule("10.7.0.1"), one.rule("10.8.0.1")), ({}, {}))
    for block in ("10.7.0.0/16", "10.8.0.0/16"):
        ktap.equal(one.bird.attribute(block, "as_path"), None)


@ktap.test
def a_block_behind_both_edges_settles():
    one, two = world()
    switch(two, "both")
    one.wait_for_route("10.9.0.1")
    with ktap.scope():
        switch(one, "both")
        for site in (one, two):
            ktap.wait_for(lambda: [path["via"] == "local" for path in
                                   site.rule("10.9.0.1").get("paths", [])] == [True, False],
                          "the local path ahead of the remote one")
            wait_for_gateway(site, BOTH)
            ktap.equal(len(ours(site, BOTH).splitlines()), 1)
    one.wait_for_route("10.9.0.1")
    ktap.equal(len(ours(one, BOTH).splitlines()), 1)


@ktap.test
def the_next_hop_is_tracked():
    one, two = world()
    with ktap.scope():
        two.pe.ip(f"route add {two.host_address}/32 via 198.51.100.99")
        ktap.defer(two.pe.ip, f"route del {two.host_address}/32")
        ktap.wait_for(lambda: "via 198.51.100.99" in ours(two, "10.2.0.0/16"), "a moved route")
        two.pe.ip(f"route replace unreachable {two.host_address}/32")
        ktap.wait_for(lambda: not one.rule("10.2.0.1"), "a withdrawal")
        ktap.wait_for(lambda: not ours(two, "10.2.0.0/16"), "the route's removal")
    wait_for_gateway(two, "10.2.0.0/16")
    one.wait_for_route("10.2.0.1")


@ktap.test
def lost_routes_are_written_again():
    _, two = world()
    two.pe.ip("route del 10.2.0.0/16")
    wait_for_gateway(two, "10.2.0.0/16")
    two.daemon.send_signal(signal.SIGSTOP)
    two.pe.ip("link set lan down\nlink set lan up")
    two.daemon.send_signal(signal.SIGCONT)
    wait_for_gateway(two, "10.2.0.0/16")


@ktap.test
def routes_are_adopted_swept_and_taken_down():
    _, two = world()
    switch(two, "marker")
    wait_for_gateway(two, "10.6.0.0/16")
    # After a link has bounced, BIRD starts a new session and may send this one last.
    wait_for_gateway(two, "10.2.0.0/16")
    two.daemon.stop(signal.SIGKILL)
    two.bird.ask("disable uplink")
    two.bird.ask("disable marker")
    two.restart()
    two.wait_for_rule("10.6.0.1", source="adopted", next_hop=two.host_address)
    assert ours(two, "10.6.0.0/16") and ours(two, "10.2.0.0/16")
    two.bird.ask("enable uplink")
    two.wait_for_rule("10.2.0.1", source="bgp")
    ktap.wait_for(lambda: not ours(two, "10.6.0.0/16"), "the sweep", 60)
    assert ours(two, "10.2.0.0/16")
    two.pe.ctl("down")
    ktap.equal(ours(two, ""), "")


net.main()
