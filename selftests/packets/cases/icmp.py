# SPDX-License-Identifier: GPL-2.0-or-later
"""ICMP: RFC 7915 sections 4.2, 4.3, 5.2 and 5.3, RFC 4884 and RFC 6791."""
from .base import (ANY, CORE_ROUTER, FAR, HOST, HOST_1400, HOST_WIDE, ICMP_SOURCE, OWN, TO4, TO6,
                   TRANSLATED, WIDE, both_ways, case, dropped, from4, from6, out4, out6, piece4,
                   suite)
from .wire import DF, behind, echo, filler, fragment, icmp, ip4, ip6, put, tcp, udp

# One packet in both families: one that our host received, and one that it sent.
GOT4, GOT6 = out4(udp(), ttl=9), from6(udp(), ttl=9)
SENT4, SENT6 = from4(udp(), ttl=9), out6(udp(), ttl=9)

UNREACHABLE4 = {0: (1, 0), 1: (1, 0), 2: (4, 1, 6), 3: (1, 4), 4: (2, 0, 1280), 5: (1, 0),
                6: (1, 0), 7: (1, 0), 8: (1, 0), 9: (1, 1), 10: (1, 1), 11: (1, 0), 12: (1, 0),
                13: (1, 1), 15: (1, 1)}
UNREACHABLE6 = {0: (3, 1), 1: (3, 10), 2: (3, 1), 3: (3, 1), 4: (3, 3)}
FIGURE_3 = {0: 0, 1: 1, 2: 4, 3: 4, 8: 7, 9: 6, **dict.fromkeys(range(12, 16), 8),
            **dict.fromkeys(range(16, 20), 24)}
FIGURE_6 = {0: 0, 1: 1, 4: 2, 5: 2, 6: 9, 7: 8, **dict.fromkeys(range(8, 24), 12),
            **dict.fromkeys(range(24, 40), 16)}
CODES = (*range(18), 255)


def to6(name, header, becomes, quote=GOT4, quoted=GOT6, reason="icmp-type", **ends):
    send = from4(icmp(*header, body=quote), **ends)
    if not becomes:
        return dropped(f"ICMPv4 {name}", send, reason)
    return case(f"ICMPv4 {name}", send, out6(icmp(*becomes, body=quoted), **ends), TO6)


def to4(name, header, becomes, quote=SENT6, quoted=SENT4, reason="icmp-type", **ends):
    send = from6(icmp(*header, body=quote), **ends)
    if not becomes:
        return dropped(f"ICMPv6 {name}", send, reason)
    return case(f"ICMPv6 {name}", send, out4(icmp(*becomes, body=quoted), **ends), TO4)


@suite()
def icmp_types():
    yield from both_ways("echo", echo(), fast=True)
    yield from both_ways("echo reply", echo(b"odd", reply=True), fast=True)
    yield from both_ways("echo reply of zeros", echo(b"", reply=True, rest=0))
    for kind in range(256):
        if kind not in (0, 3, 8, 11, 12):
            yield to6(f"type {kind}", (kind,), None)
        if kind not in (1, 2, 3, 4, 128, 129):
            yield to4(f"type {kind}", (kind,), None)
    for code in CODES:
        yield to6(f"3/{code}", (3, code), UNREACHABLE4.get(code))
        yield to6(f"11/{code}", (11, code), (3, code))
        yield to6(f"12/{code}", (12, code), (4, 0) if code in (0, 2) else None)
        yield to4(f"1/{code}", (1, code), UNREACHABLE6.get(code))
        yield to4(f"2/{code}", (2, code, 1400), (3, 4, 1380))
        yield to4(f"3/{code}", (3, code), (11, code))
        yield to4(f"4/{code}", (4, code), {0: (12, 0), 1: (3, 2)}.get(code))
    for at in (*range(42), 255):
        for code in (0, 2):
            yield to6(f"12/{code} at {at}", (12, code, at << 24),
                      at in FIGURE_3 and (4, 0, FIGURE_3[at]))
        yield to4(f"4/0 at {at}", (4, 0, at), at in FIGURE_6 and (12, 0, FIGURE_6[at] << 24))
    yield to4("4/0 at 256", (4, 0, 256), None)


@suite()
def icmp_quotes():
    for name, upper, kept in (("an echo", echo(), 99), ("8 octets of an echo", echo(), 8),
                              ("TCP", tcp(b"data"), 99), ("8 octets of TCP", tcp(b"data"), 8),
                              ("18 octets of TCP", tcp(b"data"), 18),
                              ("UDP with no checksum", udp(check=0), 99)):
        yield to6(name, (3, 3), (1, 4), out4(upper, tos=40)[:20 + kept],
                  from6(upper, ttl=63, tos=40)[:40 + kept])
        yield to4(name, (1, 4), (3, 3), out6(upper, tos=40)[:40 + kept],
                  from4(upper, ttl=63, tos=40)[:20 + kept])
    long = udp(filler(1400))
    for start, end in ((0, 64), (64, 128), (1360, None)):
        yield to6(f"fragment at {start}", (11, 1), (3, 1), piece4(out4, long, start, end),
                  from6(fragment(long, start, end), ttl=63))
        yield to4(f"fragment at {start}", (3, 1), (11, 1), out6(fragment(long, start, end)),
                  piece4(from4, long, start, end, ttl=63))
    yield to6("cut to 1280", (3, 3), (1, 4), out4(long), from6(long, ttl=63)[:1232])
    yield to4("cut to 576", (1, 4), (3, 3), out6(long)[:1232], from4(long, ttl=63, frag=DF)[:548])
    yield to6("options", (3, 3), (1, 4), out4(udp(), ttl=9, options=b"\1\1\1\0"))
    yield to4("extension header", (1, 4), (3, 3), out6(behind(60, bytes(6), udp()), ttl=9))
    yield to6("nested", (3, 3), None, out4(icmp(3, 3, 0, SENT4)), reason="icmp-quote")
    yield to4("nested", (1, 4), None, out6(icmp(1, 4, 0, GOT6)), reason="icmp-quote")
    yield to6("half a header", (3, 3), None, GOT4[:19], reason="icmp-quote")
    yield to4("half a header", (1, 4), None, SENT6[:39], reason="icmp-quote")
    yield to4("foreign quote", (1, 4), None, ip6(OWN + HOST, CORE_ROUTER, udp()),
              reason="icmp-quote")
    yield dropped("damaged ICMPv4", put(from4(icmp(3, 3, 0, GOT4)), 22, 1), "checksum")
    yield dropped("damaged ICMPv6", put(from6(icmp(1, 4, 0, SENT6)), 42, 1), "checksum")


