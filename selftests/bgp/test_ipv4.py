#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Family ipv4: routes become relayed rules, and remote rules become routes.

    IPv4 routers ::2, 10.0.12.2 ---- ::1, 10.0.12.1 4map6d, AS 65001 ---- ::3 remote PE
"""
from neighbour import NLRI, X, Neighbour, block, packed, path, peers, relayed
from speaker import BLOCK, HERE, OWN, VIA, Speaker, bgp, ktap, net

SITE = "192.0.2.0/24"
ROUTE, RULE, REMOTE = block(SITE), bgp.nlri(OWN, SITE), block(BLOCK)
NEXT_HOP = X("400304 0a000c02")


@ktap.shared
def edge():
    return Speaker().start(peers("as 65002 family ipv4", "as 65003") +
                           "peer add 10.0.12.2 as 65009 family ipv4 passive\n")


def sides(**options):
    return Neighbour(edge(), 2, "ipv4", **options), Neighbour(edge(), 3, "4map6")


def send(site, via=(65002,), more=NEXT_HOP, **options):
    site.plain(ROUTE, bgp.path_attributes(via, **options) + more)


@ktap.each("plain", "multiprotocol")
def route_is_relayed(form):
    site, core = sides()
    if form == "plain":
        send(site, [65002, 7, 7], origin=2, med=5)
    else:
        site.announce(ROUTE, b"", [65002, 7, 7], origin=2, med=5)
    ktap.equal(core.hears(RULE), {
        "next hop": packed(HERE), 1: (0x40, b"\0"), 2: path(65001),
        255: (0xc0, X("600001 02 0e 0203 0000fdea 00000007 00000007"))})
    site.plain(withdrawn=ROUTE)
    core.holds()


@ktap.test
def long_paths_are_collapsed_or_held_back():
    site, core = sides()
    send(site, [65002] * 63)
    ktap.equal(core.hears(RULE)[255][1][4:], b"\xfe" + path(*[65002] * 63)[1])
    send(site, [65002] * 62 + [7, 7])
    core.hears(RULE, lambda got: got[255][1][4:] == b"\x0a" + path(65002, 7)[1])
    send(site, [65002, *range(1, 64)])
    core.holds()
    assert "passes 255 octets" in edge().daemon.log()


@ktap.each(
    ("local", bgp.mapping_attribute(96), 0, path(65001, 65003, 9)[1]),
    ("relayed", relayed(2, path(7, 7, 8)[1]), 2, path(65001, 65003, 9, 7, 7, 8)[1]),
    ("joint", relayed(1, path(9, 8)[1]), 1, path(65001, 65003, 9, 8)[1]),
    ("set", relayed(0, X("0101 00000007")), 0, path(65001, 65003, 9)[1] + X("0101 00000007")))
def path_is_restored(_, attribute, origin, as_path):
    site, core = sides()
    core.announce(more=attribute, via=[65003, 9])
    ktap.equal(site.hears(REMOTE),
               {"next hop": packed(HERE), 1: (0x40, bytes([origin])), 2: (0x40, as_path)})
    core.withdraw()
    site.holds()


@ktap.each("over IPv4", "without RFC 8950")
def next_hop_is_ipv4(case):
    site, core = sides(extended=False)
    if case == "over IPv4":
        site = Neighbour(edge(), 9, "ipv4", link=bgp.connect(edge().far, "10.0.12.1"))
    core.announce()
    ktap.equal(site.hears(REMOTE),
               {1: (0x40, b"\0"), 2: path(65001, 65003), 3: (0x40, packed("10.0.12.1"))})


@ktap.test
def no_next_hop_to_give():
    pe = Speaker()
    pe.ns.ip("addr del 10.0.12.1/24 dev eth0")
    pe.start(peers("as 65002 family ipv4") + f"rule add {BLOCK} via 2001:db8:2::/96\n")
    ktap.equal(Neighbour(pe, 2, "ipv4", extended=False).whole_table(), set())
    assert "has no IPv4 address" in pe.daemon.log()


@ktap.test
def unreachable_egress_is_withdrawn():
    site, core = sides()
    core.announce()
    site.holds(REMOTE)
    edge().ns.ip("route add unreachable 2001:db8:2::/48")
    ktap.defer(edge().ns.ip, "route del unreachable 2001:db8:2::/48")
    site.holds()


@ktap.test
def loops_are_refused():
    (site, core), before = sides(), edge().shown()["paths_looped"]
    send(site)
    core.holds(RULE)
    send(site, [65002, 65001, 65003])
    core.holds()
    ktap.equal(edge().shown()["paths_looped"], before + 1)


@ktap.test
def a_rule_that_returns_by_ipv4_is_not_originated():
    site, core = sides()
    core.announce(NLRI)
    site.holds(REMOTE)
    site.plain(REMOTE, bgp.path_attributes([65002, 65008, 65003]) + NEXT_HOP)
    send(site)
    core.hears(RULE)
    ktap.equal(edge().shown(3)["paths_sent"], 1)


@ktap.each(("equal", 100), ("lower", 50))
def local_preference_can_make_a_backup(_, preference):
    pe = Speaker().start(peers(f"as 65002 family ipv4 local-pref {preference}", "as 65003"))
    site, core = Neighbour(pe, 2, "ipv4"), Neighbour(pe, 3, "4map6")
    send(site, [65002, 7, 8])
    core.holds(RULE)
    core.announce(bgp.nlri(VIA, SITE))
    pe.wait(3, lambda shown: shown["paths_received"])
    backup = preference < 100
    ktap.equal(pe.ns.query("rule get 192.0.2.1").get("via") == VIA, backup)
    assert ("higher LOCAL_PREF" if backup else "own IPv4 side") in pe.ns.ctl(
        "rule get 192.0.2.1").stdout
    if backup:
        core.holds()
        site.holds(ROUTE)
        ktap.wait_for(lambda: "dev 4map6" in pe.ns.ip("route get 192.0.2.1"), "route to the VIF")
    core.withdraw(bgp.nlri(VIA, SITE))
    core.holds(RULE)
    site.holds()
    ktap.wait_for(lambda: "via 10.0.12.2" in pe.ns.ip(f"route show {SITE}"), "route to the site")


@ktap.test
def kernel_routes_have_an_incomplete_origin():
    pe = Speaker()
    pe.ns.ip(f"route add {SITE} via 10.0.12.2 proto static")
    pe.start(peers("as 65002") + "redistribute add protocol static\n")
    core = Neighbour(pe, 2, "4map6")
    ktap.equal(core.hears(RULE), {"next hop": packed(HERE), 1: (0x40, b"\2"), 2: path(65001),
                                  255: (0xc0, X("6000000000"))})
    pe.ns.ip(f"route del {SITE}")
    core.holds()


@ktap.each(("missing", ""), ("short", "400303 0a000c"), ("flags", "c00304 0a000c02"),
           ("zero", "400304 00000000"), ("multicast", "400304 e0000001"))
def bad_next_hop_withdraws(_, attribute):
    (site, core), before = sides(), edge().shown()["paths_malformed"]
    send(site)
    core.holds(RULE)
    send(site, more=X(attribute))
    core.holds()
    ktap.equal(edge().shown()["paths_malformed"], before + 1)


net.main()
