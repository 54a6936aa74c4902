#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A trace says what a real packet then does: the same octets, link and counter.

  h1 --- lan  pe1  core --- core router --- pe2 --- h2
  tap    (the one traced)   tap

Each packet is built here, and sent as a frame from h1 or from the core router.
"""
import ipaddress
import pathlib
import socket
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import fulltable, ktap, net, topology, traffic  # noqa: E402

NEAR, FAR, TUNNELLED = "192.0.2.10", "198.51.100.10", "203.0.113.7"
NEAR6, FAR6 = "2001:db8:1::c000:20a", "2001:db8:2::c633:640a"
HOOKS = ("xdp", "tc", "none")
NUMBERS = {"icmp": 1, "tcp": 6, "udp": 17}


def packed(address):
    return ipaddress.ip_address(address).packed


def checksum(data):
    total = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + bytes(len(data) % 2)))
    return struct.pack("!H", -total % 0xffff)


def upper(src, dst, number, length):
    header, at = {1: (struct.pack("!BBHHH", 8, 0, 0, 1, 1), 2),
                  58: (struct.pack("!BBHHH", 128, 0, 0, 1, 1), 2),
                  6: (struct.pack("!HH8xBBH4x", 49152, 443, 0x50, 2, 65535), 16),
                  17: (struct.pack("!4H", 49152, 443, length, 0), 6)}[number]
    body = header.ljust(length, b"\0")
    pseudo = b"" if number == 1 else packed(src) + packed(dst) + struct.pack("!HH", number, length)
    return body[:at] + checksum(pseudo + body) + body[at + 2:]


def build(src, dst, protocol, size, ttl=64, df=False, encap=False):
    number = NUMBERS[protocol]
    if ":" not in src:
        header = struct.pack("!BBHHHBBH", 0x45, 0, size, 1, df << 14, ttl, number, 0)
        header += packed(src) + packed(dst)
        return header[:10] + checksum(header) + header[12:] + upper(src, dst, number, size - 20)
    number = 4 if encap else 58 if number == 1 else number
    inner = (socket.inet_ntoa(packed(address)[12:]) for address in (src, dst))
    body = build(*inner, protocol, size - 40, ttl) if encap else upper(src, dst, number, size - 40)
    return struct.pack("!IHBB", 6 << 28, size - 40, number, ttl) + packed(src) + packed(dst) + body


def comparable(packet):
    """What a trace shows, less the identification that each sender of IPv4 counts for itself."""
    shown = packet[:256]
    return shown[:4] + shown[6:10] + shown[12:] if packet[0] >> 4 == 4 else shown


class Rig:
    def __init__(self, hook):
        self.site = site = topology.Network(hook=None if hook == "none" else hook).sites[0]
        self.pe = site.pe
        site.start(f"prefix add {site.mapping}\n"
                   "rule add 198.51.100.0/24 via 2001:db8:2::/96 mode translate\n"
                   "rule add 203.0.113.0/24 via 2001:db8:3::/96 mode encap\n"
                   "rule add 10.9.0.0/16 via 3fff:9::/96\n")
        fulltable.pin_neighbours(site)
        site.core.sysctl({"ipv6.conf.all.forwarding": 0})
        site.core.ip("route add blackhole 2001:db8:3::/96")  # or it would send an error
        site.host.ip(f"addr del {NEAR}/24 dev eth0")  # so that neither end answers
        self.taps = {"lan": traffic.Tap(site.host, "eth0"), "core": traffic.Tap(site.core, "pe1")}
        self.macs = {dev: bytes.fromhex(self.pe.link(dev)["address"].replace(":", ""))
                     for dev in self.taps}

    def counters(self):
        """Those that only our packets move."""
        stats = self.pe.query("stats")
        return {(path, name): count for path in ("xdp", "tc", "vif")
                for name, count in stats[path].items()
                if count and name not in ("pass_not_ours", "link_chatter")}

    def left(self, dev):
        """The IP packets that the PE has sent there, but for those about neighbours and groups."""
        return [frame[14:] for frame in self.taps[dev].frames()
                if frame[6:12] == self.macs[dev] and not frame[0] & 1
                and frame[12:14] != b"\x08\x06"
                and not (frame[12] == 0x86 and frame[20] == 58 and frame[54] in (135, 136))]

    def compare(self, src, dst, protocol, size=100, ttl=64, df=False, encap=False):
        """Trace a packet, send it, and check that the two agree. Gives the trace."""
        dev = "core" if ":" in src else "lan"
        packet = build(src, dst, protocol, size, ttl, df, encap)
        for tap in self.taps.values():
            tap.clear()
        before, sent = self.counters(), self.pe.query("stats egress")
        words = f"{src} {dst} {protocol} size {size} ttl {ttl}" + " df" * df + " encap" * encap
        trace = self.pe.query(f"trace {words}")
        ktap.equal(self.counters(), before, "what is counted after a trace")
        ktap.equal(self.pe.query("stats egress"), sent, "what is counted by egress")
        ktap.equal(self.left("lan") + self.left("core"), [], "what a trace sends")
        ktap.equal((trace["iif"], trace["in"]["hex"]), (dev, packet[:256].hex()), "the arrival")

        kind = b"\x86\xdd" if dev == "core" else b"\x08\x00"
        self.taps[dev].sock.send(self.macs[dev] + b"\2\0\0\0\0\1" + kind + packet)
        if "reason" in trace and not trace["reason"].startswith("kernel-"):
            key = trace["path"], trace["reason"].replace("-", "_")
            ktap.wait_for(lambda: self.counters().get(key) == before.get(key, 0) + 1, f"{key}")
        if trace.get("passed", "pass-not-ours") != "pass-not-ours":
            key = self.site.network.hook, trace["passed"].replace("-", "_")
            ktap.wait_for(lambda: self.counters().get(key) == before.get(key, 0) + 1, f"{key}")
        for oif in {out["oif"] for out in trace.get("out", [])}:
            want = [comparable(bytes.fromhex(out["hex"])) for out in trace["out"]]
            ktap.wait_for(lambda: len(self.left(oif)) >= len(want), f"packets on {oif}: {trace}")
            ktap.equal([comparable(one) for one in self.left(oif)], want, "what leaves")
        return trace


rig = ktap.shared(Rig)


def has(got, **want):
    ktap.equal({key: got.get(key) for key in want}, want, f"of {got}, a part")


@ktap.each(*HOOKS)
def packets_that_cross(hook):
    path = "vif" if hook == "none" else hook
    for protocol in NUMBERS:
        for src, dst, encap, reason, oif, next_hop in (
                (NEAR, FAR, False, "translated-4to6", "core", "2001:db8:c1::2"),
                (NEAR, TUNNELLED, False, "encapsulated", "core", "2001:db8:c1::2"),
                (FAR6, NEAR6, False, "translated-6to4", "lan", NEAR),
                (FAR6, NEAR6, True, "decapsulated", "lan", NEAR)):
            trace = rig(hook).compare(src, dst, protocol, encap=encap)
            has(trace, path=path, verdict="forward", reason=reason)
            has(trace["out"][0], oif=oif, next_hop=next_hop, ttl=63)
    has(trace["rule"], prefix="192.0.2.0/24", via="local", mov="unchecked")
    has(trace["source_rule"], prefix="198.51.100.0/24", via="2001:db8:2::/96")
    has(trace["in"], inner_src=FAR, inner_dst=NEAR, protocol="udp", sport=49152, dport=443)


@ktap.each(*HOOKS)
def packets_that_are_too_big(hook):
    passed = None if hook == "none" else "pass-mtu"
    trace = rig(hook).compare(NEAR, FAR, "udp", 1500)
    has(trace, path="vif", passed=passed, verdict="forward")
    ktap.equal([(out["offset"], out["size"]) for out in trace["out"]], [(0, 1280), (1232, 296)])
    trace = rig(hook).compare(NEAR, FAR, "udp", 1500, df=True)
    has(trace, path="vif", passed=passed, verdict="drop", reason="drop-too-big")
    has(trace["out"][0], dst=NEAR, oif="lan", protocol="icmp", type=3, code=4, mtu=1480)


@ktap.each(*HOOKS)
def packets_that_are_dropped(hook):
    for src, dst, reason in (("2001:db8:77::a00:1", NEAR6, "drop-source-unknown"),
                             (FAR6, "2001:db8:1::a00:1", "drop-not-local")):
        trace = rig(hook).compare(src, dst, "udp")
        has(trace, path="vif" if hook == "none" else hook, verdict="drop", reason=reason, out=None)
        assert trace["explanation"] in rig(hook).pe.ctl("stats help").stdout, trace


@ktap.test
def the_kernels_part():
    one = rig("tc")
    # In this order: after any other error, the kernel holds back the first for a second.
    for dst, ttl, reason, answer in (("10.8.0.1", 64, "kernel-no-route", 3),
                                     (FAR, 1, "kernel-ttl-expired", 11)):
        has(one.compare(NEAR, dst, "udp", ttl=ttl), path="native", verdict="drop", reason=reason)
        ktap.equal(ktap.wait_for(lambda: one.left("lan"), "the kernel's error")[0][20], answer)
    has(one.pe.query(f"trace {NEAR} 10.9.0.1"), path="vif", passed="pass-no-route",
        reason="kernel-no-route")
    has(one.pe.query(f"trace {NEAR} 192.0.2.1"), path="native", verdict="local")
    own = one.pe.query(f"trace 192.0.2.1 {FAR}")
    has(own, path="vif", iif=None, reason="translated-4to6")
    has(own["out"][0], src="2001:db8:1::c000:201", ttl=64)

    one.pe.ip("route add 198.51.100.128/25 via inet6 2001:db8:c1::2 dev core")
    ktap.wait_for(lambda: one.pe.query(f"trace {NEAR} 198.51.100.200").get("passed"), "new route")
    trace = one.compare(NEAR, "198.51.100.200", "tcp")
    has(trace, path="native", passed="pass-native", verdict="forward")
    has(trace["out"][0], oif="core", next_hop="2001:db8:c1::2")


@ktap.test
def sysctls_that_stop_it():
    pe = rig("none").pe
    for key, value, src, reason in (("ipv4.conf.lan.forwarding", 0, NEAR, "forwarding-off"),
                                    ("ipv6.conf.all.forwarding", 0, NEAR, "forwarding-off"),
                                    ("ipv4.conf.lan.rp_filter", 1, "10.1.1.1", "source-refused")):
        with ktap.scope():
            ktap.defer(pe.sysctl, {key: 1 - value})
            pe.sysctl({key: value})
            has(pe.query(f"trace {src} {FAR} iif lan"), verdict="drop", reason=f"kernel-{reason}")


@ktap.test
def text_and_refusals():
    pe = rig("xdp").pe
    text = pe.ctl(f"trace {NEAR} {FAR} udp dport 53").stdout
    ktap.note(text)
    for part in ("198.51.100.0/24 via 2001:db8:2::/96", "mov unchecked", "dport 53 oif core",
                 "0000: 6000 0000 0008 113f 2001 0db8 0001 0000\n"):
        assert part in text, text
    for words, code, why in ((NEAR, 1, "expected DST"),
                             (f"{NEAR} far", 1, "dst far: expected"),
                             (f"{NEAR} {FAR} tcp udp", 1, "only one of"),
                             (f"{NEAR} {FAR} dport 1", 1, "only with tcp or udp"),
                             (f"{NEAR} {FAR6}", 2, "both IPv4 or both IPv6"),
                             (f"{NEAR} {FAR} encap", 2, "only with IPv6"),
                             (f"{NEAR} {FAR} tcp size 39", 2, "the headers take 40"),
                             (f"{NEAR} {FAR} size 1501", 2, "lan, whose MTU is 1500"),
                             (f"{NEAR} {FAR} iif wan", 2, "no such link")):
        done = pe.ctl(f"trace {words}", check=False)
        assert done.returncode == code and why in done.stderr, done
    largest = pe.query(f"trace 192.0.2.1 {FAR} udp size 65535")
    ktap.equal(len(largest["out"]) + largest["out_omitted"], -(-65515 // 1232), "fragments")


net.main()
