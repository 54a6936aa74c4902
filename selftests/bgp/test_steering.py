#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A dual-homed site chooses the PE that remote PEs send to.

             +-- 2001:db8:2::/96 --+
    4map6d --+                     +-- site         Both of the site's PEs are scripted peers.
             +-- 2001:db8:3::/96 --+
"""
from neighbour import NLRI, X, Neighbour, block, path, peers, relayed
from speaker import BLOCK, OWN, VIA, Speaker, bgp, ktap, net

BACKUP = "2001:db8:3::/96"
SHUTDOWN = bgp.attribute(0xc0, 8, X("fde80001 ffff0000"))


def site(times=1):
    return relayed(0, path(*[64500] * times)[1])


def dual_homed(asn, first="", config=""):
    pe = Speaker().start(config + peers(f"as {asn} {first}", f"as {asn}"))
    one, two = (Neighbour(pe, number, "4map6", asn=asn) for number in (2, 3))
    two.announce(bgp.nlri(BACKUP, BLOCK), site(), via=[65009])
    one.announce(NLRI, site(), via=[65009])
    pe.wait_learnt({(VIA, BLOCK), (BACKUP, BLOCK)})
    pe.wait_via(VIA)
    return pe, one, two


@ktap.each(("internal", 65001), ("external", 65009))
def prepends_move_the_traffic(_, asn):
    pe, one, two = dual_homed(asn)
    one.announce(NLRI, site(3), via=[65009])
    pe.wait_via(BACKUP)
    assert "shorter relayed path" in pe.ns.ctl("rule get 198.51.100.1").stdout
    two.announce(bgp.nlri(BACKUP, BLOCK), site(), via=[65009, 65010])
    pe.wait_via(VIA)  # The distance across the core comes first.


@ktap.each(("internal", 65001, ""), ("external", 65009, "local-pref 300"),
           ("listed", 65009, "import best"))
def graceful_shutdown_moves_it_and_is_a_last_resort(_, asn, option):
    pe, one, two = dual_homed(asn, option, "prefix-list add best permit 0.0.0.0/0 le 32"
                                           " local-pref 300\n")
    one.announce(NLRI, site() + SHUTDOWN, via=[65009])
    pe.wait_via(BACKUP)
    pe.ns.ctl(f"prefix-list add best permit {BLOCK} local-pref 400")
    pe.wait_via(BACKUP)
    two.withdraw(bgp.nlri(BACKUP, BLOCK))
    pe.wait_via(VIA)
    two.announce(bgp.nlri(BACKUP, BLOCK), site(), via=[65009])
    pe.wait_via(BACKUP)
    one.announce(NLRI, site(), via=[65009])
    pe.wait_via(VIA)


@ktap.test
def the_sites_pe_sends_graceful_shutdown_into_the_core():
    pe = Speaker().start(peers("as 65002 family ipv4", "as 65001"))
    customer, core = Neighbour(pe, 2, "ipv4"), Neighbour(pe, 3, "4map6", asn=65001)
    customer.announce(block(BLOCK), SHUTDOWN)
    heard = core.hears(bgp.nlri(OWN, BLOCK))
    ktap.equal((heard[8][1], heard[5][1]), (X("fde80001 ffff0000"), bytes(4)),
               "the communities and LOCAL_PREF")


net.main()
