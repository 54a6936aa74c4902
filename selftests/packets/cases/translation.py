# SPDX-License-Identifier: GPL-2.0-or-later
"""Headers, sizes and transports: RFC 7915 sections 4.1, 4.5, 5.1 and 5.5."""
import struct

from .base import (ANY, FAR, HOST, HOST_1000, HOST_1400, OWN, ROUTER4, ROUTER6, TO4, TO6,
                   TRANSLATED, WIDE, both_ways, case, dropped, from4, from6, out4, out6,
                   piece4, refusal4, refusal6, suite)
from .wire import (DF, behind, echo, filler, fragment, icmp, ip4, ip6, packed, raw, tcp, udp)

PADDING = bytes([1, 4, 0, 0, 0, 0])
TOO_BIG = "drop-too-big error-sent"


def sized(total):
    """UDP that makes an IPv4 packet of this size."""
    return udp(filler(total - 28))


@suite()
def headers():
    for tos in (0, 1, 2, 3, 0xb8, 0xff):
        yield from both_ways(f"TOS {tos}", udp(), fast=True, tos=tos)
    yield from both_ways("TCP", tcp(b"odd"), fast=True)
    yield case("flow label", from6(udp(), label=0xabcde), out4(udp()), TO4, fast=True)
    yield case("padded IPv4", from4(udp(b"")) + b"\xaa" * 18, out6(udp(b"")), TO6)
    yield case("padded IPv6", from6(raw(253, b"x")) + b"\xaa" * 5, out4(raw(253, b"x")), TO4)
    for ttl in (2, 3, 254, 255):
        for name, upper in (("whole", udp()), ("zeros", echo(b"", rest=0))):
            yield case(f"TTL {ttl}, {name}", from4(upper, ttl=ttl), out6(upper, ttl=ttl - 1), TO6)
            yield case(f"hop limit {ttl}, {name}", from6(upper, ttl=ttl), out4(upper, ttl=ttl - 1),
                       TO4)
    last4, last6 = from4(udp(), ttl=1), from6(udp(), ttl=1)
    yield case("TTL 1", last4, ip4(ROUTER4, HOST, icmp(11, 0, 0, last4), tos=0xc0), "")
    yield case("hop limit 1", last6, ip6(ROUTER6, FAR + ANY, icmp(3, 0, 0, last6)), "")


@suite()
def protocols():
    for proto in sorted(set(range(256)) - {0, 1, 2, 4, 6, 17, 43, 44, 58, 60}):
        yield from both_ways(f"protocol {proto}", raw(proto, filler(24)), fast=True)
    for proto in (0, 2, 43, 44, 58, 60):
        yield dropped(f"IPv4 with {proto}", from4(raw(proto, filler(24)), TRANSLATED), "protocol")
    for proto in (1, 2):
        yield dropped(f"IPv6 with {proto}", from6(raw(proto, filler(24))), "protocol")
    for proto, size in ((6, 19), (17, 7)):
        yield dropped(f"short {proto} in IPv4", from4(raw(proto, filler(size))), "malformed")
        yield dropped(f"short {proto} in IPv6", from6(raw(proto, filler(size))), "malformed")
    # Data equal to the checksum that zeros would give makes the sum come out as zero.
    for name, packet in (("IPv6", out6(udp(bytes(2)))), ("IPv4", out4(udp(bytes(2))))):
        yield from both_ways(f"checksum 0xffff in {name}", udp(packet[-4:-2]))


