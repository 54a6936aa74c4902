#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""With no link attached, no module, and the daemon stopped, the kernel carries TCP and UDP.

  h1 --- pe1 --- core --- pe2 --- h2            h1 --- ce1 --- access --- relay --- server
"""
import pathlib
import re
import signal
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402
from softwire import access  # noqa: E402

TUN = "\nset slow-path tun\n"
MODES = ("translate", "encap")


def freeze(*daemons):
    for daemon in daemons:
        daemon.send_signal(signal.SIGSTOP)
        ktap.defer(daemon.send_signal, signal.SIGCONT)


def check_forward_rule(router, client, server, address):
    """A datagram that the rule matches is lost, and the one after it is not."""
    router.run("nft", "add table inet wall; add chain inet wall through"
               " { type filter hook forward priority 0; }; add rule inet wall through"
               " meta nfproto ipv4 udp length 15 counter drop")
    sender, receiver = (ns.socket(socket.AF_INET, socket.SOCK_DGRAM) for ns in (client, server))
    receiver.bind((address, 0))
    for data in b"matched", b"not matched":
        sender.sendto(data, receiver.getsockname())
    data, seen = receiver.recvfrom(99)
    ktap.equal(data, b"not matched")
    for data in b"matched", b"not matched":
        receiver.sendto(data, seen)
    ktap.equal(sender.recv(99), b"not matched")
    assert "counter packets 2 " in router.run("nft", "list table inet wall").stdout


def start(mode, **options):
    network = topology.Network(hook=None, mtu=1540, **options)
    for site in network.sites:
        site.slow_path = "tun"
    network.start_static(mode)
    return network.sites


@ktap.each(*((f"{mode}{'-offload' * on}", mode, on) for mode in MODES for on in (False, True)))
def a_pe_forwards_while_its_daemon_is_stopped(_, mode, offload):
    one, two = start(mode, offload=offload)
    assert one.pe.query("status")["vif_hook"]
    tap = traffic.Tap(two.host, "eth0")
    freeze(one.daemon, two.daemon)
    traffic.tcp(one.host, two.host, two.host_address)
    if offload and not net.IN_GUEST:
        assert max(map(len, tap.frames())) > 4000, "no GSO packet stayed whole"
    traffic.udp(two.host, one.host, one.host_address, sizes=(0, 1, 1200, 1472))
    traffic.udp(one.pe, two.pe, two.gateway, sizes=(0, 1200))
    check_forward_rule(one.pe, one.host, two.host, two.host_address)


@ktap.each(*MODES)
def it_outlives_the_daemon(mode):
    one, two = start(mode)
    one.daemon.stop(signal.SIGKILL)
    traffic.tcp(one.host, two.host, two.host_address)
    one.restart()
    assert one.count("decapsulated" if mode == "encap" else "translated_6to4", "vif") > 10


@ktap.each("map-e", "map-t", "lw4o6", "ds-lite")
def a_ce_forwards_while_its_daemon_is_stopped(mechanism):
    network = access.Network(mechanism, hook=None, mtu=1540)
    ce = network.ces[0]
    network.relay.start()
    ce.start(ce.config() + TUN)
    freeze(ce.daemon)
    traffic.tcp(ce.host, network.server, access.SERVER)
    traffic.udp(ce.host, network.server, access.SERVER)
    check_forward_rule(ce.ns, ce.host, network.server, access.SERVER)


@ktap.test
def it_gives_way_to_the_operators_filter():
    one, two = start("translate")
    for words, runs in ((["add", "bpf", "bytecode", "1,6 0 0 1"], False), (["del"], True)):
        one.pe.run("tc", "filter", words[0], "dev", "4map6", "ingress", "prio", "1", *words[1:])
        ktap.wait_for(lambda: one.pe.query("status")["vif_hook"] == runs, "change of the hook")
        traffic.udp(one.host, two.host, two.host_address)


@ktap.test
def it_gives_way_to_a_plain_ingress_qdisc():
    """The kernel would put the filter for the VIF's egress in the hook's own place."""
    one, two = start("translate")

    def programs():
        return re.findall(r"name (m46_\w+)", one.pe.sh("tc filter show dev 4map6 ingress").stdout)
    freeze(one.daemon)
    one.pe.sh("tc qdisc del dev 4map6 clsact; tc qdisc add dev 4map6 ingress")
    one.daemon.send_signal(signal.SIGCONT)
    ktap.wait_for(lambda: "ingress qdisc" in one.pe.query("status").get("vif_hook_why", ""), "why")
    ktap.equal(programs(), ["m46_anchor"])
    traffic.udp(one.host, two.host, two.host_address)
    one.pe.sh("tc qdisc del dev 4map6 ingress")
    ktap.wait_for(lambda: one.pe.query("status")["vif_hook"], "the hook's return")


net.main()
