# SPDX-License-Identifier: GPL-2.0-or-later
"""What a MAP border relay and a MAP CE do with packets. Addresses are written out by hand."""
import ipaddress
import struct

from cases import base, wire
from cases.base import TO4, TO6, case, dropped
from cases.wire import DF, icmp, ip4, ip6, raw

BR, DMR, CORE = "2001:db8:ffff::1", "2001:db8:ffff::/64", "2001:db8:77::9"
# That router is numbered inside the rule's prefix, and is no CE.
RELAY_CONFIG = f"prefix add {DMR}\nset br-address {BR}\nrule add 0.0.0.0/0 local\n"
# RFC 7597 appendix A has the first of these servers, and RFC 7599 appendix A the second.
SERVERS = {"encap": "1.2.3.4", "translate": "10.2.3.4"}
IN_DMR = {"10.2.3.4": "2001:db8:ffff:0:a:203:400:0", "192.0.2.18": "2001:db8:ffff:0:c0:2:1200:0",
          "192.0.2.19": "2001:db8:ffff:0:c0:2:1300:0", "192.0.0.8": "2001:db8:ffff:0:c0:0:800:0",
          "203.0.113.5": "2001:db8:ffff:0:cb:71:500:0",
          "198.18.0.1": "2001:db8:ffff:0:c6:1200:100:0"}
RULE = "192.0.2.0/24 map 2001:db8::/40 ea-len 16"
SHARED, CE = "192.0.2.18", "2001:db8:12:3400:0:c000:212:34"
NEIGHBOUR, NEIGHBOUR_CE = "192.0.2.19", "2001:db8:13:3500:0:c000:213:35"
PORT, OTHERS_PORT = 1232, 1236  # of PSIDs 0x34 and 0x35
ENTERS = {"encap": "encapsulated", "translate": TO6}
LEAVES = {"encap": "decapsulated", "translate": TO4}

# name, rule, the CE's IPv4 address, a port of its set, its IPv6 address
LAYOUTS = (
    ("examples 1 to 3", RULE, SHARED, PORT, CE),
    ("example 4 of RFC 7597", "192.0.2.18/32 map 2001:db8:12:3400::/56 ea-len 0",
     SHARED, 80, "2001:db8:12:3400:0:c000:212:0"),
    ("example 4 of RFC 7599", "192.0.2.1/32 map 2001:db8:12:3400::/56 ea-len 0",
     "192.0.2.1", 80, "2001:db8:12:3400:0:c000:201:0"),
    ("example 5", "192.0.2.18/32 map 2001:db8:12:3400::/56 ea-len 0 psid-len 8 psid 52",
     SHARED, 64723, CE),
    ("draft 03", RULE + " psid-offset 4 iid draft-03",
     SHARED, 0x1340, "2001:db8:12:3400:c0:2:1200:3400"),
    ("whole addresses", "192.0.2.0/24 map 2001:db8::/40 ea-len 8",
     SHARED, 22, "2001:db8:12::c000:212:0"),
    ("no offset", "192.0.2.0/24 map 2001:db8::/40 ea-len 10 psid-offset 0",
     SHARED, 22, "2001:db8:12::c000:212:0"),
    ("a /88 for each CE", "192.0.2.0/24 map 2001:db8:0:1:ab00::/72 ea-len 16",
     SHARED, PORT, "2001:db8:0:1:ab12:3400:212:34"),
)


def ports(build, src, dst):
    """wire.udp or wire.tcp, between these ports."""
    def upper(saddr, daddr):
        proto, data = build()(saddr, daddr)
        at = 16 if proto == 6 else 6
        data = wire.put(struct.pack("!HH", src, dst) + data[4:], at, 0)
        pseudo = wire.packed(saddr) + wire.packed(daddr) + struct.pack("!HH", proto, len(data))
        return proto, wire.put(data, at, wire.checksum(pseudo + data))
    return upper


def udp(src, dst):
    return ports(wire.udp, src, dst)


def echo(identifier, reply=False):
    return wire.echo(reply=reply, rest=identifier << 16 | 1)


