#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Hooks, and the kinds of link that they take packets from and send them to.

  h1 ------- pe1 ======= core       rig.py has the addresses
              |
             side
"""
import fcntl
import os
import pathlib
import socket
import struct
import sys

from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from fastpath.rig import (ALT, BLOCK, HOOKS, HOST, IN, MAPPING, OUT, REMOTE,  # noqa: E402
                          shared)
from lib import ktap, net, traffic  # noqa: E402

TUNSETIFF, IFF_TUN_NO_PI = 0x400454ca, 0x1001


def interface(pe, name):
    return next(row for row in pe.query("interface show") if row["name"] == name)


def add_interface(pe, words):
    pe.ctl(f"interface add {words}")
    ktap.defer(pe.ctl, f"interface del {words.split()[0]}")


def check_no_loss(rig, flow, place, counter):
    rig.expect(flow, counter, place)
    before = rig.counters()[counter]
    for _ in range(50):
        flow.send(b"counted")
    ktap.wait_for(lambda: len(rig.taps[place].frames(b"counted")) == 50, "arrival of all 50")
    ktap.equal(rig.counters()[counter] - before, 50, counter)


@ktap.each(("xdp", "pass_device"), ("tc", OUT))
def a_link_that_takes_no_xdp_frames_loses_nothing(hook, counter):
    rig = shared(hook)
    flow = rig.outward()
    with rig.having(f"route add {MAPPING} via {ALT}"):
        rig.expect(flow, OUT, "alt")
        rig.core.run("ethtool", "-K", "alt", "gro", "off")
        by_tc = rig.site.count(OUT, "tc")
        check_no_loss(rig, flow, "alt", counter)
        assert rig.site.count(OUT, "tc") >= by_tc + 50
        rig.core.run("ethtool", "-K", "alt", "gro", "on")
        check_no_loss(rig, flow, "alt", OUT)


class Tunnel:
    """A link with no MAC header, whose far end is this test."""

    def __init__(self, pe, name):
        with pe.entered():
            self.fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        ktap.defer(os.close, self.fd)
        fcntl.ioctl(self.fd, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN_NO_PI))
        pe.ip(f"link set {name} up")
        add_interface(pe, name)

    def send(self, packet):
        os.write(self.fd, bytes(packet))

    def receive(self, containing):
        try:
            while containing not in (packet := os.read(self.fd, 2048)):
                pass
            return packet
        except BlockingIOError:
            return None


@ktap.each(("translate", OUT, IN), ("encap", "encapsulated", "decapsulated"))
def links_with_no_mac_header_carry_both_ways(mode, out, back):
    rig = shared("tc")
    near, far, far_prefix = "192.0.2.200", "198.18.0.1", "2001:db8:3::"
    four, six = Tunnel(rig.pe, "four"), Tunnel(rig.pe, "six")
    ktap.equal(interface(rig.pe, "four")["why"], "it has no MAC header")
    rig.pe.ip(f"route add {near} dev four\nroute add {far_prefix}/96 dev six")
    rig.pe.ctl(f"rule add {far}/32 via {far_prefix}/96 mode {mode}")
    ktap.defer(rig.pe.ctl, f"rule del {far}/32")
    rig.site.wait_for_route(far)

    def fast(sender, packet, receiver, counter):
        def attempt():
            before = rig.counters().get(counter, 0)
            receiver.receive(b"drain what came before")
            sender.send(packet)
            return rig.counters().get(counter, 0) > before and receiver.receive(b"payload")
        return ktap.wait_for(attempt, f"packet counted as {counter}")

    for upper in (UDP(sport=7, dport=9) / b"payload", TCP(flags="A") / b"payload"):
        got = fast(four, IP(src=near, dst=far) / upper, six, out)
        want = IPv6(src=f"2001:db8:1::{near}", dst=far_prefix + far, hlim=63) / (
            upper if mode == "translate" else IP(src=near, dst=far, ttl=63) / upper)
        ktap.equal(got[4:], bytes(want)[4:], "the IPv6 packet, after its flow label")
        sent = IPv6(src=far_prefix + far, dst=f"2001:db8:1::{near}") / (
            upper if mode == "translate" else IP(src=far, dst=near) / upper)
        got = fast(six, sent, four, back)
        ktap.equal(got, bytes(IP(src=far, dst=near, ttl=63, id=IP(got).id) / upper), "IPv4 packet")


@ktap.test
def ethernet_and_a_link_with_no_mac_header_reach_each_other():
    rig = shared("tc")
    tunnel, flow = Tunnel(rig.pe, "six"), rig.outward()
    rig.pe.ip(f"route add {MAPPING} dev six")
    rig.expect(flow, OUT, None)
    ktap.equal(IPv6(tunnel.receive(b"mark")).dst, "2001:db8:2::c633:640a", "destination")
    before = rig.counters().get(IN, 0)

    def arrives():
        tunnel.send(IPv6(src=f"2001:db8:2::{REMOTE}", dst=f"2001:db8:1::{HOST}")
                    / UDP(sport=7, dport=9) / b"payload")
        return rig.counters().get(IN, 0) > before
    rig.host.run("ping", "-c1", rig.site.gateway)
    sink = rig.host.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP)
    ktap.wait_for(arrives, "packet on the fast path")
    assert sink.recv(2048).endswith(b"payload")


@ktap.test
def auto_says_which_hook_and_why():
    pe = shared("xdp").pe
    add_interface(pe, "side")
    assert interface(pe, "lan").items() >= {
        "name": "lan", "hook": "xdp", "attached": "xdp", "why": "as configured"}.items()
    shown = interface(pe, "side")
    assert (shown["hook"], shown["attached"]) == ("auto", "tc") and "virtual" in shown["why"], shown
    assert "m46_tc" in pe.run("tc", "filter", "show", "dev", "side", "ingress").stdout
    assert "xdp" not in pe.link("side")
    for name, why in (("lo", "kind of link"), ("4map6", "kind of link"), ("none", "no such link")):
        done = pe.ctl(f"interface add {name}", check=False)
        assert done.returncode == 2 and why in done.stderr, done


@ktap.each("xdpdrv", "xdpgeneric")
def another_xdp_program_is_left_alone(how):
    pe = shared("xdp").pe
    pe.ip(f"link set side {how} obj {net.program('selftests/fastpath/other_bpf.o')} sec xdp")
    ktap.defer(pe.ip, f"link set side {how} off")
    theirs = pe.link("side")["xdp"]
    done = pe.ctl("interface add side hook xdp", check=False)
    assert done.returncode == 2 and "XDP" in done.stderr, done
    pe.ctl("interface add side")
    ktap.equal(interface(pe, "side")["attached"], "tc")
    pe.ctl("interface del side")
    ktap.equal(pe.link("side")["xdp"], theirs, "the other program")


@ktap.each(*HOOKS)
def an_interface_may_come_late_and_come_again(hook):
    pe, host = net.Namespace("pe", router=True), net.Namespace("host")
    config = (f"prefix add 2001:db8:1::/96\nrule add {BLOCK} via {MAPPING}\n"
              f"interface add late hook {hook}\n")
    pe.spawn(net.program("4map6d"), "-c", net.scratch("conf", config))
    for _ in range(2):
        ktap.wait_for(lambda: "late: no such link" in str(pe.ctl("status", check=False)),
                      "complaint from status")
        net.cable(pe, "late", host, "eth0")
        pe.ip("addr add 192.0.2.1/24 dev late")
        host.ip(f"addr add {HOST}/24 dev eth0\nroute add default via 192.0.2.1")
        ktap.wait_for(lambda: not pe.ctl("status", check=False).returncode, "good status")
        sock = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        before = pe.query("stats").get(hook, {}).get("pass_no_route", 0)

        def seen():
            sock.sendto(b"", (REMOTE, 9))
            return pe.query("stats").get(hook, {}).get("pass_no_route", 0) > before
        ktap.wait_for(seen, "packet through the program")
        pe.ip("link del late")


@ktap.test
def flows_spread_over_the_tun_queues_and_keep_their_order():
    rig, cpus = shared("tc"), min(len(os.sched_getaffinity(0)), 16)
    if cpus < 2 or rig.pe.query("status")["slow_path"] != "tun":
        raise ktap.Skip("needs two CPUs and the TUN device")
    rig.pe.ctl("interface del lan")
    ktap.defer(rig.pe.ctl, "interface add lan hook tc")
    threads = [task for task in pathlib.Path(f"/proc/{rig.site.daemon.pid}/task").iterdir()
               if (task / "comm").read_text() == "4map6d-tun\n"]
    ktap.equal(len(threads), cpus, "threads")

    def wakings():
        return [int((task / "status").read_text().split("voluntary_ctxt_switches:")[1].split()[0])
                for task in threads]
    flows = [rig.outward() for _ in range(32)]
    for flow in flows:  # Only the threads convert a packet with options.
        flow.sock.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, b"\1" * 4)
    rig.expect(flows[0], None, "core")
    tap, before = traffic.Tap(rig.core, "pe1"), wakings()
    for turn in range(8):
        for number, flow in enumerate(flows):
            flow.send(b"flow %d;%d" % (number, turn))
    ktap.wait_for(lambda: len(tap.frames(b"flow ")) == 8 * len(flows), "arrival of all")
    for number in range(len(flows)):
        mark = b"flow %d;" % number
        ktap.equal(b"".join(frame.split(mark)[1][:1] for frame in tap.frames(mark)), b"01234567")
    ktap.wait_for(lambda: sum(map(int.__lt__, before, wakings())) > 1, "work on several queues")


net.main()