@suite()
def sizes():
    yield case("1260 is whole", from4(sized(1260)), out6(sized(1260)), TO6, fast=True)
    for total, cuts in ((1261, (0, 1232)), (1500, (0, 1232)), (2400, (0, 1232))):
        yield case(f"{total} is split", from4(sized(total), ident=0x4321),
                   [out6(fragment(sized(total), *ends)) for ends in zip(cuts, (*cuts[1:], None))],
                   f"{TO6} split")
    ping = echo(filler(1400))
    yield case("an echo is split", from4(ping, ident=0x4321),
               [out6(fragment(ping, 0, 1232)), out6(fragment(ping, 1232))], f"{TO6} split")
    yield case("1480 with DF", from4(sized(1480), frag=DF), out6(sized(1480)), TO6, fast=True)
    yield case("1481 with DF", from4(sized(1481), frag=DF),
               refusal4(4, from4(sized(1481), frag=DF, ttl=63), 1480), TOO_BIG)
    yield case("1260 has DF clear", from6(sized(1260)), out4(sized(1260)), TO4, fast=True)
    yield case("1261 has DF", from6(sized(1261)), out4(sized(1261), frag=DF), TO4, fast=True)
    yield case("1400 fits", from6(sized(1400), host=HOST_1400),
               out4(sized(1400), host=HOST_1400, frag=DF), TO4)
    for host, total, mtu in ((HOST_1400, 1401, 1420), (HOST_1000, 1261, 1280)):
        yield case(f"{total} to {host}", from6(sized(total), host=host),
                   refusal6(2, mtu, from6(sized(total), host=host, ttl=63), OWN + host), TOO_BIG)
    yield case("split for a narrow IPv4 link", from6(fragment(sized(1200), 0), host=HOST_1000),
               [piece4(out4, sized(1200), *ends, host=HOST_1000) for ends in ((0, 976), (976,))],
               TO4)


@suite("set ipv6-min-mtu 2000")
def larger_min_mtu():
    yield case("whole", from4(sized(1980), WIDE), out6(sized(1980), WIDE), TO6, fast=True)
    for to, total, cut in ((WIDE, 1981, 1952), (ANY, 1481, 1448)):
        yield case(f"split at {cut}", from4(sized(total), to, ident=0x4321),
                   [out6(fragment(sized(total), *ends), to) for ends in ((0, cut), (cut,))],
                   f"{TO6} split")


@suite()
def fragments():
    for name, upper in (("UDP", udp(filler(3000))), ("TCP", tcp(filler(3000)))):
        for ends in ((0, 1232), (1232, 2464), (2464,)):
            yield case(f"{name} {ends} to IPv6", piece4(from4, upper, *ends),
                       out6(fragment(upper, *ends)), TO6)
            yield case(f"{name} {ends} to IPv4", from6(fragment(upper, *ends, ident=0x87654321)),
                       piece4(out4, upper, *ends), TO4)
    upper = udp(filler(3000))
    yield case("split again", piece4(from4, upper, 1480, 2960),
               [out6(fragment(upper, 1480, 2712)), out6(fragment(upper, 2712, 2960))],
               f"{TO6} split")
    yield case("atomic", from6(fragment(sized(1400), 0)), out4(sized(1400), ident=0x4321), TO4)
    yield case("DF, fits", piece4(from4, upper, 0, 1448, DF), out6(fragment(upper, 0, 1448)), TO6)
    for end, mtu in ((1456, 1472), (1464, 1480)):
        yield case(f"DF, {end} octets", piece4(from4, upper, 0, end, DF),
                   refusal4(4, piece4(from4, upper, 0, end, DF, ttl=63), mtu), TOO_BIG)
    yield dropped("no error for a later one", piece4(from4, upper, 8, 1480, DF), "too-big")
    for ends in ((0, 1232), (1232,)):
        ping = echo(filler(2000))
        yield dropped(f"ICMPv4 {ends}", piece4(from4, ping, *ends, to=TRANSLATED), "icmp-fragment")
        yield dropped(f"ICMPv6 {ends}", from6(fragment(ping, *ends)), "icmp-fragment")
    yield dropped("IPv4 past 65535", from4(raw(17, filler(16)), frag=8190), "malformed")
    yield dropped("IPv6 past 65535", from6(fragment(raw(17, filler(65528)), 65512)), "malformed")


def source_route(kind, pointer):
    return bytes([kind, 7, pointer]) + packed("198.18.1.9") + b"\0"