class Softwire:
    """Between one CE and the relay."""

    def __init__(self, mode, address=SHARED, ce=CE, peer=None, far=None):
        self.mode, self.address, self.ce = mode, address, ce
        self.peer = peer or SERVERS[mode]
        self.relay = far or (BR if mode == "encap" else IN_DMR[self.peer])

    def _carry(self, ends4, ends6, upper, ttl, fields):
        if self.mode == "translate":
            return ip6(*ends6, upper, ttl)
        return ip6(*ends6, raw(4, ip4(*ends4, upper, ttl, **fields)), ttl)

    def down4(self, upper, ttl=64, **fields):
        return ip4(self.peer, self.address, upper, ttl, **fields)

    def down6(self, upper, ttl=64, **fields):
        return self._carry((self.peer, self.address), (self.relay, self.ce), upper, ttl, fields)

    def up4(self, upper, ttl=64, **fields):
        return ip4(self.address, self.peer, upper, ttl, **fields)

    def up6(self, upper, ttl=64, **fields):
        return self._carry((self.address, self.peer), (self.ce, self.relay), upper, ttl, fields)

    def unreachable(self, quote4, quote6):
        """Port Unreachable, as IPv4 has it and as the softwire does."""
        error = icmp(3, 3, 0, quote4)
        return error, error if self.mode == "encap" else icmp(1, 4, 0, quote6)


def conversations(port):
    """Name, towards the CE, from the CE."""
    yield "TCP", ports(wire.tcp, 80, port), ports(wire.tcp, port, 80)
    yield "UDP", udp(53, port), udp(port, 53)
    yield "echo", echo(port, reply=True), echo(port)


def relayed(own, port):
    for name, down, up in conversations(port):
        yield case(f"{name} to the CE", own.down4(down), own.down6(down, 63),
                   ENTERS[own.mode], fast=True)
        yield case(f"{name} from the CE", own.up6(up), own.up4(up, 63),
                   LEAVES[own.mode], fast=True)


def ipv4_prefix(mode):
    """The CE has 192.0.2.16/28."""
    ce = "2001:db8:10::c000:210:0" if mode == "encap" else "2001:db8:10::c000:212:0"
    own = Softwire(mode, ce=ce)
    yield from relayed(own, 22)
    yield case("GRE", own.down4(raw(47, bytes(8))), own.down6(raw(47, bytes(8)), 63), ENTERS[mode])
    other = Softwire(mode, "192.0.2.33", ce if mode == "encap" else "2001:db8:10::c000:221:0")
    yield dropped("outside the prefix", other.up6(udp(22, 53)), "spoofed-address")


def one_tunnel_end():
    """No bit of the address is left for the host's."""
    return relayed(Softwire("encap", "192.0.2.200", "2001:db8::1"), 22)


def refusals(mode):
    own = Softwire(mode)
    for name, _, up in conversations(OTHERS_PORT):
        yield dropped(f"{name} from another CE's port", own.up6(up), "spoofed-port")
    yield dropped("from a system port", own.up6(udp(0x34 << 2, 53)), "spoofed-port")
    yield dropped("to a system port", own.down4(udp(53, 1023)), "port-unassigned")
    yield dropped("GRE to the CE", own.down4(raw(47, bytes(8))), "no-port")
    yield dropped("GRE from the CE", own.up6(raw(47, bytes(8))), "no-port")
    liar = Softwire(mode, NEIGHBOUR, CE if mode == "encap" else "2001:db8:12:3400:0:c000:213:34")
    yield dropped("another CE's address", liar.up6(udp(PORT, 53)), "spoofed-address")
    yield dropped("outside the domain", Softwire(mode, ce="3fff::1").up6(udp(PORT, 53)),
                  "source-unknown")
    other_mode = Softwire("encap" if mode == "translate" else "translate")
    yield dropped("the other mode", other_mode.up6(udp(PORT, 53)), "mode")


def errors(mode):
    own = Softwire(mode)
    for name, down, up in conversations(PORT):
        in4, in6 = own.unreachable(own.up4(up), own.up6(up))
        yield case(f"about {name} from the CE", own.down4(in4), own.down6(in6, 63), ENTERS[mode])
        in4, in6 = own.unreachable(own.down4(down), own.down6(down))
        yield case(f"about {name} to the CE", own.up6(in6), own.up4(in4, 63), LEAVES[mode])
    down = udp(53, OTHERS_PORT)
    _, in6 = own.unreachable(own.down4(down), own.down6(down))
    yield dropped("about another CE's packet", own.up6(in6), "spoofed-port")
    down = udp(53, PORT)
    fields, mtu = ({"frag": DF}, 1360) if mode == "encap" else ({}, 1380)
    yield case("too big in the core",
               ip6(CORE, own.relay, icmp(2, 0, 1400, own.down6(down, **fields))),
               ip4(base.ICMP_SOURCE, own.peer, icmp(3, 4, mtu, own.down4(down, **fields)), 63),
               "error-relayed" if mode == "encap" else TO4)
    if mode == "encap":
        forged = Softwire(mode, ce=NEIGHBOUR_CE).down6(down)
        yield dropped("about what we never sent", ip6(CORE, BR, icmp(1, 0, 0, forged)),
                      "icmp-quote")