@suite()
def icmp_extensions():
    """RFC 4884: the length counts 4 octets in ICMPv4 and 8 in ICMPv6."""
    upper, mpls = udp(filler(1100)), bytes.fromhex("2000dcf50008010100010101")
    got4, got6 = out4(upper), from6(upper, ttl=63)
    sent4, sent6 = from4(upper, ttl=63), out6(upper)
    for size, kept in ((28, 48), (32, 52), (68, 88), (128, 144), (132, 152), (512, 528)):
        quote = got6[:kept].ljust(128, b"\0")
        yield to6(f"quote of {size}", (11, 0, size // 4 << 16), (3, 0, len(quote) // 8 << 24),
                  got4[:size] + mpls, quote + mpls)
    for size, kept in ((48, 28), (128, 108), (152, 132), (1024, 536)):
        quote = sent4[:kept].ljust(128, b"\0")
        yield to4(f"quote of {size}", (3, 0, size // 8 << 24), (11, 0, len(quote) // 4 << 16),
                  sent6[:size] + mpls, quote + mpls)
    yield to6("no length field in type 2", (3, 4, 32 << 16 | 1400), (2, 0, 1420),
              got4[:128] + mpls, got6[:148])
    yield to6("no room", (11, 0, 32 << 16), (3, 0), got4[:128] + filler(1108), got6[:148])
    yield to4("no room", (3, 0, 16 << 24), (11, 0), sent6[:128] + filler(424), sent4[:108])
    yield to6("length past the end", (11, 0, 33 << 16), None, got4[:128], reason="malformed")
    yield to4("length past the end", (3, 0, 17 << 24), None, sent6[:128], reason="malformed")


@suite()
def icmp_mtus():
    def too_big4(told, size, mtu, far=ANY, host=HOST):
        upper = udp(filler(size - 28))
        return to6(f"MTU {told} for {size} from {host} to {far}", (3, 4, told), (2, 0, mtu),
                   out4(upper, far, host)[:28], from6(upper, far, host, ttl=63)[:48],
                   to=far, host=host)
    for told, mtu in ((68, 1280), (1260, 1280), (1261, 1281), (1480, 1500), (9000, 1500)):
        yield too_big4(told, 1500, mtu)
    yield too_big4(1450, 1500, 1420, host=HOST_1400)
    for size, plateau in ((1006, 1280), (1492, 1280), (1493, 1492), (2002, 1492), (2003, 2002),
                          (4353, 2400)):
        yield too_big4(0, size, plateau, WIDE, HOST_WIDE)
    for told, mtu in ((0, 68), (1280, 1260), (1500, 1480), (9000, 1480), (1 << 31, 1480)):
        yield to4(f"MTU {told}", (2, 0, told), (3, 4, mtu))
    yield to4("narrow IPv4 route", (2, 0, 1500), (3, 4, 1400), out6(udp(), host=HOST_1400),
              from4(udp(), host=HOST_1400, ttl=63), host=HOST_1400)
    yield to4("MTU for a fragment", (2, 0, 1400), (3, 4, 1372), out6(fragment(udp(), 0, 8)),
              piece4(from4, udp(), 0, 8, ttl=63))


def router_errors(unruled):
    """unruled is the source shown for an address in a known prefix that no rule covers."""
    for src, shown in ((CORE_ROUTER, ICMP_SOURCE), (FAR + TRANSLATED, TRANSLATED),
                       (FAR + "203.0.113.1", unruled), (FAR + "127.0.0.1", ICMP_SOURCE)):
        yield case(f"from {src}", ip6(src, OWN + HOST, icmp(3, 0, 0, SENT6)),
                   out4(icmp(11, 0, 0, SENT4), shown), TO4)
    yield dropped("echo from a router", ip6(CORE_ROUTER, OWN + HOST, echo()), "source-unknown")


@suite()
def rfc6791_loose():
    return router_errors("203.0.113.1")


@suite("set source-check strict")
def rfc6791_strict():
    return router_errors(ICMP_SOURCE)


@suite(sysctls={"ipv4.conf.all.rp_filter": 1})
def rfc6791_rp_filter():
    return router_errors(ICMP_SOURCE)


@suite("set icmp-source 203.0.113.8", sysctls={"ipv4.conf.all.rp_filter": 1})
def rfc6791_chosen_source():
    yield case("from a router", ip6(CORE_ROUTER, OWN + HOST, icmp(3, 0, 0, SENT6)),
               ip4("203.0.113.8", HOST, icmp(11, 0, 0, SENT4), 63), TO4)
