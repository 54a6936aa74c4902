#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Multicast through the VIF alone. The addresses are those of RFC 8114 sections 5.4 and 6.2.

  packet socket, in the place of the kernel's multicast routing === VIF
"""
import collections
import pathlib
import socket
import subprocess
import sys

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import (ICMPv6MLReport, ICMPv6PacketTooBig, IPv6, IPv6ExtHdrFragment,
                                fragment6)

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

S, OTHER, RP, G = "192.0.2.33", "192.0.2.34", "192.0.2.1", "233.252.0.1"
S6, RP6, G6 = f"2001:db8::{S}", f"2001:db8::{RP}", f"ff3e:20:2001:db8::{G}"
SEND = f"{G} source {S} group6 {G6} source-tree {S6}"
TAKE = f"{G} source {S} group6 {G6} accept {S6}"
TAKE_SHARED = f"{G} rp {RP} group6 {G6} accept {RP6}"
ETH_P_ALL, ETHERTYPE = 3, {4: 0x0800, 6: 0x86dd}


def datagram(size=60, src=S, dst=G, ttl=9, **fields):
    payload = bytes(i % 251 for i in range(size - 28))
    return IP(src=src, dst=dst, ttl=ttl, **fields) / UDP(sport=5000, dport=5001) / payload


def tunnelled(inner, src=S6, dst=G6, hlim=65, **fields):
    """The kernel takes one from the hop limit on the way to the core."""
    return IPv6(src=src, dst=dst, hlim=hlim, **fields) / inner


def pieces(inner, mtu=1280, number=7, src=S6):
    return fragment6(tunnelled(IPv6ExtHdrFragment(id=number) / inner, src), mtu)


def comparable(packet):
    """The flow label and the fragments' identifier are the sender's to choose."""
    packet = bytearray(bytes(packet))
    if packet[0] >> 4 == 6:
        packet[1:4] = packet[1] & 0xf0, 0, 0
        if packet[6] == socket.IPPROTO_FRAGMENT:
            packet[44:48] = bytes(4)
    return packet.hex()


class Vif:
    def __init__(self):
        self.ns = net.Namespace("pe", router=True)
        self.ns.daemon("prefix add 2001:db8::/96\nrule add 192.0.2.0/24 local\n")
        self.port = self.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self.port.bind(("4map6", ETH_P_ALL))
        self.unicast = set()
        self.seen = collections.Counter()

    def write(self, *entries, settings=()):
        lines = ["mroute flush", "set del multicast-scope multicast-hop-limit ipv6-min-mtu",
                 *(f"set {one}" for one in settings),
                 *(f"mroute add {one} keep" for one in entries)]
        self.ns.ctl("-batch -", input="\n".join(lines) + "\n")

    def counted(self):
        counts = collections.Counter(self.ns.query("stats")["vif"]) - self.seen
        return collections.Counter({name: count for name, count in counts.items()
                                    if name not in ("link_chatter", "drop_vif_queue")})

    def receive(self):
        while True:
            packet, (_, _, kind, *_) = self.port.recvfrom(70000)
            # Unicast comes in unchanged too, as it is offered to the VIF hook.
            if kind != socket.PACKET_OUTGOING and packet not in self.unicast:
                return packet

    def send(self, packets):
        self.unicast = {one for one in map(bytes, packets) if one[0] >> 4 == 6 and one[24] != 0xff}
        for packet in map(bytes, packets):
            self.port.sendto(packet, ("4map6", ETHERTYPE[packet[0] >> 4]))

    def exchange(self, send, expect, counters):
        """Anything more that comes out fails the next exchange."""
        want = collections.Counter(counters.replace("-", "_").split())
        self.send(send)
        counts = ktap.wait_for(lambda: (now := self.counted()).total() >= want.total() and now,
                               counters)
        self.seen += counts
        ktap.equal(counts, want, "counters")
        got = [self.receive() for _ in expect]
        ktap.equal(list(map(comparable, got)), list(map(comparable, expect)), "packets")
        return got

    def refuses(self, command, why):
        done = self.ns.ctl(command, check=False)
        assert done.returncode and why in done.stderr, (command, done.stderr)


@ktap.shared
def shared_vif():
    return Vif()


def vif_with(*entries, **kwargs):
    shared_vif().write(*entries, **kwargs)
    return shared_vif()


@ktap.test
def a_packet_is_sent_on_the_trees_of_its_entry():
    inner, other, rps = datagram(tos=0xb9), datagram(src=OTHER), datagram(src=RP)
    vif = vif_with(f"{SEND} rp {RP} rp-tree {RP6}", f"{G} rp {RP} group6 {G6} rp-tree {RP6}",
                   f"{G} source {RP} rp {RP} group6 {G6} source-tree {RP6} rp-tree {RP6}",
                   f"{G} source 192.0.2.35")
    vif.exchange([inner], [tunnelled(inner, tc=0xb9), tunnelled(inner, RP6, tc=0xb9)],
                 "encapsulated")
    vif.exchange([rps], [tunnelled(rps, RP6)], "encapsulated")
    vif.exchange([other, datagram(src="192.0.2.35")], [tunnelled(other, RP6)],
                 "encapsulated drop-multicast-pruned")


@ktap.test
def large_packets_are_split_after_encapsulation_whatever_df_says():
    fits, large = datagram(1240, flags="DF"), datagram(3000, flags="DF")
    vif = vif_with(f"{SEND} rp {RP} rp-tree {RP6}")
    vif.exchange([fits], [tunnelled(fits), tunnelled(fits, RP6)], "encapsulated")
    got = vif.exchange([large], pieces(large) + pieces(large, src=RP6), "encapsulated split split")
    ktap.equal(len({piece[44:48] for piece in got[:3]}), 1, "identifiers of one packet")
    vif = vif_with(SEND, settings=["ipv6-min-mtu 1500"])
    vif.exchange([large], pieces(large, 1500), "encapsulated split")


@ktap.test
def fragments_are_put_together_only_from_the_accepted_tree():
    large = datagram(3000)
    vif = vif_with(TAKE)
    vif.exchange(pieces(large)[::-1], [large], "reassembled decapsulated")
    vif.exchange(pieces(large, src=f"2001:db8:1::{S}")[:1], [], "drop-multicast-rpf")
    vif.exchange(pieces(large, src=RP6)[:1], [], "drop-no-mroute")
    vif_with(TAKE_SHARED).exchange(pieces(large, src=RP6), [large], "reassembled decapsulated")


@ktap.test
def of_two_trees_one_is_accepted():
    inner, other = datagram(), datagram(src=OTHER)
    both = [tunnelled(inner, RP6), tunnelled(inner)]
    vif_with(TAKE_SHARED).exchange(both, [inner], "decapsulated drop-multicast-rpf")
    vif = vif_with(TAKE_SHARED, TAKE)
    vif.exchange(both[:1], [], "drop-multicast-rpf")
    vif.exchange(both[1:], [inner], "decapsulated")
    vif.exchange([tunnelled(other, RP6)], [other], "decapsulated")
    vif.exchange([tunnelled(datagram(tos=2), tc=3)], [datagram(tos=3)], "decapsulated")


@ktap.each(
    ("another group", datagram(dst="233.252.0.2"), "drop-no-mroute"),
    ("sent back", datagram(), "drop-multicast-pruned"),
    ("no source", datagram(src="0.0.0.0"), "drop-illegal-address"),
    ("no ttl", datagram(ttl=0), "drop-ttl-expired"),
    ("another pe", tunnelled(datagram(), f"2001:db8:1::{S}"), "drop-multicast-rpf"),
    ("another mprefix", tunnelled(datagram(), dst=f"ff3e::db8:{G}"), "drop-multicast-rpf"),
    ("inner source", tunnelled(datagram(src=OTHER)), "drop-inner-mismatch"),
    ("inner group", tunnelled(datagram(dst="233.252.0.2")), "drop-inner-mismatch"),
    ("inner unicast", tunnelled(datagram(dst=OTHER)), "drop-inner-mismatch"),
    ("inner checksum", tunnelled(datagram(chksum=1)), "drop-checksum"),
    ("inner igmp", tunnelled(datagram(proto=2)), "drop-multicast-scope"),
    ("link-local group", tunnelled(datagram(dst="224.0.0.13"), dst="ff3e::224.0.0.13"),
     "drop-multicast-scope"),
    ("not a tunnel", tunnelled(UDP()), "drop-mode"),
    ("congested", tunnelled(datagram(), tc=3), "drop-ecn"),
    ("error from the core", IPv6(src="2001:db8:ffff::1", dst=S6) / ICMPv6PacketTooBig(mtu=1280)
     / tunnelled(datagram()), "drop-icmp-quote"))
def a_drop_is_counted_and_draws_no_error(_, packet, counter):
    vif_with(TAKE).exchange([packet, tunnelled(datagram())], [datagram()],
                            f"{counter} decapsulated")


@ktap.test
def the_links_own_igmp_and_mld_go_nowhere():
    vif = vif_with(f"{SEND} accept {S6}")
    before = vif.ns.query("stats")["vif"]["link_chatter"]
    vif.send([datagram(proto=2, ttl=1), datagram(dst="224.0.0.22"),
              tunnelled(ICMPv6MLReport(), "fe80::1"), tunnelled(UDP(), "fe80::1", "ff02::d")])
    ktap.wait_for(lambda: vif.ns.query("stats")["vif"]["link_chatter"] >= before + 4, "chatter")
    vif.exchange([datagram()], [tunnelled(datagram())], "encapsulated")
    assert "MULTICAST" in vif.ns.link("4map6")["flags"]


@ktap.each(("organization", "239.192.0.1", "ff38", "on", True),
           ("organization in global", "239.192.0.1", "ff3e", "on", False),
           ("local", "239.255.0.1", "ff33", "on", True),
           ("local in site", "239.255.0.1", "ff35", "on", False),
           ("no stated scope", "239.1.1.1", "ff3e", "on", True),
           ("unless told otherwise", "239.255.0.1", "ff3e", "off", True))
def a_group_stays_in_its_scope(_, group, first, setting, crosses):
    inner, group6 = datagram(dst=group), f"{first}::db8:{group}"
    outer = tunnelled(inner, dst=group6, hlim=6)
    vif = vif_with(f"{group} source {S} group6 {group6} source-tree {S6} accept {S6}",
                   settings=[f"multicast-scope {setting}", "multicast-hop-limit 5"])
    for send, expect, counter in (inner, outer, "encapsulated"), (outer, inner, "decapsulated"):
        vif.exchange([send], [expect] * crosses, counter if crosses else "drop-multicast-scope")


@ktap.test
def show_lists_entries_whose_counters_outlast_a_change():
    vif = vif_with(SEND, TAKE_SHARED, f"232.0.0.1 source {S}")
    vif.exchange([datagram(100)], [tunnelled(datagram(100))], "encapsulated")
    vif.ns.ctl(f"mroute add {TAKE} incoming 4map6 outgoing eth0,eth1 keep")
    vif.exchange([tunnelled(datagram(50))], [datagram(50)], "decapsulated")
    ktap.equal([(one.get("source"), one["direction"]) for one in vif.ns.query("mroute show")],
               [(S, "none"), (None, "downstream"), (S, "downstream")], "entries")
    ktap.equal(vif.ns.query(f"mroute show {G} source {S}"),
               [{"group": G, "source": S, "direction": "downstream", "upstream": "2001:db8::/96",
                 "group6": "ff3e:20:2001:db8::e9fc:1", "accept": "2001:db8::c000:221",
                 "incoming": "4map6", "outgoing": "eth0,eth1", "keep": True, "packets": 2,
                 "octets": 150}], "the entry")
    assert "mroute" not in vif.ns.ctl("config show").stdout
    vif.ns.ctl(f"mroute del {G} source {S}")
    vif.exchange([tunnelled(datagram())], [], "drop-multicast-rpf")


@ktap.test
def entries_go_with_their_connection():
    vif = vif_with(TAKE_SHARED)
    with subprocess.Popen([*vif.ns.prefix, net.program("4map6"), "-batch", "-"],
                          stdin=subprocess.PIPE) as writer:
        writer.stdin.write(f"mroute add {SEND}\nmroute add 232.0.0.1 source {S}\n".encode())
        writer.stdin.flush()
        ktap.wait_for(lambda: len(vif.ns.query("mroute show")) == 3, "the writer's entries")
    ktap.wait_for(lambda: [one.get("rp") for one in vif.ns.query("mroute show")] == [RP],
                  "only the kept entry")


@ktap.test
def bad_entries_and_those_over_the_limit_are_refused():
    vif = vif_with(SEND, TAKE_SHARED)
    for entry, why in (
            (S, "must be in 224.0.0.0/4"), ("224.0.0.5", "never leaves its link"),
            ("232.0.0.1", "needs a source"), (f"{G} source {G}", "must be a unicast"),
            (f"{G} source {S} accept {S6}", "group6 must be"),
            (f"{G} group6 ff3e::1", "ends in the group"), (f"{G} group6 ff32::{G}", "scope"),
            (f"{G} source {OTHER} group6 {G6} source-tree {S6}", "must end in the source"),
            (f"{G} group6 {G6} rp-tree {RP6}", "must end in the rp"),
            (f"{G} rp {RP} group6 {G6} accept {S6}", "source or the rp"),
            (f"{G} source {S} group6 {G6} accept fe80::{S}", "must be unicast")):
        vif.refuses(f"mroute add {entry}", why)
    vif.refuses("set max-mroutes 1", "there are 2 already")
    vif.ns.ctl("set max-mroutes 2")
    ktap.defer(vif.ns.ctl, "set del max-mroutes")
    vif.refuses(f"mroute add {G} source {OTHER}", "see max-mroutes")
    vif.refuses(f"mroute del {G} source {OTHER}", "was not added")
    vif.ns.ctl(f"mroute add {TAKE} keep")


net.main()
