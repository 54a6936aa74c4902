#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Rules are passed on by a router with no data plane, under its peers' lists.

    scripted peers ::2, ::3, ::4 ---- 2001:db8:12::/64 ---- ::1 4map6d, AS 65001
"""
from neighbour import MAPPING, NLRI, X, Neighbour, p_router, packed, path, peers, relayed
from speaker import BLOCK, HERE, VIA, address, bgp, ktap, net

OTHER = bgp.nlri("2001:db8:3::/96", BLOCK)
MARK = bgp.nlri(VIA, "203.0.113.0/24")


def trio(*asns, options=("", "", ""), config=""):
    router = p_router(config + peers(*(f"as {asn} {more}" for asn, more in zip(asns, options))))
    return router, *(Neighbour(router, n, "4map6", asn=asn) for n, asn in enumerate(asns, 2))


@ktap.test
def attributes_cross_an_as():
    router, left, right = trio(65002, 65003)
    routes = router.ns.run("ip", "-6", "route").stdout
    left.announce(med=7, origin=1, more=X(
        "e0ff03 600100 c06301aa 806401bb c06301cc c00804 fdea0001 400600"
        "c01010 0002fdea00000001 4002fdea00000002"))
    ktap.equal(right.hears(), {
        "next hop": packed(HERE), 1: (0x40, b"\1"), 2: path(65001, 65002), 6: (0x40, b""),
        8: (0xc0, X("fdea0001")), 16: (0xc0, X("0002fdea00000001")), 99: (0xe0, X("aa")),
        255: (0xe0, X("6001000000"))})
    ktap.equal(router.ns.run("ip", "-6", "route").stdout, routes)
    ktap.equal(router.shown(2)["paths_sent"], 0)
    left.withdraw()
    right.holds()


@ktap.test
def best_path_of_each_egress():
    _, near, far, ingress = trio(65002, 65003, 65004)
    far.announce(NLRI + OTHER, via=[65003, 7])
    near.announce()
    ingress.hears(NLRI, lambda got: got[2] == path(65001, 65002))
    ktap.equal(ingress.hears(OTHER)[2], path(65001, 65003, 7))
    near.link.close()
    ingress.hears(NLRI, lambda got: got[2] == path(65001, 65003, 7))
    far.withdraw()
    ingress.holds(OTHER)


@ktap.test
def med_decides_for_an_egress_that_is_not_the_best():
    _, first, second, inside = trio(65002, 65002, 65001)
    first.announce(OTHER)
    first.announce(via=[65002, 7], med=9)
    second.announce(via=[65002, 7], med=3)
    got = inside.hears(NLRI, lambda got: got[4] == (0x80, X("00000003")))
    ktap.equal((got[2], got[5], got["next hop"]),
               (path(65002, 7), (0x40, X("00000064")), packed(HERE)))


@ktap.each(("NO_EXPORT", "01", True), ("NO_ADVERTISE", "02", False), ("SUBCONFED", "03", True))
def well_known_community(_, last, stays_inside):
    _, source, outside, inside = trio(65002, 65003, 65001)
    source.announce()
    outside.holds(NLRI)
    inside.holds(NLRI)
    source.announce(more=MAPPING + X(f"c00804 ffffff{last}"))
    outside.holds()
    if stays_inside:
        ktap.equal(inside.hears(NLRI, lambda got: 8 in got)[8], (0xc0, X(f"ffffff{last}")))
    else:
        inside.holds()


@ktap.each(("router id", "", "c0000264"), ("cluster id", "set cluster-id 0.0.0.9\n", "00000009"))
def reflection(_, config, cluster):
    router, client, plain, other = trio(65001, 65001, 65001, config=config,
                                        options=("reflector-client", "", ""))
    plain.announce(OTHER, via=[], more=MAPPING + X("800904 0a000001 800a04 0a000002"))
    got = client.hears(OTHER)
    ktap.equal((got[9], got[10]), ((0x80, X("0a000001")), (0x80, X(cluster + "0a000002"))))
    client.announce(via=[], local_pref=300)
    ktap.equal(other.hears(), {
        "next hop": packed(address(2)), 1: (0x40, b"\0"), 2: path(), 5: (0x40, X("0000012c")),
        9: (0x80, X("c0000202")), 10: (0x80, X(cluster)), 255: (0xc0, X("6000000000"))})
    ktap.equal(router.shown(4)["paths_sent"], 1)
    client.announce(via=[], more=MAPPING + X(f"800a08 0a000002 {cluster}"))
    other.holds()
    ktap.equal(router.shown(2)["paths_looped"], 1)


@ktap.test
def our_as_in_the_relayed_path_is_a_loop():
    router, left, right = trio(65002, 65003)
    left.announce(more=relayed(2, bgp.as_sequence([7, 8])))
    ktap.equal(right.hears()[255], (0xc0, X("600001020a 0202 00000007 00000008")))
    left.announce(more=relayed(2, bgp.as_sequence([7, 65001])))
    right.holds()
    ktap.equal(router.shown(2)["paths_looped"], 1)


@ktap.test
def two_octet_peers():
    router = p_router(peers("as 65002", "as 65003"))
    new, old = Neighbour(router, 2, "4map6"), Neighbour(router, 3, "4map6", as4=False)
    new.announce(via=[65002, 65536], more=MAPPING + X("c00708 00010000 0a000001"))
    got = old.hears()
    ktap.equal([got[2][1], got[7][1], got[17][1], got[18][1]],
               [X("0203 fde9 fdea 5ba0"), X("5ba0 0a000001"), path(65001, 65002, 65536)[1],
                X("00010000 0a000001")])
    old.announce(OTHER, via=[65003, 23456], more=MAPPING + X(
        "c00706 5ba0 0a000001 c01106 0201 00010001 c01208 00010001 0a000001"))
    got = new.hears(OTHER)
    ktap.equal((got[2], got[7][1], {17, 18} & set(got)),
               (path(65001, 65003, 65537), X("00010001 0a000001"), set()))


@ktap.test
def families_share_rules_and_keep_their_own_paths():
    router = p_router(peers("as 65002 family 4map6 family ipv6", "as 65003 family ipv6"))
    both, stock = Neighbour(router, 2, "4map6", "ipv6"), Neighbour(router, 3, "ipv6")
    stock.announce(X("20 20010db8") + MARK, more=b"")
    stock.withdraw(X("20 20010db8"))
    stock.announce(OTHER)
    ktap.equal(both.hears(OTHER), both.hears(OTHER, family="ipv6"))
    both.announce()
    both.announce(family="ipv6", via=[65002, 7])
    stock.hears()
    both.withdraw()
    stock.hears(NLRI, lambda got: got[2] == path(65001, 65002, 7))
    ktap.equal([router.shown(3)[key] for key in ("paths_received", "paths_malformed")], [1, 0])
    stock.announce(OTHER, more=b"")
    both.holds()


@ktap.test
def an_nlri_that_changes_its_reading_stays():
    _, left, right = trio(65002, 65003)
    nlri = bgp.nlri("2001:db8::/32", "99.10.1.0/24")
    for length in 32, 40, 32:
        left.announce(nlri, more=bgp.mapping_attribute(length))
        right.hears(nlri, lambda got: got[255][1][0] == length)
        left.announce(MARK)
        right.holds(nlri, MARK)
        left.withdraw(MARK)
        right.holds(nlri)


@ktap.test
def attributes_that_outgrow_an_update():
    router, left, right = trio(65002, 65003)
    left.announce(via=[65002] * 255)
    ktap.equal(right.hears()[2][1], path(65001, *[65002] * 254)[1] + path(65002)[1])
    left.announce(more=MAPPING + bgp.attribute(0xc0, 99, bytes(4006)))
    right.holds()
    assert "too long for an UPDATE" in router.daemon.log()


@ktap.test
def interleaved_egresses_are_packed():
    router = p_router(peers("as 65002", "as 65003"))
    rules = [(f"2001:db8:{0xe000 + n % 64:x}::/96", (0x0b000000 + (n << 8), 24))
             for n in range(64 * 480)]
    Neighbour(router, 2, "4map6").link.announce(rules)
    router.wait(2, lambda shown: shown["paths_received"] == len(rules))
    late = Neighbour(router, 3, "4map6")
    ktap.equal(late.whole_table(), {bgp.nlri(*rule) for rule in rules})
    ktap.equal(late.updates, 64 * 2 + 1)


@ktap.test
def import_list_applies_again():
    router, left, inside = trio(65002, 65001, options=("import in local-pref 50", ""),
                                config="prefix-list add in permit 203.0.113.0/24\n")
    left.announce(NLRI + OTHER + MARK)
    left.withdraw(OTHER)
    left.announce(MARK, origin=1)
    ktap.equal(inside.hears(MARK, lambda got: got[1][1] == b"\1")[5][1], X("00000032"))
    ktap.equal(router.learnt(), {(VIA, "203.0.113.0/24")})
    router.ns.ctl("prefix-list add in permit 198.51.0.0/16 le 24 local-pref 200")
    ktap.equal(inside.hears()[5][1], X("000000c8"))
    inside.holds(NLRI, MARK)
    router.ns.ctl(f"prefix-list add in permit {BLOCK}")
    inside.hears(NLRI, lambda got: got[5][1] == X("00000032"))
    router.ns.ctl("prefix-list del in permit 203.0.113.0/24")
    inside.holds(NLRI)
    ktap.equal(router.shown(2)["sessions"], 1)


@ktap.test
def export_list_applies_again():
    router, left, inside = trio(65002, 65001, options=("", "export out"),
                                config="prefix-list add out permit 203.0.113.0/24\n")
    left.announce(NLRI + MARK)
    inside.holds(MARK)
    router.ns.ctl(f"prefix-list add out permit {BLOCK} local-pref 7")
    ktap.equal(inside.hears()[5][1], X("00000007"))
    router.ns.ctl("prefix-list del out permit 203.0.113.0/24")
    inside.holds(NLRI)


net.main()
