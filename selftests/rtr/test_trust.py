#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""No peer or signer gets round validation, or knocks out another's valid rule.

  h1 ------- pe1 ------- core
              |
            peers: an honest one, two hostile ones, one that listens, and one of IPv4

The network is lib/busy.py's, and the cache is scripted. M46_SEED runs another plan.
"""
import ipaddress
import json
import os
import pathlib
import random
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, busy, ktap, net, rtr  # noqa: E402

HONEST, HOSTILE, ACCOMPLICE, LISTENER, IPV4, LISTED = range(6)
PEERS = ["export nothing"] * 3 + ["", "family ipv4 export nothing", "import all export nothing"]
CONFIG = "set routes none\nprefix-list add all permit 0.0.0.0/0 le 32\n"
BLOCK, HOST, VIA = "198.51.100.0/24", "198.51.100.7", "2001:db8:e002::/96"
THEIRS, THEIR_VIA = "203.0.113.0/24", "2001:db8:e003::/96"
WIDE, INSIDE = "2001:db8:e002::/48", "2001:db8:e002:c633::/64"


class Border(busy.Router):
    def __init__(self, *records, config="", sanitized=True):
        super().__init__(PEERS, CONFIG + config, hook=None, sanitized=sanitized)
        self.peers, self.marks, self.serial = {}, 0, 0
        listener = rtr.Listener(self.pe, "::1")
        self.pe.ctl("cache add ::1")
        self.cache = listener.accept()
        self.cache.expect(rtr.RESET_QUERY)
        self.respond(records)

    def respond(self, records):
        self.serial += 1
        self.cache.respond(*records, serial=self.serial)
        ktap.wait_for(lambda: self.pe.query("cache show")[0].get("serial") == self.serial, "data")

    def publish(self, *records):
        self.cache.send(rtr.notify(self.serial + 1))
        self.cache.expect(rtr.SERIAL_QUERY)
        self.respond(records)

    def peer(self, number):
        if number not in self.peers:
            self.peers[number] = self.connect(number, hold=0)
        return self.peers[number]

    def send(self, number, messages):
        """Returns once the daemon has read them, or has ended the session."""
        peer = self.peer(number)
        total = self.shown(number)["updates_received"] + len(messages)
        busy.send(peer, b"".join(messages))

        def done():
            shown = self.shown(number)
            return shown["updates_received"] >= total or shown["state"] != "established"
        ktap.wait_for(done, "UPDATEs to be read", 120)

    def announce(self, number, *rules, path=None):
        self.send(number, bgp.announcements(rules, [busy.asn(number)] if path is None else path))

    def paths(self, words=""):
        return self.pe.query(f"rule show {words}") or []

    def states(self, words=""):
        return {(path["prefix"], path.get("via")): path["state"] for path in self.paths(words)
                if path["source"] == "bgp"}

    def expect(self, wanted, words=""):
        try:
            ktap.wait_for(lambda: self.states(words) == wanted, "the paths")
        except AssertionError:
            ktap.equal(self.states(words), wanted, "the paths")

    def is_up(self, number):
        return (self.shown(number)["state"], self.shown(number)["sessions"]) == ("established", 1)

    def read_as(self, source):
        """The IPv4 source that a packet from that IPv6 address gets, or None."""
        own = ipaddress.ip_network(self.site.mapping)[int(ipaddress.ip_address(
            self.site.host_address))]
        out = self.pe.query(f"trace {source} {own} udp").get("out")
        return socket.inet_ntoa(bytes.fromhex(out[0]["hex"])[12:16]) if out else None

    def findings(self, check):
        found = json.loads(self.pe.ctl("-json doctor", check=False).stdout)
        return [finding["subject"] for finding in found if finding["check"] == check]


def embedded(via, host):
    """RFC 6052 section 2.2."""
    prefix = ipaddress.ip_network(via)
    octets = prefix.network_address.packed[:prefix.prefixlen // 8] + socket.inet_aton(host)
    if prefix.prefixlen < 96:
        octets = octets[:8] + b"\0" + octets[8:]
    return ipaddress.ip_address(octets.ljust(16, b"\0")[:16])


def numbered(number):
    return f"2001:db8:e1{number >> 16:02x}:{number & 0xffff:x}::/96".replace(":0::", "::")


@ktap.test
def an_empty_path_from_outside_is_a_withdrawal():
    border = Border(rtr.roa("2001:db8::/32", 32, 65001))
    border.announce(HOSTILE, (VIA, BLOCK))
    border.expect({(BLOCK, VIA): "rejected"})
    border.announce(HOSTILE, (VIA, BLOCK), path=[])
    border.expect({})
    assert border.is_up(HOSTILE)


@ktap.test
def blocks_that_no_router_forwards_to_are_ignored():
    border = Border()
    ignored = ("0.0.0.0/8", "0.1.0.0/16", "127.0.0.0/8", "127.0.0.1/32", "169.254.0.0/16",
               "224.0.0.0/4", "239.1.0.0/16", "255.255.255.255/32")
    taken = ("0.0.0.0/0", "0.0.0.0/1", "126.0.0.0/7", "169.0.0.0/8", "240.0.0.0/4")
    border.announce(HOSTILE, *((VIA, block) for block in ignored + taken))
    border.expect({(block, VIA): "active" for block in taken})


@ktap.test
def ipv4_routes_meet_ipv4_roas():
    def verdicts():
        return {path["prefix"]: (path["rov"], path["state"]) for path in border.paths()
                if path.get("family") == "ipv4"}
    border = Border(rtr.moa(VIA, [BLOCK]), rtr.roa(BLOCK, 24, 64500), rtr.roa(THEIRS, 25, 64501),
                    rtr.roa(THEIRS, 24, 64502), config="set mov valid-only")
    border.announce(HONEST, (VIA, BLOCK))
    offered = bgp.multiprotocol(1, 1) + bgp.capability(65, busy.asn(IPV4).to_bytes(4, "big"))
    peer = border.connect(IPV4, parameters=bytes([2, len(offered)]) + offered)
    border.pe.ip("addr add 10.9.0.1/24 dev peers")
    head = bgp.update(bgp.path_attributes([busy.asn(IPV4), 64501]) +
                      bgp.attribute(0x40, 3, socket.inet_aton("10.9.0.2")))[19:]
    peer.send(bgp.message(bgp.UPDATE, head + bytes.fromhex("18c63364 19cb007100 1acb007100 0814")))
    wanted = {BLOCK: ("invalid", "rejected"), "203.0.113.0/25": ("valid", "active"),
              "203.0.113.0/26": ("invalid", "rejected"), "20.0.0.0/8": ("not-found", "active")}
    ktap.wait_for(lambda: verdicts() == wanted, "verdicts")
    ktap.equal(border.pe.query(f"rule get {HOST}")["via"], VIA)
    border.publish(rtr.roa(THEIRS, 25, 64501, flags=0), rtr.roa("20.0.0.0/8", 8, 64501))
    wanted.update({"203.0.113.0/25": ("invalid", "rejected"), "20.0.0.0/8": ("valid", "active")})
    ktap.wait_for(lambda: verdicts() == wanted, "verdicts by the new ROAs")


@ktap.test
def a_signer_with_too_many_mappings_harms_only_its_block():
    border = Border(rtr.moa(VIA, [BLOCK]),
                    *(rtr.moa(numbered(n), ["203.0.113.1/32"]) for n in range(4097)))
    border.announce(HOSTILE, (THEIR_VIA, BLOCK))
    border.expect({(BLOCK, THEIR_VIA): "rejected"})
    assert "more than 4096 mapping prefixes for 203.0.113.1/32" in border.site.daemon.log()
    border.pe.ctl(f"moa add 203.0.113.1/32 via {THEIR_VIA}")


def heard(border, until):
    """The listener's table, once it has a rule for that block."""
    listener = border.peer(LISTENER)
    while until not in {block for _, block in listener.table()}:
        listener.read_update()
    return set(listener.table())


