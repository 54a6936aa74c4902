#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Everyday packets stay on the link hook, on a core of MTU 9000.

  h1 ------- pe1 ======= core        h1 and the core send frames, and take them

Scapy builds what is expected. The daemon is stopped, so nothing can cross by its threads.
"""
import pathlib
import signal
import socket
import sys

from scapy.layers.inet import IP, TCP, UDP, fragment
from scapy.layers.inet6 import (IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, HBHOptUnknown, PadN)
from scapy.packet import Raw

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology  # noqa: E402

MTU, NEAR, FAR = 9000, "192.0.2.10", "198.51.100.10"
NEAR6, FAR6 = f"2001:db8:1::{NEAR}", f"2001:db8:2::{FAR}"
ESP, IPIP = 50, 4
LIMIT = IPv6ExtHdrDestOpt(nh=IPIP, options=[HBHOptUnknown(otype=4, optdata=b"\4"),
                                            PadN(optdata=b"\0")])


def filler(size):
    return Raw(bytes(n % 251 for n in range(size)))


def udp(size, **fields):
    """Its IPv4 packet has that size."""
    return UDP(sport=7, dport=9, **fields) / filler(size - 28)


# The IPv4 header's fields, and what follows it.
WHOLE = {
    "small": ({}, udp(64)),
    "full-size": ({}, udp(1500)),
    "full-size with DF": ({"flags": "DF"}, TCP(flags="A") / filler(1460)),
    "jumbo": ({"flags": "DF"}, TCP(flags="A") / filler(MTU - 48 - 40)),
    "jumbo without DF": ({}, udp(MTU - 48)),
    "ESP": ({"proto": ESP}, filler(1400)),
    "no checksum": ({}, udp(201, chksum=0)),
    "jumbo with no checksum": ({}, udp(8001, chksum=0)),
}


def cut(packet, size):
    """The first and last fragments of an IPv4 packet, or of what follows an IPv6 header."""
    if packet.version == 4:
        pieces = fragment(packet, size)
        return pieces[0], pieces[-1]
    header, rest = packet.copy(), bytes(packet)[40:]
    header.remove_payload()
    last = len(rest) // size * size
    return [header / IPv6ExtHdrFragment(nh=packet.nh, id=77, offset=at // 8, m=not at) /
            Raw(rest[at:at + size]) for at in (0, last)]


def outward(mode):
    """Yields a name, what h1 sends, and what the core gets."""
    def ip4(ttl, **fields):
        return IP(src=NEAR, dst=FAR, id=77, ttl=ttl, **fields)
    ip6 = IPv6(src=NEAR6, dst=FAR6, hlim=63)
    for name, (fields, upper) in WHOLE.items():
        if mode == "encap":
            want = ip6 / ip4(63, **fields) / upper
        else:
            want = ip6 / upper
            want.nh = fields.get("proto", want.nh)
            if UDP in want:
                want[UDP].chksum = None
        yield name, ip4(64, **fields) / upper, want
    wanted = cut(ip6 / udp(4000), 1480) if mode == "translate" else [
        ip6 / piece for piece in cut(ip4(63) / udp(4000), 1480)]
    yield from zip(("first fragment", "last fragment"), cut(ip4(64) / udp(4000), 1480), wanted)


def inward(mode):
    def ip4(ttl, **fields):
        return IP(src=FAR, dst=NEAR, id=77, ttl=ttl, **fields)
    ip6 = IPv6(src=FAR6, dst=NEAR6, hlim=64)
    for name, (fields, upper) in WHOLE.items():
        if mode == "encap":
            yield name, ip6 / ip4(64, **fields) / upper, ip4(63, **fields) / upper
            yield f"ip6tnl's {name}", ip6 / LIMIT / ip4(64, **fields) / upper, \
                ip4(63, **fields) / upper
        else:
            sent = ip6 / upper
            sent.nh = fields.get("proto", sent.nh)
            yield name, sent, ip4(63, **fields | {"flags": "DF" * (len(upper) > 1240)}) / upper
    sent = cut(ip6 / udp(4000), 1480) if mode == "translate" else [
        ip6 / piece for piece in cut(ip4(64) / udp(4000), 1480)]
    yield from zip(("first fragment", "last fragment"), sent, cut(ip4(63) / udp(4000), 1480))


class Port:
    def __init__(self, ns, dev, pe_mac, ethertype):
        self.sock = ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self.sock.bind((dev, ethertype))
        self.to = (dev, ethertype, 0, 0, bytes.fromhex(pe_mac.replace(":", "")))

    def send(self, packet):
        self.sock.sendto(bytes(packet), self.to)

    def expect(self, name, want):
        """The flow label is ours to choose, and so is the ID of a whole translated packet."""
        source = slice(12, 16) if want.version == 4 else slice(8, 24)
        while (got := self.sock.recv(1 << 16))[source] != bytes(want)[source]:
            pass
        want = want.copy()
        if want.version == 6:
            want.fl = IPv6(got).fl if want.nh == IPIP else 0
        elif "fragment" not in name:
            want.id = IP(got).id
        assert got == bytes(want), f"{name}: {got[:96].hex()}, expected {bytes(want)[:96].hex()}"


@ktap.each(*((f"{hook}-{mode}", hook, mode) for hook in ("xdp", "tc", None)
             for mode in ("translate", "encap")))
def everyday_packets_stay_in_the_kernel(_, hook, mode):
    site, = topology.Network(None, sites=1, mtu=MTU).sites
    pe, links = site.pe, ("lan", "core")
    pe.ip(f"link set lan mtu {MTU}")
    site.host.ip(f"link set eth0 mtu {MTU}\naddr del {NEAR}/24 dev eth0")
    site.core.ip("route add blackhole 2001:db8:2::/96")
    for dev, hop, peer in (("lan", NEAR, site.host.link("eth0")),
                           ("core", site.next_hop, site.core.link(site.core_dev))):
        pe.ip(f"neigh replace {hop} dev {dev} nud permanent lladdr {peer['address']}")
    site.config = site.base_config() + "\n".join([
        f"prefix add {site.mapping}", f"set ipv6-min-mtu {MTU}", "set slow-path tun",
        f"rule add {FAR}/32 via 2001:db8:2::/96 mode {mode}",
        *(f"interface add {dev} hook {hook}" for dev in links if hook)])
    site.restart()
    host = Port(site.host, "eth0", pe.link("lan")["address"], 0x0800)
    core = Port(site.core, site.core_dev, pe.link("core")["address"], 0x86dd)
    site.daemon.send_signal(signal.SIGSTOP)
    ktap.defer(site.daemon.send_signal, signal.SIGCONT)
    counts = []
    for cases, sender, receiver in (outward(mode), host, core), (inward(mode), core, host):
        counts.append(0)
        for name, sent, want in cases:
            sender.send(sent)
            receiver.expect(name, want)
            counts[-1] += 1
    site.daemon.send_signal(signal.SIGCONT)
    names = ("encapsulated", "decapsulated") if mode == "encap" else (
        "translated_4to6", "translated_6to4")
    ktap.equal([site.count(name, hook or "vif") for name in names], counts, "the hook's counts")
    egress, = pe.query("stats egress")
    ktap.equal([egress["packets"], egress["rx_packets"]], counts, "the egress's counts")
    ktap.equal(egress["rx_octets"], sum(len(want) for _, _, want in inward(mode)))
    if hook:
        ktap.equal([(row["packets"], row["missed"]) for row in pe.query("interface show")],
                   [(count, 0) for count in counts], "the links' counts")


net.main()
