#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Links that a converted packet may leave by, and what is counted when one refuses it.

  h1 ------- pe1 ======= core ------- pe2 ------- h2        rig.py in fastpath/ has the first half
"""
import contextlib
import errno
import fcntl
import os
import pathlib
import signal
import socket
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from diagnosis.rig import findings  # noqa: E402
from fastpath.rig import MAPPING, OUT, Rig  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

TUNSETIFF, IFF_TUN_NO_PI = 0x400454ca, 0x1001
IP_MTU_DISCOVER, IP_PMTUDISC_DO, IP_MTU = 10, 2, 14


def sent_by(ns, dev):
    return int(ns.run("cat", f"/sys/class/net/{dev}/statistics/tx_packets").stdout)


def bridge(ns, dev, address):
    ns.ip(f"link add br0 up type bridge\naddr del {address}/24 dev {dev}\n"
          f"link set {dev} master br0\naddr add {address}/24 dev br0")


@ktap.each(*((f"{hook}-{side}", hook, side) for hook in ("tc", None)
             for side in ("ours", "theirs")))
def merged_tunnel_packets_reach_a_bridge_in_the_kernel(_, hook, side):
    """A bridge may have a card behind it, which must not get a buffer marked as encapsulated."""
    network = topology.Network(None, offload=True, mtu=1540)
    one, two = network.sites
    two.slow_path = "tun"
    if side == "ours":
        bridge(two.pe, "lan", two.gateway)
    else:
        bridge(two.host, "eth0", two.host_address)
        two.host.ip(f"route add default via {two.gateway}")
    # The kernel would segment here whatever is still marked.
    two.pe.run("ethtool", "-K", "lan", "tx-ipxip6-segmentation", "off")
    network.start_static("encap", config=f"interface add core hook {hook}" if hook else "")
    traffic.ping(one.host, two.host_address)
    tap, before = traffic.Tap(two.host, "eth0"), sent_by(two.pe, "4map6")
    traffic.tcp(one.host, two.host, two.host_address, back=False)
    ktap.equal(sent_by(two.pe, "4map6"), before, "packets for the threads")
    assert not hook or two.count("decapsulated", "vif") < 4
    if "4map6-gso" in two.pe.ip("link show"):
        assert sent_by(two.pe, "4map6-gso") > 500
    else:
        assert max(map(len, tap.frames())) > 4000, "the mark has stayed"
    two.pe.ctl("down")
    assert "4map6" not in two.pe.ip("link show")


@ktap.test
def a_tunnel_over_a_narrow_path_tells_the_sender():
    network = topology.Network("tc", mtu=1600)
    one, two = network.sites
    for ns, dev, ends in (one.pe, "core", (1, 2)), (one.core, "pe1", (2, 1)):
        ns.ip(f"addr add 10.8.0.{ends[0]}/24 dev {dev}\n"
              f"link add vx up mtu 1550 type vxlan id 1 remote 10.8.0.{ends[1]} dstport 4789"
              f" df set\naddr add 2001:db8:d1::{ends[0]}/64 dev vx nodad")
    one.pe.ip(f"route add 10.8.0.2 dev core mtu 1400\n"
              f"route add {two.mapping} via 2001:db8:d1::2")
    network.start_static("translate")
    traffic.udp(one.host, two.host, two.host_address)
    assert sent_by(one.pe, "vx") > 3 and not one.count(OUT, "vif")
    sock = one.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO)
    two.host.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("", 9))
    sock.connect((two.host_address, 9))

    def learnt():
        try:
            sock.send(bytes(1400))
        except OSError as error:
            assert error.errno == errno.EMSGSIZE, error
        return sock.getsockopt(socket.IPPROTO_IP, IP_MTU) == 1400 - 50 - 20
    ktap.wait_for(learnt, "Fragmentation Needed")


@ktap.test
def a_link_with_no_neighbours_takes_each_new_destination():
    rig = Rig("tc")
    with rig.pe.entered():
        tun = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    ktap.defer(os.close, tun)
    fcntl.ioctl(tun, TUNSETIFF, struct.pack("16sH22x", b"line", IFF_TUN_NO_PI))
    rig.pe.ip(f"link set line up\nroute add {MAPPING} dev line")
    rig.expect(rig.outward(), OUT, None)
    before, got = rig.counters()[OUT], 0
    for host in range(20, 70):
        rig.outward(f"198.51.100.{host}").send(b"new")
    ktap.wait_for(lambda: rig.counters()[OUT] == before + 50, "50 on the fast path")
    with contextlib.suppress(BlockingIOError):
        while True:
            got += b"new" in os.read(tun, 2048)
    ktap.equal(got, 50)


@ktap.test
def a_redirect_that_fails_is_a_drop():
    """The daemon is stopped, so it cannot tell XDP that the link has ceased to take frames."""
    rig = Rig("xdp")
    flow = rig.outward()
    rig.expect(flow, OUT, "core")
    before = rig.counters()[OUT]
    rig.site.daemon.send_signal(signal.SIGSTOP)
    rig.core.run("ethtool", "-K", "pe1", "gro", "off")
    for _ in range(20):
        flow.send()
    rig.site.daemon.send_signal(signal.SIGCONT)
    ktap.wait_for(lambda: rig.counters().get("drop_redirect") == 20, "20 drops")
    ktap.equal(rig.counters()[OUT], before, "conversions")


@ktap.each("xdp", "tc")
def a_links_misses_are_reported(hook):
    rig = Rig(hook)
    plain, odd = rig.outward(), rig.outward()
    odd.sock.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, b"\1" * 4)
    for flow, count in (plain, 300), (odd, 100):
        for number in range(count):
            flow.send()
            if number % 50 == 49:
                rig.counters()  # lets the rings drain

    def shown():
        row = rig.pe.query("interface show")[0]
        return [row.get(key) for key in ("packets", "missed", "missed_percent", "missed_reason")]
    ktap.wait_for(lambda: shown() == [400, 100, 25, "pass-uncommon"], "the counts")
    finding, = findings(rig.pe, "hook-missed")
    assert finding["subject"] == "lan" and "25%" in finding["why"], finding


net.main()