@ktap.each("first", "last")
def the_valid_reading_of_an_nlri_is_passed_on(when):
    def settled():
        border.marks += 1
        mark = f"20.0.{border.marks}.0/24"
        for _ in range(2):  # A second mark follows all that was due before the first.
            border.announce(ACCOMPLICE, (VIA, mark))
            table, mark = heard(border, mark), mark.replace("20.", "21.")
        return table & {valid, forged}
    valid, forged = ("2001:db8:e002:14::/64", BLOCK), ("2001:db8:e002::/56", "20.198.51.100/32")
    ktap.equal(bgp.nlri(*valid), bgp.nlri(*forged))
    border = Border(rtr.moa(valid[0], [BLOCK]))
    for number, rule in [(HONEST, valid), (HOSTILE, forged)][::1 if when == "first" else -1]:
        border.announce(number, rule)
        settled()
    ktap.equal(settled(), {valid})
    border.send(HOSTILE, bgp.withdrawals([forged]))
    ktap.equal(settled(), {valid})
    border.announce(HOSTILE, forged)
    border.publish(rtr.moa(forged[0], [forged[1]]))
    border.expect({valid[::-1]: "active"}, BLOCK)
    ktap.equal(settled(), {valid}, "the first of two valid readings")
    border.publish(rtr.moa(valid[0], [BLOCK], flags=0))
    ktap.wait_for(lambda: settled() == {forged}, "the reading that is valid now")
    border.send(HOSTILE, bgp.withdrawals([forged]))
    ktap.equal(settled(), {valid})