def told(mode):
    """The quoted packet has crossed the kernel once."""
    own, spoofed = Softwire(mode), udp(OTHERS_PORT, 53)
    if mode == "encap":
        yield dropped("MAP-E is silent", own.up6(spoofed), "spoofed-port")
    else:
        yield case("source policy", own.up6(spoofed),
                   ip6(own.relay, CE, icmp(1, 5, 0, own.up6(spoofed, 63))),
                   "drop-spoofed-port error-sent")
    yield case("nobody's port", own.down4(udp(53, 80)),
               ip4(base.ICMP_SOURCE, own.peer, icmp(3, 1, 0, own.down4(udp(53, 80), 63)), 64, 0xc0),
               "drop-port-unassigned error-sent")


def tunnel_end():
    own, up = Softwire("encap"), udp(PORT, 53)
    limit = wire.behind(60, bytes([4, 1, 4, 1, 1, 0]), raw(4, own.up4(up)))
    yield case("an encapsulation limit", ip6(CE, BR, limit), own.up4(up, 63), "decapsulated")
    yield case("any address of the CE", Softwire("encap", ce="2001:db8:12:34ff::1").up6(up),
               own.up4(up, 63), "decapsulated", fast=True)
    spent = ip4(SHARED, NEIGHBOUR, udp(PORT, OTHERS_PORT), 1)
    error = ip4(base.ICMP_SOURCE, SHARED, icmp(11, 0, 0, spent), 64, 0xc0)
    yield case("a TTL that ends at a hairpin", ip6(CE, BR, raw(4, spent)),
               ip6(BR, CE, raw(4, error), 64, 0xc0), "drop-ttl-expired error-sent encapsulated")
    whole = raw(4, own.up4(up))
    yield case("outer fragments",
               [ip6(CE, BR, wire.fragment(whole, *at)) for at in ((24,), (0, 24))],
               own.up4(up, 63), "reassembled decapsulated")
    for name, source in (("a CE", CE), ("an operator", CORE)):
        yield case(f"a ping from {name}", ip6(source, BR, echo(7)), ip6(BR, source, echo(7, True)),
                   "echo-answered")


def hairpin_rules(mode):
    other = "encap" if mode == "translate" else "translate"
    return (f"rule add 203.0.113.0/24 map 2001:db8:100::/40 ea-len 16 mode {other}",
            "rule add 198.18.0.1/32 eam 2001:db8:e00::1/128")


def hairpins(mode):
    other = "encap" if mode == "translate" else "translate"
    upper, answer = udp(PORT, OTHERS_PORT), udp(OTHERS_PORT, PORT)
    for name, to in (("a neighbour", Softwire(mode, NEIGHBOUR, NEIGHBOUR_CE, SHARED)),
                     ("the same address", Softwire(mode, SHARED, "2001:db8:12:3500:0:c000:212:35",
                                                   SHARED)),
                     ("the other mode", Softwire(other, "203.0.113.5",
                                                 "2001:db8:105:3500:0:cb00:7105:35", SHARED)),
                     ("an EAM", Softwire("translate", "198.18.0.1", "2001:db8:e00::1", SHARED))):
        own = Softwire(mode, peer=to.address)
        yield case(f"to {name}", own.up6(upper), to.down6(upper, 63), "hairpinned")
        yield case(f"from {name}", to.up6(answer), own.down6(answer, 63), "hairpinned")
        _, sent = to.unreachable(to.down4(upper), to.down6(upper))
        _, seen = own.unreachable(own.up4(upper), own.up6(upper))
        yield case(f"an error from {name}", to.up6(sent), own.down6(seen, 63), "hairpinned")


def no_hairpins(mode):
    own = Softwire(mode, peer=NEIGHBOUR)
    yield dropped("to a neighbour", own.up6(udp(PORT, OTHERS_PORT)), "hairpin-off")
    down = udp(OTHERS_PORT, PORT)
    _, error = own.unreachable(own.down4(down), own.down6(down))
    yield dropped("an error to a neighbour", own.up6(error), "hairpin-off")
    yield dropped("a router's error to a neighbour",
                  ip6(CORE, own.relay, icmp(1, 0, 0, own.down6(down))), "hairpin-off")


