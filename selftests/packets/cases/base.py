# SPDX-License-Identifier: GPL-2.0-or-later
"""The PE that all cases share, and the form of a case.

In an expected packet, an IPv4 ID of 0 stands for any, and so does the flow label of an
encapsulated packet, which must only not be 0.
"""
import collections

from .wire import MF, icmp, ip4, ip6, part

OWN, FAR = "2001:db8:1::", "2001:db8:2::"
CONFIG = f"""
prefix add {OWN}/96
prefix add 2001:db8:7::/96 remote
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via {FAR}/96
rule add 198.18.1.0/24 via {FAR}/96 mode translate
rule add 198.18.2.0/24 via {FAR}/96 mode encap
rule add 198.18.3.0/24 via 2001:db8:3::/96
"""
ROUTER4, GATEWAY4, ROUTER6, GATEWAY6 = "10.99.0.1", "10.99.0.2", "fd00::1", "fd00::2"
LINK_MTU = 2400
# bpf_fib_lookup() heeds a route's MTU only if it is locked.
ROUTES = f"""
route add 192.0.2.0/24 via {GATEWAY4} mtu lock 1500
route add 192.0.2.100 via {GATEWAY4} mtu lock 1000
route add 192.0.2.140 via {GATEWAY4} mtu lock 1400
route add 192.0.2.240 via {GATEWAY4}
route add ::/0 via {GATEWAY6} mtu lock 1500
route add 2001:db8:3::/96 via {GATEWAY6}
"""
# Hosts behind this PE; the last three by the MTU of their routes.
HOST, HOST_1000, HOST_1400, HOST_WIDE = "192.0.2.33", "192.0.2.100", "192.0.2.140", "192.0.2.240"
# Hosts behind other PEs, by what their rules allow.
ANY, TRANSLATED, TUNNELLED, WIDE = "198.51.100.7", "198.18.1.7", "198.18.2.7", "198.18.3.7"
CORE_ROUTER, ICMP_SOURCE = "2001:db8:ffff::1", "192.0.0.8"
TO6, TO4 = "translated-4to6", "translated-6to4"

Case = collections.namedtuple("Case", "name send expect counters fast")
Suite = collections.namedtuple("Suite", "name commands undo sysctls routes cases")
SUITES = []


def suite(*commands, undo=(), sysctls=None, routes=()):
    """Registers a generator of cases. What the commands add or set is removed afterwards.

    routes are prefixes that the operator routes to the VIF.
    """
    def register(generate):
        removals = [f"set del {words[1]}" if words[0] == "set" else f"{words[0]} del {words[2]}"
                    for words in map(str.split, reversed(commands)) if words[1] != "del"]
        SUITES.append(Suite(generate.__name__, commands, (*removals, *undo), sysctls or {},
                            routes, generate))
        return generate
    return register


def case(name, send, expect, counters, fast=False):
    """Each word of counters is one count. A fast case must not need the VIF if there is a hook."""
    send, expect = ([p] if isinstance(p, bytes) else p for p in (send, expect))
    return Case(name, send, expect, counters, fast)


def dropped(name, send, reason):
    return case(name, send, [], f"drop-{reason}")


def far6(address):
    return ("2001:db8:3::" if address == WIDE else FAR) + address


def from4(upper, to=ANY, host=HOST, **fields):
    """What a host of ours sends."""
    return ip4(host, to, upper, **fields)


def out6(upper, to=ANY, host=HOST, ttl=63, **fields):
    """What this PE sends into the core."""
    return ip6(OWN + host, far6(to), upper, ttl, **fields)


def from6(upper, by=ANY, host=HOST, **fields):
    """What another PE sends."""
    return ip6(far6(by), OWN + host, upper, **fields)


def out4(upper, by=ANY, host=HOST, ttl=63, **fields):
    """What this PE sends to a host of ours."""
    return ip4(by, host, upper, ttl, **fields)


def piece4(build, upper, start, end=None, flags=0, **fields):
    """An IPv4 fragment, by from4 or out4; with no end it is the last."""
    return build(part(upper, start, end), ident=0x4321,
                 frag=flags | start // 8 | (0 if end is None else MF), **fields)


def refusal4(code, quote, mtu=0):
    """The VIF's own error. The packet that it quotes has crossed the kernel once."""
    return ip4(ICMP_SOURCE, HOST, icmp(3, code, mtu, quote[:548]), 64, 0xc0)


def refusal6(kind, rest, quote, src=OWN + HOST, dst=FAR + ANY):
    return ip6(src, dst, icmp(kind, 0, rest, quote[:1232]))


def both_ways(name, upper, fast=False, by=ANY, **fields):
    yield case(f"{name} to IPv6", from4(upper, by, **fields), out6(upper, by, **fields), TO6, fast)
    yield case(f"{name} to IPv4", from6(upper, by, **fields), out4(upper, by, **fields), TO4, fast)
