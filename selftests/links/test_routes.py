#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Neighbour entries, nexthop objects and route dumps, as routing daemons leave them.

  h1 ------- pe1 ======= core       fastpath/rig.py has the addresses
              |
             side
"""
import contextlib
import itertools
import json
import pathlib
import socket
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from fastpath.rig import (ALT, BLOCK, CORE, HOST, IN, MAPPING, NATIVE, OUT,  # noqa: E402
                          REMOTE, SIDE, Rig)
from lib import bgp, ktap, net, traffic  # noqa: E402

HELPERS = net.BUILD / "selftests/links"
RTM_NEWNEIGH, RTM_GETNEIGH, NLM_F_REQUEST, NLM_F_ACK, NLM_F_REPLACE = 28, 30, 1, 4, 0x100
NDA_DST, NDA_LLADDR, NDA_FLAGS_EXT, NUD_STALE, NTF_EXT_EXT_VALIDATED = 1, 2, 15, 4, 4


@ktap.shared
def shared():
    rig = Rig("tc")
    for address in (ALT, SIDE):
        traffic.ping(rig.pe, address, 1)
    return rig


def objects(compat, commands):
    """The rig, with nexthop objects and their routes until the test ends."""
    rig = shared()
    rig.pe.sysctl({"ipv4.nexthop_compat_mode": compat})
    ktap.defer(rig.pe.ip, "nexthop flush")
    rig.pe.ip(commands)
    return rig


@contextlib.contextmanager
def no_carrier(rig, dev):
    ns, peer = {"side": (rig.side, "eth0"), "alt": (rig.core, "alt")}[dev]
    ns.sysctl({f"ipv6.conf.{peer}.keep_addr_on_down": 1})
    ns.ip(f"link set dev {peer} down")
    rig.taps[dev].sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # takes away the ENETDOWN
    try:
        ktap.wait_for(lambda: f"dev {dev}" not in rig.pe.ip("nexthop show"), "loss of objects")
        yield
    finally:
        ns.ip(f"link set dev {peer} up")
        ktap.wait_for(lambda: traffic.answers(rig.pe, SIDE if dev == "side" else ALT), "carrier")


def neighbour(rig, address):
    return json.loads(rig.pe.run("ip", "-j", "neigh", "show", address).stdout)[0]


def used_ways(rig):
    return (rig.outward(), CORE, "core"), (rig.inward(), HOST, "lan")


def await_refresh(rig, flow, address):
    with ktap.scope():
        flow.keep_up()
        ktap.wait_for(lambda: neighbour(rig, address)["state"] != ["STALE"], "refresh")


@ktap.each("extern_learn", "managed", "extern_learn router protocol 77")
def a_neighbour_keeps_its_flags(flags):
    rig = shared()
    for flow, address, dev in used_ways(rig):
        mac = neighbour(rig, address)["lladdr"]
        ktap.defer(rig.pe.run, "ping", "-c1", address)
        ktap.defer(rig.pe.ip, f"neigh del {address} dev {dev}")
        rig.pe.ip(f"neigh replace {address} dev {dev} lladdr {mac} nud stale {flags}")
        before = neighbour(rig, address)
        assert flags.split()[0] in before, before
        # The kernel itself keeps a managed entry fresh, so the other one shows when we have been.
        if flags == "managed":
            flow.keep_up()
            other, witness, link = next(way for way in used_ways(rig) if way[1] != address)
            rig.pe.ip(f"neigh del {witness} dev {link}")
            traffic.ping(rig.pe, witness, 1)
            for _ in range(2):
                rig.pe.ip(f"neigh change {witness} dev {link} nud stale")
                await_refresh(rig, other, witness)
        else:
            await_refresh(rig, flow, address)
        ktap.equal({**neighbour(rig, address), "state": None}, {**before, "state": None})


def ask_about_host(rig, kind, flags, state, attributes):
    """iproute2 6.1 has no word for extern_valid."""
    body = struct.pack("=BxxxiHxx", socket.AF_INET, rig.pe.link("lan")["ifindex"], state)
    for number, value in {NDA_DST: socket.inet_aton(HOST), **attributes}.items():
        body += struct.pack("=HH", 4 + len(value), number) + value + bytes(-len(value) % 4)
    sock = rig.pe.socket(socket.AF_NETLINK, socket.SOCK_RAW)
    sock.send(struct.pack("=IHHII", 16 + len(body), kind, NLM_F_REQUEST | flags, 1, 0) + body)
    return sock.recv(4096)[16:]


@ktap.test
def a_neighbour_stays_extern_valid():
    rig, flag = shared(), struct.pack("=I", NTF_EXT_EXT_VALIDATED)
    mac = bytes.fromhex(neighbour(rig, HOST)["lladdr"].replace(":", ""))
    if any(ask_about_host(rig, RTM_NEWNEIGH, NLM_F_ACK | NLM_F_REPLACE, NUD_STALE,
                          {NDA_LLADDR: mac, NDA_FLAGS_EXT: flag})[:4]):
        raise ktap.Skip("the kernel has no extern_valid")
    await_refresh(rig, rig.inward(), HOST)
    entry = ask_about_host(rig, RTM_GETNEIGH, 0, 0, {})
    assert struct.pack("=HH", 8, NDA_FLAGS_EXT) + flag in entry


@ktap.each(0, 1)
def ipv4_routes_go_with_the_carrier(compat):
    rig = objects(compat, f"nexthop add id 1 via {SIDE} dev side\nnexthop add id 2 group 1\n"
                          f"route add {REMOTE} nhid 1\nroute add 198.51.100.11 nhid 2")
    flows = rig.outward(), rig.outward("198.51.100.11")
    for flow in flows:
        rig.expect(flow, NATIVE, "side")
    with no_carrier(rig, "side"):
        for flow in flows:
            rig.expect(flow, OUT, "core")


def egress_is(rig, state):
    def there():
        paths = rig.pe.query("rule show")
        return [path["state"] for path in paths if path["prefix"] == "10.1.0.0/16"] == [state]
    ktap.wait_for(there, f"{state} path")


@ktap.each(0, 1)
def ipv6_routes_go_with_the_carrier(compat):
    rig = objects(compat, f"nexthop add id 1 via {ALT} dev alt\n"
                          f"route add 2001:db8:1::{HOST} nhid 1\n"
                          f"route add 2001:db8:2::{REMOTE} nhid 1")
    rig.expect(rig.outward(), OUT, "alt")
    ktap.wait_for(lambda: list(rig.arrivals(rig.inward())) == ["alt"], "diversion")
    with no_carrier(rig, "alt"):
        rig.expect(rig.outward(), OUT, "core")
        rig.expect(rig.inward(), IN, "host")


@ktap.each(0, 1)
def a_replaced_object_moves_its_routes(compat):
    rig = objects(compat, f"nexthop add id 1 via {SIDE} dev side\nnexthop add id 2 group 1\n"
                          f"route add {BLOCK} nhid 2\n"
                          f"nexthop add id 3 via {ALT} dev alt\nroute add {MAPPING} nhid 3")
    rig.expect(rig.outward(), NATIVE, "side")
    rig.pe.ip("nexthop replace id 1 dev 4map6")
    rig.expect(rig.outward(), OUT, "alt")
    rig.pe.ip(f"nexthop replace id 3 via {CORE} dev core")
    rig.expect(rig.outward(), OUT, "core")
    rig.pe.ip(f"nexthop replace id 1 via {SIDE} dev side")
    rig.expect(rig.outward(), NATIVE, "side")
    rig.pe.ip("nexthop del id 1")
    rig.expect(rig.outward(), OUT, "core")


GROUP = (f"nexthop add id 1 via {CORE} dev core\nnexthop add id 2 via {ALT} dev alt\n"
         f"nexthop add id 3 group 1,3/2,5\nroute add {MAPPING} nhid 3")


@ktap.test
def flows_spread_over_a_group():
    rig = objects(0, GROUP)
    places, hosts = set(), itertools.cycle(range(1, 255))
    rig.pe.ip("nexthop replace id 3 group 2")
    rig.expect(rig.outward(), OUT, "alt")
    rig.pe.ip("nexthop replace id 3 group 1/2")

    def spread():
        places.update(rig.arrivals(rig.outward(f"198.51.100.{next(hosts)}")))
        return places == {"core", "alt"}
    ktap.wait_for(spread, "use of both members")


@ktap.each(0, 1)
def next_hops_have_weights(compat):
    rig = objects(compat, GROUP)
    with rig.having(f"route add 2001:db8:9::/48 nexthop via {CORE} weight 3"
                    f" nexthop via {ALT} weight 5"):
        for address in ("2001:db8:2::1", "2001:db8:9::1"):
            ktap.equal(sorted(rig.pe.run(HELPERS / "hops_tool", address).stdout.splitlines()),
                       [f"{ALT} 5", f"{CORE} 3"])
    ktap.equal(rig.pe.run(HELPERS / "hops_tool", "2001:db8:9::1").stdout, f"{CORE} 1\n")


@ktap.test
def routes_with_only_an_id_are_reached_redistributed_and_traced():
    rig = objects(0, f"nexthop add id 1 via {ALT} dev alt\nnexthop add id 2 group 1\n"
                     f"route add 3fff::/32 nhid 2\nnexthop add id 3 via {SIDE} dev side\n"
                     "route add 10.2.0.0/16 nhid 3 proto 77\nnexthop add id 4 dev 4map6\n"
                     "route add 10.3.0.0/16 nhid 4 proto 77")
    for command in (f"peer add {CORE} as 65009", "redistribute add protocol 77"):
        rig.pe.ctl(command)
        ktap.defer(rig.pe.ctl, command.replace("add", "del").split(" as ")[0])
    peer = bgp.connect(rig.core, rig.site.address)
    peer.establish(65009, "10.0.0.9")
    peer.announce([("3fff::/96", "10.1.0.0/16")])
    egress_is(rig, "active")
    rig.site.wait_for_route("10.1.0.1")
    assert ALT in rig.pe.ctl(f"trace {HOST} 10.1.0.1").stdout
    rig.site.wait_for_rule("10.2.0.1", source="kernel")
    ktap.equal(rig.site.rule("10.3.0.1"), {})
    rig.pe.ip("nexthop replace id 3 dev 4map6\nnexthop del id 1")
    egress_is(rig, "unreachable")
    ktap.wait_for(lambda: not rig.site.rule("10.2.0.1"), "withdrawal")


@ktap.test
def the_vif_has_few_neighbours():
    rig = shared()
    for dev in ("lan", "core"):
        rig.pe.ctl(f"interface del {dev}")
        ktap.defer(rig.pe.ctl, f"interface add {dev} hook tc")
    before = {name: rig.site.count(name, "vif") for name in (IN, OUT)}
    with rig.having(f"route add 192.0.2.128/25 via {HOST}"):
        for n in range(130, 230):
            rig.outward(f"198.51.100.{n}").send()
            rig.inward(f"192.0.2.{n}").send()
        ktap.wait_for(lambda: all(rig.site.count(name, "vif") >= count + 100
                                  for name, count in before.items()), "conversions")
    entries = rig.pe.ip("neigh show dev 4map6 nud all").splitlines()
    assert len(entries) <= 5, entries


@ktap.test
def routes_with_no_gateway_are_replaced():
    """Those of release 0.2.0, and more of them than one datagram of a dump holds."""
    pe = net.Namespace("pe", router=True)
    eams = [f"2001:db8:e::{n:x}" for n in range(1, 500)]
    config = "prefix add 2001:db8:1::/96\n" + "".join(
        f"rule add 10.0.{n // 256}.{n % 256}/32 local eam {eam}/128\n"
        for n, eam in enumerate(eams))
    pe.daemon(config).stop()
    pe.run("ip", "-6", "route", "flush", "proto", "46")
    wanted = ["2001:db8:1::/96", *eams]
    pe.ip("\n".join(f"route add {one} dev 4map6 proto 46 metric 46" for one in wanted))
    pe.daemon(config)
    shown = json.loads(pe.run("ip", "-j", "-6", "route", "show", "proto", "46").stdout)
    ktap.equal([(route["dst"], "gateway" in route) for route in shown],
               [(one, True) for one in wanted])


@ktap.test
def an_interrupted_dump_is_taken_again():
    rig = Rig("tc")
    preload = f"LD_PRELOAD={HELPERS / 'interrupt_preload.so'}"
    rig.site.daemon.stop()
    rig.pe.ip(f"route add {REMOTE} via {SIDE} proto 77\n"
              f"route add 2001:db8:1::{HOST} via {ALT} proto 77")
    wrapper = net.scratch("4map6d", f'#!/bin/sh\n{preload} exec {net.program("4map6d")} "$@"\n')
    wrapper.chmod(0o755)
    rig.pe.daemon(rig.site.config, binary=wrapper)
    rig.expect(rig.outward(), NATIVE, "side")
    ktap.wait_for(lambda: list(rig.arrivals(rig.inward())) == ["alt"], "diversion")
    rig.pe.ip(f"route del {REMOTE}\nroute add 10.4.1.0/24 via {SIDE} proto 77")
    rig.pe.ctl("rule add 10.4.0.0/16 local")
    assert "local-route" not in rig.pe.run("env", preload, net.program("4map6"), "doctor",
                                           check=False).stdout


net.main()
