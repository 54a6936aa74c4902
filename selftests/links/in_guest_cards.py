#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""VLANs and bonds under XDP, on virtio-net cards.

  h1 --- port           bond0.300 === bond0.300
  h2 --- trunk.100  pe                           core
  h3 --- trunk.20.30

The core takes 2001:db8:2::/96 as its own addresses, so its sockets stand for a remote block.
"""
import ctypes
import os
import pathlib
import socket
import struct
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

REMOTE, OUT, IN = "198.51.100.10", "translated_4to6", "translated_6to4"
HOSTS = {"port": "192.0.2.10", "trunk.100": "192.0.2.74", "trunk.20.30": "192.0.2.138"}
CONFIG = """set slow-path tun
prefix add 2001:db8:1::/96
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via 2001:db8:2::/96 mode translate
"""


def lay_cable(number, *ends):
    """The cards are in the namespace that the test began in."""
    home = int(os.environ["CARDS_NETNS"])
    for end, (ns, name) in enumerate(ends):
        subprocess.run(["ip", "link", "set", f"eth{2 * number + end}", "netns", ns.name,
                        "name", name], check=True,
                       preexec_fn=lambda: ctypes.CDLL(None).setns(home, 0))


def bond(mode):
    return (f"link add bond0 type bond mode {mode} miimon 50 xmit_hash_policy encap3+4"
            f"{' lacp_rate fast' * (mode == '802.3ad')}\n"
            "link set m0 down master bond0\nlink set m1 down master bond0\nlink set bond0 up\n"
            "link add link bond0 name bond0.300 up type vlan id 300\n")


TRUNK = """link set trunk up
link add link trunk name trunk.100 up type vlan id 100
link add link trunk name trunk.200 up type vlan id 200
link add link trunk name trunk.20 up type vlan proto 802.1ad id 20
link add link trunk.20 name trunk.20.30 up type vlan id 30
"""


class Border:
    def __init__(self):
        self.pe, self.core = net.Namespace("pe", router=True), net.Namespace("core")
        self.site, pe = net.Namespace("site"), self.pe
        for number, (ns, name) in enumerate(((self.site, "port"), (self.site, "trunk"),
                                             (self.core, "m0"), (self.core, "m1"))):
            lay_cable(number, (pe, name), (ns, name))
        for ns, last in (pe, -9), (self.site, 0):
            ns.ip("link set port up\n" + TRUNK + "".join(
                f"addr add 192.0.2.{int(host.split('.')[3]) + last}/26 dev {dev}\n"
                for dev, host in HOSTS.items()))
        for number, host in enumerate(HOSTS.values(), 1):
            self.site.ip(f"rule add from {host} table {number}\nroute add default via "
                         f"192.0.2.{int(host.split('.')[3]) - 9} table {number}")
        self.core.ip("route add local 2001:db8:2::/96 dev lo")
        self.core.sysctl({"ipv6.ip_nonlocal_bind": 1})
        self.daemon = pe.daemon(CONFIG + "".join(f"interface add {dev}\n" for dev in HOSTS))

    def make_bond(self, mode):
        for ns, own, other in (self.pe, 1, 2), (self.core, 2, 1):
            ns.ip(bond(mode) + f"addr add 2001:db8:c1::{own}/64 dev bond0.300 nodad\n"
                  f"route add 2001:db8::/32 via 2001:db8:c1::{other}")
            ktap.defer(ns.ip, "link del bond0")
        self.pe.ctl("interface add bond0.300")
        ktap.defer(self.pe.ctl, "interface del bond0.300")

    def counts(self):
        stats = self.pe.query("stats")
        return {(way, name): count for way, counts in stats.items()
                for name, count in counts.items() if name in (OUT, IN)}

    def interface(self, name):
        return next(row for row in self.pe.query("interface show") if row["name"] == name)

    def remote(self, port=0):
        sock = self.core.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        sock.bind((f"2001:db8:2::{REMOTE}", port))
        return sock

    def echo(self, host, flows):
        """Whether a datagram of each flow gets there and back."""
        try:
            for _ in range(flows):
                with self.site.socket(socket.AF_INET, socket.SOCK_DGRAM) as near, \
                        self.remote() as far:
                    near.settimeout(1)
                    far.settimeout(1)
                    near.bind((host, 0))
                    near.sendto(b"echo", (REMOTE, far.getsockname()[1]))
                    far.sendto(*far.recvfrom(99))
                    assert near.recv(99) == b"echo"
        except TimeoutError:
            return False
        return True

    def expect(self, host, out="xdp", back="xdp", flows=8):
        def by_those():
            before, crossed, after = self.counts(), self.echo(host, flows), self.counts()
            rise = {key: after[key] - before.get(key, 0) for key in after}
            return crossed and {key: count for key, count in rise.items() if count} == {
                (out, OUT): flows, (back, IN): flows}
        ktap.wait_for(by_those, f"echoes from {host} by {out} and {back}", 60)


border = ktap.shared(Border)


@ktap.each("active-backup", "802.3ad")
def vlans_and_a_bond_are_served_by_xdp(mode):
    rig = border()
    rig.make_bond(mode)
    ktap.equal({row["attached"] for row in rig.pe.query("interface show")}, {"xdp"})
    for host in HOSTS.values():
        rig.expect(host)
    for member in "m0", "m1":
        for state in "down", "up":  # A hub passes no loss of carrier on.
            for ns in rig.pe, rig.core:
                ns.ip(f"link set {member} {state}")
            rig.expect(HOSTS["trunk.100"])


@ktap.test
def a_vlan_that_was_not_added_is_left_alone():
    rig = border()
    rig.make_bond("active-backup")
    rig.expect(HOSTS["trunk.100"])
    rig.pe.sysctl({"ipv4.conf.trunk.forwarding": 0})
    rig.pe.sh("echo 0 > /proc/sys/net/ipv4/conf/trunk.200/forwarding;"
              "echo 0 > /proc/sys/net/ipv4/conf/trunk.20/forwarding")
    sock = rig.site.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    sock.bind(("trunk", 0))
    macs = bytes.fromhex(rig.pe.link("trunk")["address"].replace(":", "")) + bytes(range(2, 8))
    packet = bytes.fromhex("4500001c0000000040118e49c000024ac633640a0007000900080000")
    before, far = rig.counts(), rig.remote(9)
    for tags in ((), (0x8100, 200), (0x8100, 999), (0x88a8, 100), (0x88a8, 20), (0x8100, 30),
                 (0x8100, 200, 0x8100, 100), (0x88a8, 20, 0x8100, 100), (0x8100, 0xa000 | 100)):
        sock.send(macs + struct.pack(f"!{len(tags) + 1}H", *tags, 0x0800) + packet)
    ktap.equal(far.recv(9), b"", "the last frame")
    ktap.equal(rig.counts(), before | {("xdp", OUT): before["xdp", OUT] + 1})
    traced = rig.pe.query(f"trace {HOSTS['trunk.20.30']} {REMOTE} udp")
    assert traced["path"] == "xdp" and traced["out"][0]["hex"].startswith("60"), traced


@ktap.each(("shaper", "qdisc {} dev trunk.100 root", "tbf rate 1gbit burst 64k limit 1m"),
           ("filter", "filter {} dev trunk ingress prio 1", "matchall action continue"))
def auto_keeps_to_tc_beside_the_operators(_, where, what):
    rig = border()
    rig.make_bond("active-backup")
    rig.pe.run("tc", "qdisc", "replace", "dev", "trunk", "clsact")
    rig.pe.run("tc", *where.format("add").split(), *what.split())
    rig.expect(HOSTS["trunk.100"], "tc", "tc")  # A virtio card with no program takes no frames.
    assert "would bypass" in rig.interface("trunk.100")["why"]
    rig.pe.run("tc", *where.format("del").split())
    rig.expect(HOSTS["trunk.100"])


@ktap.test
def a_port_keeps_its_program_until_the_last_vlan_goes():
    rig = border()
    for dev in "trunk.100", "trunk.20.30":
        assert "xdp" in rig.pe.link("trunk")
        rig.pe.ctl(f"interface del {dev}")
        ktap.defer(rig.pe.ctl, f"interface add {dev}")
    assert "xdp" not in rig.pe.link("trunk")


@ktap.test
def a_bond_of_ports_that_strip_tags_is_left_to_tc():
    pe, site = net.Namespace("pe", router=True), net.Namespace("site")
    net.cable(pe, "m0", site, "eth0")
    pe.ip("link add bond0 type bond mode active-backup\nlink set m0 down\n"
          "link set m0 master bond0\nlink set bond0 up\n"
          "link add link bond0 name bond0.9 up type vlan id 9")
    pe.run("ethtool", "-K", "bond0", "rxvlan", "off", check=False)
    pe.daemon(CONFIG + "interface add bond0 hook xdp")
    assert "strips" in pe.query("interface show")[0]["why"]
    site.ip("link add link eth0 name eth0.9 up type vlan id 9\naddr add 192.0.2.74/24 dev eth0.9\n"
            "route add default via 192.0.2.1\n"
            f"neigh add 192.0.2.1 lladdr {pe.link('bond0')['address']} dev eth0.9")
    before = pe.query("stats")["xdp"].get("pass_not_ours", 0)
    sock = site.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for _ in range(20):
        sock.sendto(b"", (REMOTE, 9))
    ktap.wait_for(lambda: pe.query("stats")["xdp"].get("pass_not_ours", 0) >= before + 20, "frames")
    ktap.equal(pe.query("interface show")[0]["packets"], 0)


@ktap.test
def a_vrf_is_refused_with_the_reason():
    rig = border()
    rig.pe.ip("link add red up type vrf table 9\nlink set trunk.200 master red")
    ktap.defer(rig.pe.ip, "link del red")
    for dev in "red", "trunk.200":
        done = rig.pe.ctl(f"interface add {dev}", check=False)
        assert done.returncode == 2 and "VRF" in done.stderr, done


if "CARDS_NETNS" not in os.environ:
    subprocess.run(["modprobe", "-a", "virtio_net", "8021q"], check=True)
    descriptor = os.open("/proc/self/ns/net", os.O_RDONLY)
    os.set_inheritable(descriptor, True)
    os.environ["CARDS_NETNS"] = str(descriptor)
net.main()