def at_home(own, port):
    for name, down, up in conversations(port):
        yield case(f"{name} out", own.up4(up), own.up6(up, 63), ENTERS[own.mode])
        yield case(f"{name} in", own.down6(down), own.down4(down, 63), LEAVES[own.mode])
    down, up = udp(53, port), udp(port, 53)
    in4, in6 = own.unreachable(own.up4(up), own.up6(up))
    yield case("an error in", own.down6(in6), own.down4(in4, 63), LEAVES[own.mode])
    in4, in6 = own.unreachable(own.down4(down), own.down6(down))
    yield case("an error out", own.up4(in4), own.up6(in6, 63), ENTERS[own.mode])


def checks_at_home(mode):
    own = Softwire(mode)
    yield dropped("to another's port", own.down6(udp(53, OTHERS_PORT)), "port-unassigned")
    yield dropped("from another's port", own.up4(udp(OTHERS_PORT, 53)), "spoofed-port")
    yield dropped("from another's address", Softwire(mode, NEIGHBOUR).up4(udp(PORT, 53)),
                  "spoofed-address")
    yield dropped("from a stranger", Softwire(mode, far="3fff::1").down6(udp(53, PORT)),
                  "source-unknown")
    if mode == "encap":
        yield dropped("to another's address", Softwire(mode, NEIGHBOUR).down6(udp(53, PORT)),
                      "not-local")
        sent = udp(PORT, 53)
        yield case("too big in the core", ip6(CORE, CE, icmp(2, 0, 1400, own.up6(sent, frag=DF))),
                   ip4(base.ICMP_SOURCE, SHARED, icmp(3, 4, 1360, own.up4(sent, frag=DF)), 63),
                   "error-relayed")


def mesh(mode):
    own = Softwire(mode, peer=NEIGHBOUR, far=NEIGHBOUR_CE)
    there, back = udp(PORT, OTHERS_PORT), udp(OTHERS_PORT, PORT)
    yield case("straight there", own.up4(there), own.up6(there, 63), ENTERS[mode])
    yield case("straight back", own.down6(back), own.down4(back, 63), LEAVES[mode])
    yield dropped("a neighbour's spoof", own.down6(udp(PORT, PORT)), "spoofed-port")


def suite(name, cases, *commands):
    removals = [f"set del {words[1]}" if words[0] == "set" else f"{words[0]} del {words[2]}"
                for words in map(str.split, reversed(commands))]
    return base.Suite(name, commands, removals, {}, (), lambda: cases)


def relay_suites(mode):
    rule = f"rule add {RULE} mode {mode}"
    for name, layout, address, port, ce in LAYOUTS:
        yield suite(name, relayed(Softwire(mode, address, ce), port),
                    f"rule add {layout} mode {mode}")
    stray = dropped("another's port", Softwire(mode).down4(udp(53, OTHERS_PORT)), "port-unassigned")
    yield suite("a given PSID", [stray], f"rule add {LAYOUTS[3][1]} mode {mode}")
    yield suite("IPv4 prefixes", ipv4_prefix(mode), rule.replace("ea-len 16", "ea-len 4"))
    yield suite("refusals", refusals(mode), rule)
    yield suite("errors", errors(mode), rule)
    yield suite("softwire-errors", told(mode), rule, "set softwire-errors on")
    yield suite("hairpins", hairpins(mode), rule, *hairpin_rules(mode))
    yield suite("hairpin off", no_hairpins(mode), rule, "set hairpin off")
    if mode == "encap":
        yield suite("the tunnel end", tunnel_end(), rule)
        yield suite("a /128 for a prefix", one_tunnel_end(),
                    "rule add 192.0.2.0/24 map 2001:db8::1/128 ea-len 0 mode encap")


def ce_suites(mode):
    """With no NAT, the tester sends what a NAT would have."""
    way_out = "rule add 0.0.0.0/0 " + (f"br {BR}" if mode == "encap" else f"via {DMR}")

    def ce(layout, address):
        block, _, prefix, *rest = layout.split()
        end_user = ipaddress.ip_network((address, int(prefix.split("/")[1]) + int(rest[1])), False)
        return f"ce add {end_user} map {prefix} block {block} {' '.join(rest)} mode {mode} nat off"
    for name, layout, address, port, address6 in LAYOUTS:
        yield suite(name, at_home(Softwire(mode, address, address6), port), ce(layout, address6),
                    way_out)
    yield suite("checks", checks_at_home(mode), ce(RULE, CE), way_out)
    yield suite("mesh", mesh(mode), ce(RULE, CE), way_out, f"rule add {RULE} mode {mode}")