@ktap.each(("paths", 1024), ("egresses", 119_998))
def rejected_paths_give_way(limit, count):
    border = Border(rtr.moa(VIA, [BLOCK, "20.0.0.0/8"]), sanitized=limit == "paths")
    rules = [(numbered(n), BLOCK if limit == "paths" else (0x14000000 + n, 32))
             for n in range(count)]
    border.announce(HOSTILE, *rules)
    border.announce(HONEST, (VIA, BLOCK))
    # As from a route reflector that passes on both.
    border.announce(HONEST, *((numbered(count + n), BLOCK) for n in range(1100)))
    ktap.equal(border.pe.query(f"rule get {HOST}")["via"], VIA)
    assert border.is_up(HONEST) and border.is_up(HOSTILE)
    assert border.pe.query("status")["paths_dropped"] >= 1099
    assert border.metrics()["egresses"] <= 120_000


@ktap.test
def a_valid_rule_displaces_one_that_is_not_from_a_full_table():
    border = Border(rtr.moa(VIA, [BLOCK]), config="set max-rules 20")
    border.announce(HOSTILE, *((THEIR_VIA, f"20.0.{n}.0/24") for n in range(30)))
    border.announce(HONEST, (VIA, BLOCK))
    border.expect({(BLOCK, VIA): "active"}, BLOCK)
    ktap.equal(border.pe.query("status")["rules"], 20)


@ktap.test
def a_valid_rule_displaces_those_that_use_up_the_tables_memory():
    border = Border(rtr.moa(VIA, [BLOCK]), config="set table-size 4")
    border.announce(HOSTILE, *((THEIR_VIA, (0x14000000 + (n << 7), 32)) for n in range(8400)))
    assert border.pe.query("status")["rules_no_room"]
    border.announce(HONEST, (VIA, f"{HOST}/32"))
    border.expect({(f"{HOST}/32", VIA): "active"}, f"{HOST}/32")


@ktap.test
def a_signer_cannot_fill_the_table_with_valid_rules():
    border = Border(rtr.moa(VIA, [BLOCK]), rtr.moa(THEIR_VIA, [THEIRS]), config="set max-rules 20")
    border.announce(HOSTILE, *((THEIR_VIA, f"203.0.113.{n}/32") for n in range(100)))
    border.announce(HONEST, (VIA, BLOCK))
    border.announce(HOSTILE, *((THEIR_VIA, f"203.0.113.{n}/32") for n in range(100, 200)))
    border.expect({(BLOCK, VIA): "active"}, BLOCK)
    ktap.equal(border.pe.query("status")["rules"], 20)


@ktap.each("first", "last")
def a_prefix_inside_a_valid_one_does_not_change_its_sources(when):
    border, harmless = Border(rtr.moa(WIDE, [BLOCK])), "2001:db8:e002:c634::/64"
    steps = [(HONEST, (WIDE, BLOCK)), (HOSTILE, (INSIDE, THEIRS), (harmless, "20.0.0.0/8"))]
    for step in steps[::1 if when == "first" else -1]:
        border.announce(*step)
    others = {("20.0.0.0/8", harmless): "active"}
    border.expect({(BLOCK, WIDE): "active", (THEIRS, INSIDE): "rejected", **others})
    ktap.equal(border.read_as(embedded(WIDE, HOST)), HOST)
    border.send(HONEST, bgp.withdrawals([(WIDE, BLOCK)]))
    border.expect({(THEIRS, INSIDE): "active", **others})


@ktap.each(("2001:db8:e002:e319::/64", "rejected"),
           ("2001:db8:e002:6319::/64", "rejected"), ("2001:db8:e002:e31a::/64", "active"))
def a_sid_keeps_only_its_own_sources_under_both_flags(via, state):
    border = Border(config=f"rule add {BLOCK} sid 2001:db8:e002::/49")
    border.announce(HOSTILE, (via, THEIRS))
    border.expect({(THEIRS, via): state})


@ktap.test
def a_short_rule_needs_a_list_or_a_moa():
    border = Border(rtr.moa(VIA, ["2.0.0.0/7"]))
    border.announce(HONEST, (VIA, "2.0.0.0/7"))
    border.announce(HOSTILE, (THEIR_VIA, "0.0.0.0/0"), (THEIR_VIA, "20.0.0.0/8"))
    border.announce(LISTED, (VIA, "128.0.0.0/1"))
    ktap.equal(border.findings("short-rule"), ["0.0.0.0/0"])
    border.pe.ctl("set short-rules listed")
    ktap.equal([block for (block, _), state in border.states().items() if state != "active"],
               ["0.0.0.0/0"])


