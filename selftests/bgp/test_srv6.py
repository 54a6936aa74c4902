#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Family srv6: what is sent, and each sound and malformed form of the 4map6 TLV.

    scripted peers ::2, ::3 ---- 2001:db8:12::/64 ---- ::1 4map6d, AS 65001
"""
import struct

from neighbour import X, Neighbour, block, p_router, packed, path, peers
from speaker import BLOCK, HERE, Speaker, bgp, ktap, net
from lib import rtr

SID, NLRI = "2001:db8:2::46:0:0", block(BLOCK)


def tlv(kind, value):
    return struct.pack("!BH", kind, len(value)) + value


def information(sid=SID, structure=(48, 16, 32, 32, 0, 0), behavior=32768, more=b""):
    inner = tlv(1, bytes(structure)) if structure else b""
    return tlv(1, b"\0" + packed(sid) + struct.pack("!xHx", behavior) + inner + more)


def service(content=None, kind=8, **fields):
    return tlv(kind, b"\0" + (information(**fields) if content is None else content))


def announce(peer, value, flags=0xc0, **options):
    peer.announce(NLRI, more=b"" if value is None else bgp.attribute(flags, 40, value), **options)


@ktap.shared
def transit():
    return p_router(peers("as 65002 family srv6", "as 65003 family srv6"))


def pair():
    return Neighbour(transit(), 2, "srv6"), Neighbour(transit(), 3, "srv6")


@ktap.test
def own_rules_follow_the_settings():
    pe = Speaker().start(peers("as 65002 family srv6") + "rule add 192.0.2.0/24 local\n"
                         "sid add 2001:db8:1:0:0:46::/96 locator-len 64\n")
    peer, ours = Neighbour(pe, 2, "srv6"), block("192.0.2.0/24")
    ktap.equal(peer.whole_table(), {ours})
    ktap.equal(peer.hears(ours), {
        "next hop": packed(HERE), 1: (0x40, b"\0"), 2: path(65001),
        40: (0xc0, X("08 0022 00 01 001e 00 20010db8000100000000004600000000 00 8000 00"
                     "01 0006 30 10 20 20 00 00"))})
    pe.ns.ctl("set prefer encap")
    peer.hears(ours, lambda got: got[40][1] == service(sid="2001:db8:1::47:0:0"))
    pe.ns.ctl("set srv6-tlv 9 srv6-behavior 77")
    ktap.equal(peer.link.notification()[:2], (6, 6))
    ktap.equal(Neighbour(pe, 2, "srv6").hears(ours)[40][1],
               service(sid="2001:db8:1::47:0:0", kind=9, behavior=77))


@ktap.test
def a_new_sid_replaces_the_old():
    pe = Speaker().start(peers("as 65002 family srv6"))
    peer = Neighbour(pe, 2, "srv6")
    for sid, mode in (SID, "translate"), ("2001:db8:2::47:0:0", "encap"):
        announce(peer, service(sid=sid))
        ktap.wait_for(lambda: [r["mode"] for r in pe.ns.query("rule show")] == [mode], mode)
    peer.plain(withdrawn=NLRI)
    pe.wait(2, lambda shown: not shown["paths_received"])


@ktap.test
def mov_checks_the_locator():
    pe = Speaker()
    listener = rtr.Listener(pe.ns, "::1")
    pe.start(peers("as 65002 family srv6", "as 65003 family srv6") + "cache add ::1\n")
    cache = listener.accept()
    cache.expect(rtr.RESET_QUERY)
    cache.respond(rtr.moa("2001:db8:2::/64", [BLOCK]))
    left, right = Neighbour(pe, 2, "srv6"), Neighbour(pe, 3, "srv6")
    announce(left, service())
    ktap.wait_for(lambda: (pe.ns.query("rule get 198.51.100.1") or {}).get("mov") == "valid",
                  "valid rule")
    right.holds(NLRI)
    # The same SID, with a locator of 48 bits: kept, but neither used nor passed on.
    announce(left, service(structure=(32, 16, 48, 32, 0, 0)))
    right.holds()
    ktap.equal((pe.shown()["paths_received"], pe.ns.query("status")["rules"]), (1, 0))
    pe.ns.ctl("set mov off")
    right.holds(NLRI)


@ktap.test
def the_locators_as_may_be_anywhere_in_the_path():
    pe = Speaker()
    listener = rtr.Listener(pe.ns, "::1")
    pe.start(peers("as 65002 family srv6") + "cache add ::1\n")
    listener.accept().respond(rtr.roa("2001:db8:2::/48", 48, 65007))
    peer = Neighbour(pe, 2, "srv6")
    for via, rov in ([65002, 65008], "invalid"), ([65002, 65007, 65008], "valid"):
        announce(peer, service(), via=via)
        ktap.wait_for(lambda: [r["rov"] for r in pe.ns.query("rule show")] == [rov], rov)


@ktap.test
def reflection_changes_nothing():
    router = p_router(peers(*["as 65001 family srv6 reflector-client"] * 2))
    left, right = (Neighbour(router, n, "srv6", asn=65001) for n in (2, 3))
    value = service(tlv(9, b"x") + information(more=tlv(9, b"y")))
    announce(left, value, via=[])
    got = right.hears(NLRI)
    ktap.equal((got[40][1], got["next hop"]), (value, left.next_hop))


@ktap.each(
    ("the block's address", service(sid="2001:db8:2::46:c633:6400"), service()),
    ("unknown TLV", tlv(99, b"z") + service(), tlv(99, b"z") + service()),
    ("unknown sub-TLVs", service(tlv(9, b"") + information(more=tlv(9, b"y"))), service()),
    ("second TLV", service() + service(sid="2001:db8:9::"), service()),
    ("second SID", service(information() + information(sid="2001:db8:9::")), service()),
    ("odd lengths", service(sid="2001:db8:2:c:6336:4000::", structure=(40, 8, 12, 32, 0, 0)),
     service(sid="2001:db8:2::", structure=(40, 8, 12, 32, 0, 0))))
def accepted(_, value, passed_on):
    left, right = pair()
    announce(left, value)
    ktap.equal(right.hears(NLRI)[40], (0xc0, passed_on))


@ktap.each(
    ("no attribute", None, 0),
    ("only TLV 5", service(kind=5), 0),
    ("empty attribute", b""),
    ("not transitive", service(), 1, 0x80),
    ("cut TLV header", service() + X("0800")),
    ("TLV length 0", tlv(8, b"")),
    ("TLV overrun", service()[:-1]),
    ("bad TLV 5 beside it", service() + tlv(5, b"")),
    ("sub-TLV overrun", service(information()[:-1])),
    ("sub-TLV of 20 octets", service(tlv(1, bytes(20)))),
    ("bad second SID", service(information() + tlv(1, b""))),
    ("sub-sub-TLV overrun", service(more=X("090005 00"))),
    ("no SID", service(b"")),
    ("no structure", service(structure=None)),
    ("short structure", service(structure=(48, 16, 32, 32, 0))),
    ("behavior", service(behavior=19)),
    ("argument length", service(structure=(48, 16, 32, 16, 0, 0))),
    ("over 128 bits", service(structure=(255, 49, 48, 32, 0, 0))),
    ("transposed", service(structure=(48, 16, 32, 32, 16, 64))),
    ("no locator", service(structure=(0, 0, 96, 32, 0, 0))),
    ("no function", service(structure=(80, 16, 0, 32, 0, 0))),
    ("another argument", service(sid="2001:db8:2::46:a00:0")),
    ("multicast", service(sid="ff02::")))
def no_rule(_, value, malformed=1, flags=0xc0):
    (left, right), before = pair(), transit().shown()["paths_malformed"]
    announce(left, service())
    right.holds(NLRI)
    announce(left, value, flags)
    right.holds()
    ktap.equal([transit().shown()[key] for key in ("state", "paths_received", "paths_malformed")],
               ["established", 0, before + malformed])


net.main()
