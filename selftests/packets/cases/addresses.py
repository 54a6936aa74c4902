# SPDX-License-Identifier: GPL-2.0-or-later
"""Addresses and the checks on them: RFC 6052, RFC 7757 and End.4map6."""
from .base import (ANY, CORE_ROUTER, FAR, HOST, ICMP_SOURCE, OWN, TO4, TO6, TRANSLATED, WIDE, case,
                   dropped, from4, from6, out4, out6, refusal4, refusal6, suite)
from .encapsulation import IN, OUT, inside
from .translation import TOO_BIG, sized
from .wire import behind, icmp, ip4, ip6, packed, raw, udp

NO_OWN, OWN_AGAIN = f"prefix del {OWN}/96", [f"prefix add {OWN}/96"]
REMOTE = "203.0.113.5"
# The table of RFC 6052 section 2.4, for 192.0.2.33; then 203.0.113.5 in a prefix as long.
SECTION_2_4 = (
    ("2001:db8::/32", "2001:db8:c000:221::", "3fff:1:cb00:7105::"),
    ("2001:db8:100::/40", "2001:db8:1c0:2:21::", "3fff:1:cb:71:5::"),
    ("2001:db8:122::/48", "2001:db8:122:c000:2:2100::", "3fff:1:0:cb00:71:500::"),
    ("2001:db8:122:300::/56", "2001:db8:122:3c0:0:221::", "3fff:1:0:cb:0:7105::"),
    ("2001:db8:122:344::/64", "2001:db8:122:344:c0:2:2100::", "3fff:1::cb:71:500:0"),
    ("2001:db8:122:344::/96", "2001:db8:122:344::192.0.2.33", "3fff:1::203.0.113.5"))


def pair(near4, far4, near6, far6):
    """The cases that show one mapping in both directions."""
    yield case(f"{near4} to {far4}", ip4(near4, far4, udp()), ip6(near6, far6, udp(), 63), TO6)
    yield case(f"{far6} to {near6}", ip6(far6, near6, udp()), ip4(far4, near4, udp(), 63), TO4)


def prefix_length(own, near6, far6):
    def cases():
        yield from pair(HOST, REMOTE, near6, far6)
        yield case("encapsulated", ip6(far6, near6, inside(by=REMOTE)),
                   out4(udp(), REMOTE, ident=7), OUT)
        yield case("quoted", from4(icmp(3, 3, 0, out4(udp(), REMOTE)), REMOTE),
                   ip6(near6, far6, icmp(1, 4, 0, ip6(far6, near6, udp(), 63)), 63), TO6)
    cases.__name__ = f"prefix_length_{own[-2:]}"
    suite(NO_OWN, f"prefix add {own}", f"rule add 203.0.113.0/24 via 3fff:1::{own[-3:]}",
          undo=OWN_AGAIN)(cases)


for row in SECTION_2_4:
    prefix_length(*row)


@suite("prefix add 2001:db8:a::/96 mode translate", "prefix add 2001:db8:b::/96 mode encap")
def checks():
    for address in ("0.0.0.0", "0.1.2.3", "127.0.0.1", "224.0.0.1", "255.255.255.255"):
        yield dropped(f"from {address}", from6(udp(), address), "illegal-address")
        yield dropped(f"to {address}", from6(udp(), host=address), "illegal-address")
    yield dropped("unknown source", ip6(CORE_ROUTER, OWN + HOST, udp()), "source-unknown")
    yield dropped("no rule", from6(udp(), host=REMOTE), "not-local")
    yield dropped("transit", from6(udp(), host=TRANSLATED), "not-local")
    yield case("remote prefix", ip6("2001:db8:7::" + REMOTE, OWN + HOST, udp()),
               out4(udp(), REMOTE), TO4, fast=True)
    yield case("another PE's block", ip6(FAR + WIDE, OWN + HOST, udp()), out4(udp(), WIDE), TO4)
    translating, tunnelling = "2001:db8:a::" + HOST, "2001:db8:b::" + HOST
    yield case("translate only", ip6(FAR + ANY, translating, udp()), out4(udp()), TO4)
    yield case("encap only", ip6(FAR + ANY, tunnelling, inside()), out4(udp(), ident=7), OUT)
    yield dropped("not translated", ip6(FAR + ANY, translating, inside()), "mode")
    yield dropped("not encapsulated", ip6(FAR + ANY, tunnelling, udp()), "mode")


@suite(routes=["203.0.113.0/24", "2001:db8:9::/96"])
def routed_without_a_rule():
    yield case("IPv4", from4(udp(), REMOTE), refusal4(13, from4(udp(), REMOTE, ttl=63)),
               "drop-no-rule error-sent")
    yield dropped("no error for an error", from4(icmp(3, 3, 0, out4(udp())), REMOTE), "no-rule")
    yield dropped("IPv6", ip6(FAR + ANY, "2001:db8:9::" + HOST, udp()), "not-our-prefix")


@suite("set source-check strict")
def strict_source():
    yield case("its own PE", from6(udp()), out4(udp()), TO4, fast=True)
    yield dropped("another PE", ip6(FAR + WIDE, OWN + HOST, udp()), "source-strict")
    yield dropped("tunnelled", ip6(FAR + WIDE, OWN + HOST, inside(by=WIDE)), "source-strict")
    yield dropped("no rule", from6(udp(), REMOTE), "source-strict")


@suite("rule add 0.0.0.0/0 via 2001:db8:d::/96", "rule add 198.51.100.8/32 via 2001:db8:e::/96")
def shortest_and_longest():
    for far4, prefix in (("1.0.0.0", "2001:db8:d::"), ("223.255.255.255", "2001:db8:d::"),
                         ("198.51.100.7", FAR), ("198.51.100.8", "2001:db8:e::"),
                         ("198.51.100.9", FAR)):
        yield from pair(HOST, far4, OWN + HOST, prefix + far4)


