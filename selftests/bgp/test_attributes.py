#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""RFC 7606, attribute by attribute, as the next router sees the outcome.

    ::2 external and ::3 internal peer ---- ::1 4map6d, AS 65001 ---- ::4 internal client
"""
from neighbour import MAPPING, NLRI, X, Neighbour, p_router, peers
from speaker import bgp, ktap, net

EXTERNAL, INTERNAL = 2, 3
ORIGIN, AS_PATH = "40010100", "400206 0201 0000fdea"
SOUND = ORIGIN + AS_PATH


@ktap.shared
def router():
    return p_router(peers("as 65002", "as 65001", "as 65001 reflector-client"))


def connect(number, **options):
    return Neighbour(router(), number, "4map6", asn=65002 if number == 2 else 65001, **options)


def send(peer, text):
    peer.link.send(bgp.update(bgp.reach(NLRI) + MAPPING + X(text)))


@ktap.each(
    ("3c flags of ORIGIN", "c0010100" + AS_PATH),
    ("3c flags of MED", SOUND + "c00404 00000001"),
    ("3h with a milder error", SOUND + "40060100 c00800"),
    ("4 attribute overrun", SOUND + "c06305 00"),
    ("4 two octets left", SOUND + "c063"),
    ("4 three left of an extended header", SOUND + "d06300"),
    ("7.1 ORIGIN length", "4001020000" + AS_PATH),
    ("7.1 ORIGIN empty", "400100" + AS_PATH),
    ("7.2 segment type", ORIGIN + "400206 0501 0000fdea"),
    ("7.2 segment overrun", ORIGIN + "400206 0202 0000fdea"),
    ("7.2 segment underrun", ORIGIN + "400207 0201 0000fdea 02"),
    ("7.2 confederation", ORIGIN + "400206 0301 0000fdea"),
    ("7.4 MED", SOUND + "800405 0000000001"),
    ("7.5 LOCAL_PREF", SOUND + "400503 000001", INTERNAL),
    ("7.8 COMMUNITIES", SOUND + "c00805 0000000100"),
    ("7.9 ORIGINATOR_ID", SOUND + "800903 000001", INTERNAL),
    ("7.10 CLUSTER_LIST", SOUND + "800a05 0000000100", INTERNAL),
    ("7.10 CLUSTER_LIST empty", SOUND + "800a00", INTERNAL),
    ("7.14 extended communities", SOUND + "c01004 00000001"),
    ("7.15 IPv6 extended communities", SOUND + "c01908 0000000000000001"),
    ("RFC 8092 large communities", SOUND + "c02008 0000000000000001"))
def treated_as_withdrawal(_, text, number=EXTERNAL):
    source, client = connect(number), connect(4)
    before = router().shown(number)["paths_malformed"]
    send(source, SOUND)
    client.holds(NLRI)
    send(source, text)
    client.holds()
    shown = router().shown(number)
    ktap.equal((shown["state"], shown["paths_malformed"]), ("established", before + 1))


@ktap.each(
    ("3g second ORIGIN", "40010109"),
    ("7.3 NEXT_HOP beside MP_REACH_NLRI", "40030100"),
    ("7.5 LOCAL_PREF from outside", "400504 00000001"),
    ("7.6 ATOMIC_AGGREGATE", "40060100"),
    ("7.7 AGGREGATOR of 6 octets", "c00706 0007 0a000001"),
    ("7.7 AGGREGATOR of 8 octets", "c00708 00000007 0a000001", False),
    ("7.9 ORIGINATOR_ID from outside", "800904 c0000264"),
    ("7.10 CLUSTER_LIST from outside", "800a04 c0000264"),
    ("unknown and not transitive", "806301 00"),
    ("RFC 7607 AGGREGATOR of AS 0", "c00708 00000000 0a000001"),
    ("RFC 6793 AS4_PATH from a new speaker", "c01106 0201 00000007"),
    ("RFC 6793 malformed AS4_PATH", "c01105 0201 000007", False),
    ("RFC 6793 malformed AS4_AGGREGATOR", "c01201 00", False))
def discarded(_, text, as4=True):
    source, client = connect(EXTERNAL, as4=as4), connect(4)
    send(source, (SOUND if as4 else ORIGIN + "400204 0201 fdea") + text)
    got = client.hears()
    del got["next hop"]
    ktap.equal(got, {1: (0x40, b"\0"), 2: (0x40, X("0201 0000fdea")), 5: (0x40, X("00000064")),
                     255: (0xc0, MAPPING[3:])})


@ktap.each(
    ("3g two MP_UNREACH_NLRI", bgp.update(bgp.unreach(NLRI) * 2), (3, 1)),
    ("3h with a milder error", bgp.update(X("40010103") + bgp.reach(NLRI[:-1])), (3, 9)),
    ("3i withdrawn routes", bgp.message(bgp.UPDATE, X("0002 180a 0000")), (3, 10)))
def session_reset(_, message, code):
    source = connect(EXTERNAL)
    source.link.send(message)
    ktap.equal(source.link.notification()[:2], code)


net.main()
