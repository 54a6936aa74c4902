#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Update groups under random change: every member ends with what a fresh peer is sent.

The network is lib/busy.py's. Members announce, withdraw, stop reading, ask for a refresh and
reconnect, while lists and MOAs change. Then a witness connects for each kind of member. Its
export list is a copy under another name, so that its group's record is made afresh.
"""
import contextlib
import pathlib
import random
import select
import socket
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, busy, ktap, net  # noqa: E402

STEPS, BLOCKS, EGRESSES = 700, 2048, 3
OWN_ASN, NEXT_HOP = 65001, 3
AFI_SAFI = {"4map6": (bgp.AFI, bgp.SAFI), "ipv4": (1, 1)}
# (internal, families, export list, further words), and how many members are of that kind
KINDS = {(False, ("4map6",), "all", ""): 3,
         (False, ("4map6", "ipv4"), "some", "import taken"): 2,
         (False, ("ipv4",), "all", ""): 2,
         (True, ("4map6",), "all", ""): 1,
         (True, ("4map6", "ipv4"), "some", "reflector-client"): 2}


def block(index):
    return 0x14000000 + (index << 8), 24


def prefix_text(start, length):
    return f"{socket.inet_ntoa(start.to_bytes(4, 'big'))}/{length}"


def unicast_nlris(blocks):
    return b"".join(bytes([length]) + start.to_bytes(4, "big")[:3] for start, length in blocks)


def unicast_update(withdrawn=b"", attributes=b"", announced=b""):
    return bgp.message(bgp.UPDATE, struct.pack("!H", len(withdrawn)) + withdrawn +
                       struct.pack("!H", len(attributes)) + attributes + announced)


class Speaker:
    """table maps a family and an NLRI to its attributes. A community names each path's giver."""

    def __init__(self, router, number, kind, suffix=""):
        self.router, self.number, self.kind = router, number, kind
        self.internal, self.families, export, words = kind
        self.asn = OWN_ASN if self.internal else busy.asn(number)
        self.tag = struct.pack("!HH", 64496, number)
        families = " ".join(f"family {family}" for family in self.families)
        router.pe.ctl(f"peer del {busy.address(number)}")
        router.pe.ctl(f"peer add {busy.address(number)} as {self.asn} passive hold-time 0 "
                      f"{families} export {export}{suffix} {words}")
        self.connect()

    def connect(self):
        offered = b"".join(bgp.multiprotocol(*AFI_SAFI[family]) for family in self.families)
        offered += bgp.capability(2) + bgp.capability(65, struct.pack("!I", self.asn))
        self.peer = bgp.connect(self.router.ns, "2001:db8:fe::1", source=busy.address(self.number))
        self.peer.establish(self.asn, f"10.1.0.{self.number}", hold=0,
                            parameters=bytes([2, len(offered)]) + offered)
        self.table, self.ends_of_rib, self.reading = {}, 0, True

    def reconnect(self, by_command):
        if by_command:
            self.router.pe.ctl(f"peer reset {busy.address(self.number)}")
        self.peer.close()
        ktap.wait_for(lambda: self.router.shown(self.number)["state"] != "established", "close")
        self.connect()

    def announce(self, family, egress, blocks, path=(), **options):
        attributes = bgp.path_attributes([self.asn] * (not self.internal) + [*path, 64500],
                                         local_pref=100 if self.internal else None, **options)
        attributes += bgp.attribute(0xc0, busy.COMMUNITIES, self.tag)
        if family == "ipv4":
            attributes += bgp.attribute(0x40, NEXT_HOP, bytes([10, 9, 0, 10 + self.number]))
            self.peer.send(unicast_update(b"", attributes, unicast_nlris(blocks)))
            return
        nlris = b"".join(bgp.nlri(busy.mapping(egress), one) for one in blocks)
        self.peer.send(bgp.update(bgp.reach(nlris, self.peer.next_hop) + attributes +
                                  bgp.mapping_attribute(96)))

    def withdraw(self, family, egress, blocks):
        if family == "ipv4":
            self.peer.send(unicast_update(unicast_nlris(blocks)))
        else:
            self.peer.withdraw([(busy.mapping(egress), one) for one in blocks])

    def take(self, body):
        start = 4 + int.from_bytes(body[:2], "big")
        end = start + int.from_bytes(body[start - 2:start], "big")
        update = bgp.Update(bgp.update(body[start:end])[19:])
        attributes = dict(update.attributes)
        if reach := attributes.get(bgp.MP_REACH):
            attributes[bgp.MP_REACH] = reach[:4 + reach[3]]
        self.ends_of_rib += update.end_of_rib or len(body) == 4
        for family, withdrawn, announced in (
                ("4map6", update.withdrawn, update.announced),
                ("ipv4", bgp._split_nlris(body[2:start - 2]), bgp._split_nlris(body[end:]))):
            for nlri in withdrawn:
                self.table.pop((family, nlri), None)
            self.table.update(((family, nlri), attributes) for nlri in announced)

    def read(self, messages=100_000):
        while messages and (self.peer._input or select.select([self.peer.sock], [], [], 0)[0]):
            kind, body = self.peer.read()
            assert kind != bgp.NOTIFICATION, (self.number, body)
            if kind == bgp.UPDATE:
                self.take(body)
            messages -= 1

    def differences(self, witness):
        wanted = {key: attributes for key, attributes in witness.table.items()
                  if attributes.get(busy.COMMUNITIES) != self.tag}
        return [(self.number, key, self.table.get(key), wanted.get(key))
                for key in self.table.keys() | wanted.keys()
                if self.table.get(key) != wanted.get(key)]


