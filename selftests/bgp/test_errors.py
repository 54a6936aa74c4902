#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Malformed messages: each draws its NOTIFICATION or withdrawal, and none a crash.

    4map6d ::1 ---- 2001:db8:12::/64 ---- ::2 scripted peer
"""
import contextlib
import random
import socket

from speaker import BLOCK, VIA, Speaker, bgp, ktap, net, passive

X = bytes.fromhex
NLRI = bgp.nlri(VIA, BLOCK)
REACH, PATH, MAPPING = bgp.reach(NLRI), bgp.path_attributes([65002]), bgp.mapping_attribute(96)
ORIGIN, AS_PATH = PATH[:4], PATH[4:]
KEEPALIVE = bgp.message(bgp.KEEPALIVE)


def hello(asn=65002, router_id="192.0.2.2", **options):
    return bgp.open_message(asn, router_id, **options)


def with_mapping(text):
    return REACH + PATH + X(text)


def bad_multiprotocol(name, attribute):
    return name, bgp.update(attribute + PATH + MAPPING), (3, 9, attribute)


@ktap.shared
def speaker():
    return Speaker().start(passive(2))


@ktap.each(
    ("version", hello(version=3), (2, 1, X("0004"))),
    ("AS", hello(asn=65003), (2, 2, b"")),
    ("identifier", hello(router_id="0.0.0.0"), (2, 3, b"")),
    ("parameter", hello(parameters=X("0100")), (2, 4, b"")),
    ("hold time", hello(hold=2), (2, 6, b"")),
    ("family", hello(safi=1), (2, 7, X("0104000200f1"))),
    ("parameter length", hello(parameters=X("020501")), (2, 0, b"")),
    ("capability length", hello(parameters=X("02044102fdea")), (2, 0, b"")),
    ("short OPEN", bgp.message(bgp.OPEN, bytes(9)), (1, 2, X("001c"))),
    ("KEEPALIVE first", KEEPALIVE, (5, 1, b"\4")),
    ("early UPDATE", hello() + bgp.update(b""), (5, 2, b"\2")))
def opening_refused(_, data, notification):
    peer = speaker().connect()
    peer.send(data)
    ktap.equal(peer.notification(), notification)


@ktap.each(
    ("marker", b"\0" + KEEPALIVE[1:], (1, 1, b"")),
    ("marker before a flood", bytes(1 << 20), (1, 1, b"")),
    ("length 18", bgp.MARKER + X("001204"), (1, 2, X("0012"))),
    ("length 4097", bgp.MARKER + X("100102"), (1, 2, X("1001"))),
    ("long KEEPALIVE", bgp.message(bgp.KEEPALIVE, b"\0"), (1, 2, X("0014"))),
    ("short UPDATE", bgp.message(bgp.UPDATE, bytes(3)), (1, 2, X("0016"))),
    ("type", bgp.message(9), (1, 3, b"\x09")),
    ("second OPEN", hello(), (5, 3, b"\1")),
    ("withdrawn length", bgp.message(bgp.UPDATE, X("00090000")), (3, 1, b"")),
    ("attributes length", bgp.message(bgp.UPDATE, X("00000001")), (3, 1, b"")),
    ("IPv4 NLRI", bgp.message(bgp.UPDATE, X("00000000 210000000000")), (3, 10, b"")),
    ("two MP_REACH", bgp.update(REACH + REACH + PATH + MAPPING), (3, 1, b"")),
    ("cut MP_REACH", bgp.update(PATH + MAPPING + REACH[:-1]), (3, 1, b"")),
    ("unknown well-known", bgp.update(with_mapping("40630107")), (3, 2, X("40630107"))),
    ("error and no NLRI", bgp.update(X("40010103")), (3, 6, X("40010103"))),
    bad_multiprotocol("next hop", bgp.reach(NLRI, bytes(4))),
    bad_multiprotocol("cut NLRI", bgp.reach(NLRI[:-1])),
    bad_multiprotocol("cut NLRI of 255 bits", bgp.reach(b"\xff" + bytes(17))),
    bad_multiprotocol("MP_REACH flags", b"\xc0" + REACH[1:]),
    bad_multiprotocol("short MP_UNREACH", X("800f020002")),
    bad_multiprotocol("cut withdrawal", bgp.unreach(NLRI[:-1])))
def session_reset(_, data, notification):
    peer = speaker().session()
    peer.announce([(VIA, BLOCK)])
    peer.send(data)
    ktap.equal(peer.notification(), notification)
    ktap.equal(speaker().learnt(), set())
    assert "(%u/%u)" % notification[:2] in speaker().shown()["last_error"]


@ktap.each(
    ("no attribute", with_mapping("")),
    ("length 0", with_mapping("c0ff00")),
    ("length 2", with_mapping("c0ff02 6000")),
    ("length 4", with_mapping("c0ff04 60000000")),
    ("length 6", with_mapping("c0ff06 600000000000")),
    ("not transitive", with_mapping("80ff05 6000000000")),
    ("not optional", with_mapping("40ff05 6000000000")),
    ("overrun", with_mapping("c0ff09 6000000000")),
    ("mapping length 0", with_mapping("c0ff05 0000000000")),
    ("mapping length 88", with_mapping("c0ff05 5800000000")),
    ("IPv4 length 56", with_mapping("c0ff05 4000000000")),
    ("forwarding type", with_mapping("c0ff05 6003000000")),
    ("origin type", with_mapping("c0ff05 6000020000")),
    ("short relay", with_mapping("c0ff03 600001")),
    ("relayed ORIGIN", with_mapping("c0ff05 6000010300")),
    ("relayed length", with_mapping("c0ff0b 6000010005 0201 00000007")),
    ("relayed path", with_mapping("c0ff0b 6000010006 0202 00000007")),
    ("no ORIGIN", REACH + AS_PATH + MAPPING),
    ("no AS_PATH", REACH + ORIGIN + MAPPING),
    ("ORIGIN", X("40010103") + REACH + AS_PATH + MAPPING),
    ("empty segment", REACH + ORIGIN + X("4002020200") + MAPPING),
    ("AS 0", REACH + bgp.path_attributes([65002, 0]) + MAPPING),
    ("MED", REACH + PATH + X("80040100") + MAPPING),
    ("COMMUNITIES", REACH + PATH + X("c00800") + MAPPING))
def treated_as_withdrawal(_, attributes):
    pe = speaker()
    peer, before = pe.session(), pe.shown()["paths_malformed"]
    peer.announce([(VIA, BLOCK)])
    pe.wait_learnt([(VIA, BLOCK)])
    peer.send(bgp.update(attributes))
    pe.wait_learnt([])
    ktap.equal((pe.shown()["state"], pe.shown()["paths_malformed"]), ("established", before + 1))
    assert "treated as withdrawn" in pe.daemon.log()


@ktap.each(
    ("three octets", with_mapping("c0ff03 600000")),
    ("partial and extended", with_mapping("f0ff0005 6000000000")),
    ("relayed", with_mapping("c0ff0b 6000010206 0201 00000007")),
    ("repeated", with_mapping("c0ff03 600000 c0ff00")),
    ("unknown and discarded", with_mapping("c0ff03 600000 c06301ff 40060100 400500 c00700")),
    ("NLRIs last", MAPPING + PATH + REACH),
    ("two next hops", bgp.reach(NLRI, bytes(range(32))) + PATH + MAPPING),
    ("among bad NLRIs", bgp.reach(b"\x58" + NLRI[1:12] + bgp.nlri("ff02::/96", BLOCK) +
                                  bgp.nlri("2001:db8:0:0:100::/96", BLOCK) + NLRI) +
     PATH + MAPPING))
def accepted(_, attributes):
    speaker().session().send(bgp.update(attributes))
    speaker().wait_learnt([(VIA, BLOCK)])


@ktap.each(("33", 129), ("159", 255))
def overlong_ipv4_prefix_costs_only_its_nlri(_, bits):
    pe = speaker()
    peer, before = pe.session(), pe.shown()["paths_malformed"]
    overlong = bytes([bits]) + NLRI[1:].ljust((bits + 7) // 8, b"\xff")
    peer.send(bgp.update(bgp.unreach(overlong)),
              bgp.update(bgp.reach(overlong + NLRI) + PATH + MAPPING))
    pe.wait_learnt([(VIA, BLOCK)])
    ktap.equal((pe.shown()["state"], pe.shown()["paths_malformed"]), ("established", before + 1))


@ktap.each("asn", "router-id")
def peers_keep_our_identity(name):
    done = speaker().ns.ctl(f"set del {name}", check=False)
    assert done.returncode == 2 and f"{name}: the peers need it" in done.stderr, done
    ktap.equal(speaker().session().open[1:4], (65001, 90, "192.0.2.100"))


@ktap.test
def trailing_bits_are_ignored():
    peer = speaker().session()
    peer.announce([(VIA, "198.51.103.0/22")])
    speaker().wait_learnt([(VIA, "198.51.100.0/22")])
    peer.withdraw([(VIA, "198.51.101.0/22")])
    speaker().wait_learnt([])


@ktap.test
def too_many_paths_to_one_block():
    pe = Speaker().start(passive(2))
    peer = pe.session()
    peer.announce([(f"2001:db8:2:{n:x}::/96", BLOCK) for n in range(1025)])
    ktap.equal(peer.notification(), (6, 8, b""))
    ktap.equal(pe.shown()["paths_received"], 0)
    assert "out of resources" in pe.daemon.log()


@ktap.test
def mutations_never_crash():
    pe, rng = speaker(), random.Random(4271)
    valid = [bgp.update(with_mapping("c0ff0b 6000010206 0201 00000007")),
             bgp.update(REACH + bgp.path_attributes([65002, 23456], as4=False, med=5) +
                        X("c01106 0201 00010000 c00706 5ba0c0000202") + MAPPING),
             *bgp.announcements([("2001:db8::/32", (n << 24, n)) for n in range(33)], [65002]),
             *bgp.withdrawals([(VIA, BLOCK)])]

    def mutate(message):
        out = bytearray(message)
        for _ in range(rng.randint(1, 3)):
            out[rng.randrange(16, len(out))] = rng.choice([0, 1, 255, rng.randrange(256)])
        return out

    before = pe.shown()["updates_received"]
    for turn in range(1000):
        with ktap.scope(), contextlib.suppress(ConnectionError):
            peer, opening = pe.connect(), hello(as4=rng.random() < 0.5)
            peer.send(opening if turn % 5 else mutate(opening), KEEPALIVE,
                      *(mutate(rng.choice(valid)) for _ in range(10)))
            peer.sock.shutdown(socket.SHUT_WR)
            while peer.read():
                pass
    assert pe.shown()["updates_received"] > before + 1000
    pe.session().announce([(VIA, BLOCK)])
    pe.wait_learnt([(VIA, BLOCK)])


net.main()