@ktap.test
def a_block_left_with_no_path_is_reported():
    border = Border(rtr.moa(VIA, [BLOCK]), config="set mov valid-only")
    border.announce(HONEST, (VIA, BLOCK))
    border.announce(HOSTILE, (THEIR_VIA, BLOCK))
    ktap.equal((border.metrics()["blocks_rejected"], border.findings("block-rejected")), (0, []))
    border.publish(rtr.moa(VIA, [BLOCK], flags=0))
    ktap.wait_for(lambda: border.metrics()["blocks_rejected"] == 1, "the metric")
    ktap.equal(border.findings("block-rejected"), [BLOCK])
    assert f"rule {BLOCK}: it has lost its last usable path" in border.site.daemon.log()
    for number, via in (HONEST, VIA), (HOSTILE, THEIR_VIA):
        border.send(number, bgp.withdrawals([(via, BLOCK)]))
    ktap.equal(border.metrics()["blocks_rejected"], 0)


@ktap.test
def an_address_shows_the_moas_that_cover_it():
    border = Border(rtr.moa(VIA, [BLOCK, "198.51.100.128/25"]), rtr.moa(WIDE, ["198.0.0.0/8"]),
                    rtr.moa(THEIR_VIA, [f"{HOST}/32", "198.0.0.0/8"]))
    ktap.equal([(moa["prefix"], moa["via"]) for moa in border.pe.query(f"moa show {HOST}")],
               [("198.0.0.0/8", WIDE), ("198.0.0.0/8", THEIR_VIA), (BLOCK, VIA),
                (f"{HOST}/32", THEIR_VIA)])
    named = f"{BLOCK} via {VIA}, 198.0.0.0/8 via {WIDE}, 198.0.0.0/8 via {THEIR_VIA}"
    assert named in border.pe.ctl("rule get 198.51.100.10", check=False).stderr
    border.announce(HONEST, (VIA, BLOCK))
    ktap.equal(border.pe.query("rule get 198.51.100.10")["moas"], named)


def draw_rule(rng, honest):
    """Mostly near an honest rule: around its addresses, or another reading of its NLRI."""
    via, block = rng.choice(honest)
    length, source = rng.choice((32, 40, 48, 56, 64, 96)), embedded(via, block.split("/")[0])
    if rng.randrange(4):
        via = str(ipaddress.ip_network((source, length), strict=False))
    elif rng.randrange(2):
        via = numbered(rng.randrange(2000))
    nearby = ipaddress.ip_network((block.split("/")[0], rng.randrange(33)), strict=False)
    return via, rng.choice((str(nearby), block, THEIRS, f"203.0.113.{rng.randrange(256)}/32"))


@ktap.test
def whatever_others_send_the_honest_rules_stand():
    seed = int(os.environ.get("M46_SEED", 46))
    ktap.note(f"M46_SEED={seed}")
    rng, signed = random.Random(seed), set()
    honest = [(WIDE, BLOCK), ("2001:db8:e100::/40", "100.64.0.0/16"),
              ("2001:db8:e004:5::/64", "20.1.0.0/20"), ("2001:db8:e005::/96", "30.0.0.0/8")]
    border = Border(*(rtr.moa(via, [block]) for via, block in honest),
                    rtr.moa(THEIR_VIA, [THEIRS]), config="set max-rules 40")
    border.announce(HONEST, *honest)
    for turn in range(25):
        for number in HOSTILE, ACCOMPLICE:
            rules = [draw_rule(rng, honest) for _ in range(rng.randrange(1, 30))]
            if rng.randrange(4):
                border.announce(number, *rules)
            else:
                border.send(number, bgp.withdrawals(rules))
        if turn % 8 == 7:  # Its rules must get back into a table that the others have filled.
            border.send(HONEST, bgp.withdrawals(honest[-1:]))
            border.announce(HOSTILE, *((THEIR_VIA, f"203.0.113.{n}/32") for n in range(60)))
            border.announce(HONEST, honest[-1])
        via = draw_rule(rng, honest)[0]
        border.publish(rtr.moa(via, [THEIRS], flags=via not in signed))
        signed ^= {via}
        border.pe.ctl("set rov " + ("off", "reject-invalid")[turn % 2])  # it awaits the jobs
        for via, block in honest:
            host = str(ipaddress.ip_network(block)[rng.choice((0, rng.randrange(256)))])
            ktap.equal(border.pe.query(f"rule get {host}")["via"], via, f"turn {turn}: egress")
            ktap.equal(border.read_as(embedded(via, host)), host, f"turn {turn}: source")
    listener = border.peer(LISTENER)
    assert set(honest) <= set(listener.read_table()) and border.is_up(HONEST)


net.main()
