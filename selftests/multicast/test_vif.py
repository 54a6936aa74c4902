#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The VIF as a link of the kernel's multicast routing, with every entry written by hand.

  source --- lan [pe1] core ------ core [pe2] lan --- receiver
"""
import pathlib
import socket
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

S, R, G, PORT = "192.0.2.33", "198.51.100.2", "232.1.1.1", 5001
S6, G6 = f"2001:db8:1::{S}", f"ff3e::db8:{G}"
ENTRY = f"{G} source {S} group6 {G6}"
PE1 = """prefix add 2001:db8:1::/96
         rule add 0.0.0.0/0 via 2001:db8:2::/96
         interface add lan hook tc"""
MRT_INIT, MRT_ADD_VIF, MRT_ADD_MFC, VIFF_USE_IFINDEX = 200, 202, 204, 8  # in both families
IP_RECVTTL = 12


def indexes(ns, *links):
    with ns.entered():
        return list(enumerate(map(socket.if_nametoindex, links)))


def route4(ns, incoming, outgoing):
    sock = ns.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
    sock.setsockopt(socket.IPPROTO_IP, MRT_INIT, 1)
    for number, index in indexes(ns, incoming, outgoing):
        sock.setsockopt(socket.IPPROTO_IP, MRT_ADD_VIF,
                        struct.pack("HBBIiI", number, VIFF_USE_IFINDEX, 1, 0, index, 0))
    sock.setsockopt(socket.IPPROTO_IP, MRT_ADD_MFC,
                    struct.pack("4s4sH32s18x", *map(socket.inet_aton, (S, G)), 0, b"\0\1"))


def route6(ns, incoming, outgoing):
    sock = ns.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    sock.setsockopt(socket.IPPROTO_IPV6, MRT_INIT, 1)
    for number, index in indexes(ns, incoming, outgoing):
        sock.setsockopt(socket.IPPROTO_IPV6, MRT_ADD_VIF,
                        struct.pack("HBBHI", number, 0, 1, index, 0))
    ends = (socket.inet_pton(socket.AF_INET6, one) for one in (S6, G6))
    sock.setsockopt(socket.IPPROTO_IPV6, MRT_ADD_MFC,
                    struct.pack("8x16s4x8x16s4xHI28x", *ends, 0, 1 << 1))


def network():
    source, receiver = net.Namespace("source"), net.Namespace("receiver")
    pe1, pe2 = net.Namespace("pe1", router=True), net.Namespace("pe2", router=True)
    net.cable(source, "eth0", pe1, "lan", offload=True)
    net.cable(pe1, "core", pe2, "core")
    net.cable(pe2, "lan", receiver, "eth0")
    source.ip(f"address add {S}/24 dev eth0\nroute add default dev eth0")
    receiver.ip(f"address add {R}/24 dev eth0\nroute add default dev eth0")
    pe1.ip("address add 192.0.2.1/24 dev lan")
    pe2.ip("address add 198.51.100.1/24 dev lan\nroute add 2001:db8:1::/96 dev core")
    pe2.sysctl({"ipv4.conf.all.rp_filter": 1})
    pe2.daemon("prefix add 2001:db8:2::/96\nrule add 192.0.2.0/24 via 2001:db8:1::/96\n"
               "interface add core hook xdp\n")
    return source, pe1, pe2, receiver


@ktap.test
def datagrams_cross_once_and_two_hops_older():
    if not pathlib.Path("/proc/net/ip6_mr_vif").exists():
        raise ktap.Skip("the kernel has no multicast routing")
    source, pe1, pe2, receiver = network()
    daemon = pe1.daemon(PE1)
    route4(pe1, "lan", "4map6")
    route6(pe1, "4map6", "core")
    route6(pe2, "core", "4map6")
    route4(pe2, "4map6", "lan")
    pe1.ctl(f"mroute add {ENTRY} source-tree {S6} keep")
    pe2.ctl(f"mroute add {ENTRY} accept {S6} keep")
    sender = source.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 9)
    sink = receiver.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sink.bind((G, PORT))
    sink.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)
    sink.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                    socket.inet_aton(G) + socket.inet_aton(R))
    for size in 100, 1472, 3000, 1:
        sent = bytes(i % 251 for i in range(size))
        sender.sendto(sent, (G, PORT))
        got, ((_, _, ttl),), _, _ = sink.recvmsg(4000, 64)
        ktap.equal((got, struct.unpack("i", ttl)), (sent, (7,)), "the datagram and its TTL")

    def dropped(pe, counter):
        sender.sendto(b"lost", (G, PORT))
        ktap.wait_for(lambda: pe.query("stats")["vif"][counter] == 1, counter)

    pe2.ctl(f"mroute add {ENTRY} accept 2001:db8:3::{S} keep")
    dropped(pe2, "drop_multicast_rpf")
    ktap.equal([(one["packets"], one["octets"]) for one in pe2.query("mroute show")],
               [(6, 4573 + 4 * 8 + 6 * 20)], "counters, with three fragments among them")
    pe2.ctl("mroute flush")
    dropped(pe2, "drop_no_mroute")
    daemon.stop()
    pe1.daemon(PE1)
    pe1.ctl(f"mroute add 232.1.1.2 source {S} keep")
    dropped(pe1, "drop_no_mroute")  # the old daemon's entry has gone from the module too


net.main()
