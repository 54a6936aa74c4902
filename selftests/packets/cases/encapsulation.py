# SPDX-License-Identifier: GPL-2.0-or-later
"""IPv4 in IPv6: RFC 2473 and RFC 6040."""
from .base import (ANY, CORE_ROUTER, FAR, HOST, ICMP_SOURCE, OWN, ROUTER4, TUNNELLED, case, dropped,
                   from4, from6, out4, out6, piece4, refusal4, suite)
from .translation import BARE, TOO_BIG, sized, syn
from .wire import DF, behind, echo, filler, fragment, icmp, ip6, put, raw, udp

IN, OUT = "encapsulated", "decapsulated"
NOT_ECT, ECT1, ECT0, CE = range(4)
# RFC 6040 figure 4: a row for each inner value, by outer Not-ECT, ECT(0), ECT(1) and CE.
FIGURE_4 = {NOT_ECT: (NOT_ECT, NOT_ECT, NOT_ECT, None), ECT0: (ECT0, ECT0, ECT1, CE),
            ECT1: (ECT1, ECT1, ECT1, CE), CE: (CE, CE, CE, CE)}
LIMIT_OPTION = bytes([4, 1, 4, 1, 1, 0])


def wrapped(inner, to=TUNNELLED):
    return out6(raw(4, inner), to, ttl=inner[8], tos=inner[1])


def enters(name, upper, to=TUNNELLED, ttl=64, fast=False, **fields):
    return case(name, from4(upper, to, ttl=ttl, **fields),
                wrapped(from4(upper, to, ttl=ttl - 1, **fields), to), IN, fast)


def inside(upper=udp(), ttl=64, **fields):
    """The payload of a packet from another PE."""
    return raw(4, out4(upper, ttl=ttl, ident=7, **fields))


@suite()
def tunnel_entry():
    for tos in (0, 1, 2, 3, 0xb8):
        yield enters(f"TOS {tos}", udp(), tos=tos, fast=True)
    for ttl in (2, 255):
        yield enters(f"TTL {ttl}", udp(), ttl=ttl, fast=True)
    yield enters("no checksum", BARE)
    yield enters("1240 is whole", sized(1240), fast=True)
    yield enters("1460 with DF", sized(1460), frag=DF, fast=True)
    yield case("padded", from4(udp(b""), TUNNELLED) + b"\xaa" * 18,
               wrapped(from4(udp(b""), TUNNELLED, ttl=63)), IN)
    yield case("1461 with DF", from4(sized(1461), TUNNELLED, frag=DF),
               refusal4(4, from4(sized(1461), TUNNELLED, frag=DF, ttl=63), 1460), TOO_BIG)

    def piece(upper, *ends, ttl=63, **fields):
        return piece4(from4, upper, *ends, to=TUNNELLED, ttl=ttl, **fields)
    upper = sized(1241)
    yield case("1241 is split", piece(upper, 0, ttl=64),
               [wrapped(piece(upper, 0, 1216)), wrapped(piece(upper, 1216))], f"{IN} split")
    upper = sized(4000)
    yield case("a fragment is split", piece(upper, 1480, 2960, ttl=64),
               [wrapped(piece(upper, 1480, 2696)), wrapped(piece(upper, 2696, 2960))],
               f"{IN} split")
    upper, copied, uncopied = sized(1400), b"\x9e\4ab", b"\x1e\4cd"
    yield case("options are split", piece(upper, 0, ttl=64, options=copied + uncopied),
               [wrapped(piece(upper, 0, 1208, options=copied + uncopied)),
                wrapped(piece(upper, 1208, options=copied + b"\1" * 4))], f"{IN} split")


@suite()
def fallback():
    yield enters("options", udp(), ANY, options=b"\x9e\4ab")
    yield enters("first ICMP fragment", echo(filler(64)), ANY, frag=0x2000, ident=9)
    yield enters("last ICMP fragment", raw(1, filler(64)), ANY, frag=100, ident=9)
    yield enters("first fragment with no checksum", BARE, ANY, frag=0x2000, ident=9)
    for proto in (0, 4, 43, 44, 58, 60):
        yield enters(f"protocol {proto}", raw(proto, filler(24)), ANY)


@suite("set prefer encap", "set mss-clamp 1200")
def preferred_and_clamped():
    yield enters("either mode", udp(), ANY, fast=True)
    yield case("SYN in", from4(syn(1460)), wrapped(from4(syn(1200), ttl=63), ANY), IN)
    yield case("SYN out", from6(inside(syn(1460))), out4(syn(1200), ident=7), OUT)


