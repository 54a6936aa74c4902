#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The fast path beside VLANs, bonds, bridges and links with no MAC header.

                  "upper", over "lower"
  h1 --- lan pe1 ======================= core --- pe2 --- h2
"""
import pathlib
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import rig  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

HOOKS = ("xdp", "tc")
ENSLAVE = "\nlink set lower down\nlink set lower master upper\nlink set lower up"
KINDS = {"vlan": "link add upper link lower type vlan id 7",
         "bond": "link add upper type bond mode active-backup" + ENSLAVE,
         "bridge": "link add upper type bridge" + ENSLAVE,
         "no-mac": "addr add 2001:db8:a0::{0}/64 dev lower nodad\nlink add upper type ip6tnl"
                   " mode ip6ip6 local 2001:db8:a0::{0} remote 2001:db8:a0::{1}"}


@ktap.shared
def sites():
    one, two = topology.Network(hook=None, mtu=1600).sites
    rig.standalone(two, one)
    one.start(f"prefix add {one.mapping}\nrule add {two.block} via {two.mapping}")
    one.wait_for_route(two.host_address)
    return one, two


def attach(site, hooks):
    rig.batch(site.pe, "".join(f"interface add {dev} hook {hooks[dev]}\n" for dev in hooks))
    ktap.defer(rig.batch, site.pe, "".join(f"interface del {dev}\n" for dev in hooks))


def examined(site, hook):
    return sum(count for name, count in site.pe.query("stats").get(hook, {}).items()
               if name != "pass_not_ours")


@ktap.each(*KINDS)
def the_next_hop_is_on(kind):
    one, two = sites()
    net.cable(one.pe, "lower", one.core, "lower", mtu=1700)
    ktap.defer(one.pe.ip, "link del lower")
    for ns, us, them, there in ((one.pe, 1, 2, two.mapping), (one.core, 2, 1, one.mapping)):
        ns.ip(KINDS[kind].format(us, them) + "\nlink set upper mtu 1600 up\n"
              f"addr add 2001:db8:a1::{us}/64 dev upper nodad\n"
              f"route add {there} via 2001:db8:a1::{them} dev upper")
        ktap.defer(ns.ip, "link del upper")
    tap = traffic.Tap(one.core, "upper")
    for hook in HOOKS:
        with ktap.scope():
            attach(one, {"lan": hook, "upper": hook} if kind == "bond" else
                   {"lan": hook, "lower": hook, "upper": "tc"})
            traffic.ping(one.host, two.host_address, count=1)
            tap.clear()
            before = examined(one, hook)
            traffic.udp(one.host, two.host, two.host_address, sizes=[100] * 10)
            ktap.equal(len(tap.frames(socket.inet_aton(two.host_address))), 20, f"{hook}'s frames")
            assert examined(one, hook) >= before + 10
            traffic.tcp(one.host, two.host, two.host_address, 50_000)


@ktap.each(*HOOKS)
def a_stripped_tag_keeps_a_frame_on_its_vlan(hook):
    """A veth passes tags beside the frame. This VLAN does not forward, though its parent does."""
    one, two = sites()
    for ns, dev, address in ((one.pe, "lan", "192.0.2.129"), (one.host, "eth0", "192.0.2.130")):
        ns.ip(f"link add tagged link {dev} up type vlan id 7\naddr add {address}/25 dev tagged")
        ktap.defer(ns.ip, "link del tagged")
    one.host.ip(f"route add {two.block} via 192.0.2.129 metric 9999 dev tagged")
    one.host.ip(f"route add {two.host_address} via {one.gateway}")
    ktap.defer(one.host.ip, f"route del {two.host_address}")
    one.pe.sysctl({"ipv4.conf.tagged.forwarding": 0})
    attach(one, {"lan": hook})
    traffic.ping(one.host, "192.0.2.129", count=1)
    tap, sock = traffic.Tap(two.host, "eth0"), one.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"tagged")
    sock.sendto(b"forbidden", (two.host_address, 9))
    traffic.ping(one.host, two.host_address)
    one.pe.sysctl({"ipv4.conf.tagged.forwarding": 1})
    sock.sendto(b"permitted", (two.host_address, 9))
    ktap.wait_for(lambda: tap.frames(b"permitted"), "datagram from the VLAN")
    ktap.equal(tap.frames(b"forbidden"), [], "frames that left their VLAN")


rig.main()