@suite(sysctls={"ipv4.conf.all.accept_source_route": 1, "ipv4.conf.v4.accept_source_route": 1})
def options():
    for name, option in (("no-ops", b"\1" * 40), ("unknown", b"\x9e\4ab"),
                         ("record route", b"\7\7\4" + bytes(5)),
                         ("expired route", source_route(131, 8))):
        yield case(name, from4(udp(), TRANSLATED, options=option), out6(udp(), TRANSLATED), TO6)
    route = {"to": TRANSLATED, "options": source_route(131, 4)}
    yield case("loose route", from4(udp(), **route), refusal4(5, from4(udp(), ttl=63, **route)),
               "drop-source-route error-sent")


@suite()
def extension_headers():
    def chain(*kinds, upper=udp()):
        for kind in reversed(kinds):
            upper = behind(kind, b"\xfd\0\0\0\0\0" if kind == 43 else PADDING, upper)
        return upper
    for kinds in ((0,), (43,), (60,), (0, 60, 43, 60), (60,) * 16):
        yield case(f"skip {kinds}", from6(chain(*kinds)), out4(udp()), TO4)
    yield case("before a fragment", from6(chain(0, 60, upper=fragment(udp(), 0, 8))),
               piece4(out4, udp(), 0, 8), TO4)
    for name, upper in (("17 of them", chain(*[60] * 17)), ("late hop-by-hop", chain(60, 0)),
                        ("after a fragment", fragment(chain(60), 0, 16)),
                        ("AH in a fragment", fragment(raw(51, filler(32)), 0, 16))):
        yield dropped(name, from6(upper), "extension-header")
    yield dropped("cut short", from6(raw(60, b"\x11\1" + PADDING)), "malformed")
    for before in ((), (60,)):
        upper = chain(*before, upper=behind(43, b"\xfd\1\0\0\0\0", udp()))
        yield case(f"segments left after {before}", from6(upper),
                   refusal6(4, 43 + 8 * len(before), from6(upper, ttl=63)),
                   "drop-segments-left error-sent")


BARE = udp(filler(32), check=0)


@suite()
def udp_zero_compute():
    yield case("to IPv6", from4(BARE), out6(udp(filler(32))), TO6)
    yield case("to IPv4", from6(BARE), out4(BARE), TO4)
    yield dropped("first fragment", piece4(from4, BARE, 0, 16, to=TRANSLATED), "udp-zero-checksum")


@suite("set udp-zero-checksum drop")
def udp_zero_drop():
    yield dropped("to IPv6", from4(BARE), "udp-zero-checksum")
    yield dropped("to IPv4", from6(BARE), "udp-zero-checksum")


@suite("set udp-zero-checksum keep")
def udp_zero_keep():
    yield from both_ways("whole", BARE)
    yield case("first fragment", piece4(from4, BARE, 0, 16, to=TRANSLATED),
               out6(fragment(BARE, 0, 16), TRANSLATED), TO6)


def syn(mss, before=b"", flags=2):
    chosen = before + struct.pack("!BBH", 2, 4, mss)
    return tcp(flags=flags, options=chosen + bytes(-len(chosen) % 4))


@suite("set mss-clamp 1200")
def mss_clamp():
    for before in (b"", b"\1", b"\4\2", b"\3\3\7"):
        for mss, flags, left in ((1460, 2, 1200), (1201, 0x12, 1200), (536, 2, 536),
                                 (1460, 0x10, 1460)):
            name = f"{mss}, flags {flags}, after {before}"
            old, new = syn(mss, before, flags), syn(left, before, flags)
            yield case(f"{name} to IPv6", from4(old), out6(new), TO6, fast=not before)
            yield case(f"{name} to IPv4", from6(old), out4(new), TO4, fast=not before)


@suite("set icmp-rate 0")
def no_errors():
    yield case("IPv4", from4(sized(1481), frag=DF), [], "drop-too-big error-limited")
    yield case("IPv6", from6(sized(1501)), [], "drop-too-big error-limited")