@suite()
def tunnel_exit():
    for inner, row in FIGURE_4.items():
        for outer, result in zip((NOT_ECT, ECT0, ECT1, CE), row):
            name, send = f"ECN {inner} in {outer}", from6(inside(tos=40 | inner), tos=80 | outer)
            yield dropped(name, send, "ecn") if result is None else \
                case(name, send, out4(udp(), tos=40 | result, ident=7), OUT, fast=True)
    for inner, outer in ((2, 64), (255, 2)):
        yield case(f"TTL {inner} in {outer}", from6(inside(ttl=inner), ttl=outer),
                   out4(udp(), ttl=inner - 1, ident=7), OUT, fast=True)
    last = out4(udp(), ttl=1, ident=7)
    yield case("inner TTL 1", from6(raw(4, last)),
               ip6(OWN + ROUTER4, FAR + ANY, icmp(3, 0, 0, from6(udp(), ttl=1)), tos=0xc0),
               f"{OUT} translated-4to6")
    plain = out4(udp(), ident=7)
    yield case("limit option", from6(behind(60, LIMIT_OPTION, inside())), plain, OUT)
    yield case("trailing octets", from6(raw(4, out4(udp(), ttl=64, ident=7) + b"xx")), plain, OUT)
    yield dropped("other source", from6(inside(by="198.51.100.8")), "inner-mismatch")
    yield dropped("other destination", from6(inside(host="192.0.2.34")), "inner-mismatch")
    yield dropped("unknown PE", ip6(CORE_ROUTER, OWN + HOST, inside()), "source-unknown")
    yield dropped("cut short", from6(raw(4, plain[:-1])), "malformed")
    yield dropped("not IPv4", from6(raw(4, from6(udp()))), "malformed")
    yield dropped("damaged", from6(raw(4, put(plain, 10, 1))), "checksum")


@suite("set source-check off")
def unchecked_source():
    yield case("unknown PE", ip6(CORE_ROUTER, OWN + HOST, inside()), out4(udp(), ident=7), OUT)
    yield dropped("translated", ip6(CORE_ROUTER, OWN + HOST, udp()), "source-unknown")
    yield dropped("other destination", from6(inside(host="192.0.2.34")), "inner-mismatch")
    yield dropped("loopback", from6(inside(by="127.0.0.1")), "illegal-address")


@suite()
def relayed_errors():
    def error(header, inner, becomes, host=HOST, reason="icmp-type"):
        send = ip6(CORE_ROUTER, OWN + host, icmp(*header, body=wrapped(inner)[:1232]))
        name = f"{header} to {host} about {inner[:28].hex()}"
        if not becomes:
            return dropped(name, send, reason)
        return case(name, send, out4(icmp(*becomes, body=inner[:548]), ICMP_SOURCE),
                    "error-relayed")
    small, large = from4(udp(), TUNNELLED, ident=7), from4(sized(1460), TUNNELLED, frag=DF)
    for code in range(7):
        yield error((1, code), small, (3, 1))
    yield error((3, 0), small, (11, 0))
    for told, mtu in ((1280, 1240), (1400, 1360), (9000, 1460)):
        yield error((2, 0, told), large, (3, 4, mtu))
    yield error((2, 0, 1280), small, None)
    yield error((4, 0, 6), small, None)
    yield error((1, 0), small, None, "192.0.2.34", "icmp-quote")
    yield error((1, 0), from4(icmp(3, 3, 0, small), TUNNELLED), None, reason="icmp-quote")
    yield error((1, 0), from4(udp(), TUNNELLED, frag=9), None, reason="icmp-quote")


@suite()
def reassembly():
    whole, done = inside(sized(1500)), out4(sized(1500), ident=7)

    def pieces(ident, *ranges, upper=whole, **fields):
        return [from6(fragment(upper, *ends, ident=ident), **fields) for ends in ranges]
    first, middle, last = (0, 504), (504, 1008), (1008,)
    for ident, (name, ranges) in enumerate((("in order", (first, middle, last)),
                                            ("backwards", (last, middle, first)),
                                            ("duplicate", (first, first, middle, last)))):
        yield case(name, pieces(ident, *ranges), done, f"reassembled {OUT}")
    yield case("limit option", pieces(3, first, (504,), upper=behind(60, LIMIT_OPTION, whole)),
               done, f"reassembled {OUT}")
    capable = inside(sized(1500), tos=ECT0)
    yield case("one piece marked", pieces(4, first, upper=capable, tos=ECT0) +
               pieces(4, (504,), upper=capable, tos=CE), out4(sized(1500), ident=7, tos=CE),
               f"reassembled {OUT}")
    yield case("atomic", pieces(5, (0,)), done, OUT)
    yield case("atomic, limit option", pieces(6, (0,), upper=behind(60, LIMIT_OPTION, whole)),
               done, f"reassembled {OUT}")
    yield case("overlap", pieces(7, first, (496, 1008)), [], "drop-reassembly " * 2)
    yield case("two ends", pieces(8, last) + pieces(8, (1504,), upper=raw(4, filler(1600))), [],
               "drop-reassembly " * 2)
    yield dropped("ragged", pieces(9, (0, 501)), "malformed")
    yield dropped("past 65535", pieces(10, (65528,), upper=raw(4, filler(65544))), "malformed")
    yield dropped("unknown PE", ip6(CORE_ROUTER, OWN + HOST, fragment(whole, *first)),
                  "source-unknown")
    yield dropped("not local", ip6(FAR + ANY, OWN + "203.0.113.1", fragment(whole, *first)),
                  "not-local")