@suite("rule add 8.0.0.0/5 via 64:ff9b::/96", "rule add 64.0.0.0/2 via 64:ff9b::/96",
       "rule add 172.0.0.0/8 via 64:ff9b::/96", "rule add 192.168.0.0/16 via 64:ff9b::/96")
def well_known_prefix():
    for far4 in ("9.255.255.255", "11.0.0.0", "100.128.0.0", "172.32.0.0"):
        yield from pair(HOST, far4, OWN + HOST, "64:ff9b::" + far4)
    for far4 in ("10.0.0.1", "100.127.255.255", "172.31.255.255", "192.168.0.1"):
        yield dropped(f"to {far4}", from4(udp(), far4), "well-known-prefix")
        yield dropped(f"from {far4}", ip6("64:ff9b::" + far4, OWN + HOST, udp()),
                      "well-known-prefix")


# RFC 7757 figure 1. Our own prefix stands in for 64:ff9b::/96, which refuses these addresses.
FIGURE_1 = [f"rule add 192.0.2.{block} eam {prefix}" for block, prefix in (
    ("1/32", "2001:db8:aaaa::/128"), ("2/32", "2001:db8:bbbb::b/128"),
    ("16/28", "2001:db8:cccc::/124"), ("128/26", "2001:db8:dddd::/64"),
    ("192/29", "2001:db8:eeee:8::/62"), ("224/31", "64:ff9b::/127"))]
FIGURE_7 = {1: "2001:db8:aaaa::", 2: "2001:db8:bbbb::b", 16: "2001:db8:cccc::",
            24: "2001:db8:cccc::8", 31: "2001:db8:cccc::f", 128: "2001:db8:dddd::",
            152: "2001:db8:dddd:0:6000::", 183: "2001:db8:dddd:0:dc00::",
            191: "2001:db8:dddd:0:fc00::", 195: "2001:db8:eeee:9:8000::", 225: "64:ff9b::1"}


@suite(*FIGURE_1, "rule add 192.0.2.64/28 eam 2001:db8:f::/124 local", routes=["2001:db8:f::/124"])
def explicit_mappings():
    for octet, far6 in FIGURE_7.items():
        yield from pair(HOST, f"192.0.2.{octet}", OWN + HOST, far6)
    yield from pair("192.0.2.69", ANY, "2001:db8:f::5", FAR + ANY)
    yield dropped("from a local one", ip6("2001:db8:f::5", OWN + HOST, udp()), "source-unknown")
    a, b, a4, b4 = FIGURE_7[1], FIGURE_7[2], OWN + "192.0.2.1", OWN + "192.0.2.2"
    yield case("figure 8", ip6(a, b4, udp()), ip6(a4, b, udp(), 63), "hairpinned")
    for name, src, shown in (("figure 9", "2001:db8::1234", OWN + ICMP_SOURCE),
                             ("figure 10", b, b4)):
        yield case(name, ip6(src, a4, icmp(1, 4, 0, ip6(a4, b, udp()))),
                   ip6(shown, a, icmp(1, 4, 0, ip6(a, b4, udp())), 63), "hairpinned")
    yield case("figure 11", ip6(b, a4, udp()), ip6(b4, a, udp(), 63), "hairpinned")
    yield case("hairpin of 1500", ip6(a, b4, sized(1480)), ip6(a4, b, sized(1480), 63),
               "hairpinned")
    yield case("hairpin of 1501", ip6(a, b4, sized(1481)),
               refusal6(2, 1500, ip6(a, b4, sized(1481), 63), b4, a), TOO_BIG)


@suite("sid add 2001:db8:5::46:0:0/96 locator-len 64",
       "rule add 203.0.113.0/25 sid 2001:db8:6::46:0:0/96",
       "rule add 203.0.113.128/25 sid 2001:db8:6::47:0:0/96")
def end_4map6():
    def srh(left, dst, upper):
        return behind(43, bytes([4, left, 1, 0, 0, 0]) + packed(dst) * 2, upper)
    near, far = "2001:db8:5:0:0:46:" + HOST, "2001:db8:6:0:0:46:" + REMOTE
    yield from pair(HOST, REMOTE, near, far)
    yield case("SRH", ip6(far, near, srh(0, near, udp())), out4(udp(), REMOTE), TO4)
    yield case("segments left", ip6(far, near, srh(1, near, udp())),
               refusal6(4, 43, ip6(far, near, srh(1, near, udp()), 63), near, far),
               "drop-segments-left error-sent")
    yield dropped("flag 0, encapsulated", ip6(far, near, inside(by=REMOTE)), "mode")
    yield case("flag 0 with options", from4(udp(), REMOTE, options=b"\1" * 4),
               ip6(near, far, udp(), 63), TO6)
    far4 = "203.0.113.200"
    near, far = "2001:db8:5:0:0:47:" + HOST, "2001:db8:6:0:0:47:" + far4
    yield case("flag 1 in", from4(udp(), far4),
               ip6(near, far, raw(4, from4(udp(), far4, ttl=63)), 63), IN, fast=True)
    for name, upper in (("out", inside(by=far4)), ("SRH", srh(0, near, inside(by=far4)))):
        yield case(f"flag 1 {name}", ip6(far, near, upper), out4(udp(), far4, ident=7), OUT)
    yield dropped("flag 1, translated", ip6(far, near, udp()), "mode")
    yield case("prefix rules keep the prefix", from4(udp()), out6(udp()), TO6)