def toggle(router, present, noun, *entries):
    verb = "del" if entries in present else "add"
    present ^= {entries}
    for entry in entries:
        router.pe.ctl(f"{noun} {verb} {entry}")


def change_something(rng, router, members, present):
    member, egress = rng.choice(members), rng.randrange(EGRESSES)
    family, first = rng.choice(member.families), rng.randrange(BLOCKS)
    blocks = [block(n % BLOCKS) for n in range(first, first + rng.choice((1, 20, 200)))]
    part, dice = prefix_text(block(first & ~255)[0], 16), rng.randrange(100)
    if dice < 45:
        member.announce(family, egress, blocks, [64501] * rng.randrange(3), med=rng.randrange(3))
    elif dice < 80:
        member.withdraw(family, egress, blocks)
    elif dice < 85:
        member.reading = rng.random() < 0.4
    elif dice < 89:
        member.peer.send(bgp.route_refresh(*AFI_SAFI[family]))
    elif dice < 92:
        member.reconnect(by_command=rng.random() < 0.5)
    elif dice < 95:
        toggle(router, present, "prefix-list", f"some deny {part} le 24",
               f"some-copy deny {part} le 24")
    elif dice < 97:
        toggle(router, present, "prefix-list", f"taken deny {part} le 24")
    else:
        toggle(router, present, "moa", f"{part} via {busy.mapping(egress)}")


def await_input(member):
    """A block outside the random ones is learnt only after all that was sent before it."""
    last = block(BLOCKS + member.number)
    member.announce(member.families[0], 0, [last])
    member.router.site.wait_for_rule(prefix_text(*last).split("/")[0])


@ktap.each(1, 2)
def members_end_with_what_a_fresh_peer_gets(seed):
    rng, present = random.Random(seed), set()
    kinds = [kind for kind, count in KINDS.items() for _ in range(count)]
    lists = [f"prefix-list add {name} permit 0.0.0.0/0 le 32"
             for name in ("all", "all-copy", "some", "some-copy", "taken")]
    router = busy.Router([""] * (len(kinds) + len(KINDS)), "\n".join(["set routes none", *lists]),
                         hook=None, sanitized=True)
    router.pe.ip("addr add 10.9.0.1/24 dev peers")
    router.pe.sysctl({"ipv4.tcp_wmem": "4096 4096 4096"})
    router.ns.sysctl({"ipv4.tcp_rmem": "4096 8192 8192"})
    members = [Speaker(router, number, kind) for number, kind in enumerate(kinds)]
    for _ in range(STEPS):
        change_something(rng, router, members, present)
        for member in members:
            member.read(rng.randrange(8) * member.reading)
    for member in members:
        await_input(member)
    witnesses = {kind: Speaker(router, number, kind, "-copy")
                 for number, kind in enumerate(KINDS, len(members))}
    everyone = [*members, *witnesses.values()]

    def differences():
        return [one for member in members for one in member.differences(witnesses[member.kind])]

    def settled():
        for speaker in everyone:
            speaker.read()
        return all(one.ends_of_rib >= len(one.families) for one in everyone) and not differences()

    with contextlib.suppress(AssertionError):
        ktap.wait_for(settled, "agreement")
    ktap.equal(differences()[:3], [], "(member, NLRI, got, expected)")
    for speaker in everyone:
        ktap.equal(speaker.ends_of_rib, len(speaker.families), "End-of-RIB markers")
        assert len(speaker.table) > 50, "too little is left to prove anything"
        ktap.equal(router.shown(speaker.number)["paths_sent"], len(speaker.table), "paths_sent")


net.main()
