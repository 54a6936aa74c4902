#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""An lwAFTR (RFC 7596) between two packet sockets, which play the Internet and every B4.

  tester t4 ======= v4  aftr  v6 ======= t6 tester
      198.51.100.10               2001:db8:100::/40, by way of fe80::2
"""
import json
import pathlib
import signal
import struct
import sys

HERE = pathlib.Path(__file__).resolve()
sys.path[:0] = [str(HERE.parents[1]), str(HERE.parents[1] / "packets")]
from cases import wire  # noqa: E402
from kmod import rig as module  # noqa: E402
from lib import ktap, net  # noqa: E402
from softwire.lwaftr import (  # noqa: E402
    Aftr, BASE, BINDINGS, BR, GATEWAY, ONE, OTHER_BR, PORT_FREE, PORT_ONE, PORT_TWO,
    SECOND_GATEWAY, SERVER, SHARED, THREE, TWO, WHOLE, forwarded, inbound, outbound, tunnelled,
    udp)

HOOKS = ("xdp", "tc", "none")


shared = ktap.shared(Aftr)


@ktap.each(*HOOKS)
def packets_follow_their_bindings(hook):
    aftr = shared(hook)
    before = aftr.counts()
    aftr.carries_all()
    path = "vif" if hook == "none" else hook
    want = {(path, "encapsulated"): 3, (path, "decapsulated"): 3}
    ktap.wait_for(lambda: all((aftr.counts() - before)[key] == want[key] for key in want), want)


@ktap.each(*HOOKS)
def what_no_binding_allows_is_dropped(hook):
    aftr = shared(hook)
    aftr.drops(inbound(PORT_FREE), "no_binding")
    aftr.drops(inbound(PORT_ONE - 1), "no_binding")
    aftr.drops(wire.ip4(SERVER, SHARED, wire.raw(47, bytes(8))), "no_port")
    aftr.drops(outbound(ONE, PORT_TWO), "spoofed_port")
    aftr.drops(outbound(ONE, PORT_FREE), "no_binding")
    aftr.drops(outbound(ONE, 80, WHOLE, OTHER_BR), "spoofed_address")
    aftr.drops(outbound(ONE, PORT_ONE, "192.0.2.77"), "no_binding")
    aftr.drops(outbound(THREE, 80, WHOLE, BR), "no_binding")
    aftr.drops(outbound(ONE, PORT_ONE, SHARED, OTHER_BR), "no_binding")
    aftr.ns.ip("route add 192.0.2.0/24 dev 4map6")
    aftr.drops(inbound(80, "192.0.2.77"), "no_rule")
    ktap.equal(aftr.receive()[20], 3, "the ICMP type")
    aftr.reaches(wire.ip4(SERVER, WHOLE, wire.raw(47, bytes(8))), THREE, OTHER_BR)


@ktap.each(*HOOKS)
def icmp_goes_by_identifier_and_by_quoted_port(hook):
    aftr = shared(hook)
    for reply in (False, True):
        echo = wire.echo(reply=reply, rest=PORT_TWO << 16)
        aftr.reaches(wire.ip4(SERVER, SHARED, echo), TWO)
        aftr.leaves(tunnelled(TWO, wire.ip4(SHARED, SERVER, echo)))
    for upper in (udp(PORT_ONE, 53), wire.echo(rest=PORT_ONE << 16)):
        error = wire.icmp(11, body=wire.ip4(SHARED, SERVER, upper))
        aftr.reaches(wire.ip4("198.51.100.77", SHARED, error), ONE)
    aftr.leaves(tunnelled(ONE, wire.ip4(SHARED, SERVER, wire.icmp(3, 3, body=inbound(PORT_ONE)))))
    aftr.drops(wire.ip4(SERVER, SHARED, wire.echo(rest=PORT_FREE << 16)), "no_binding")


@ktap.each(*HOOKS)
def errors_and_hairpins_follow_the_settings(hook):
    aftr = shared(hook)
    turned = wire.ip4(SHARED, SHARED, udp(PORT_ONE, PORT_TWO))
    aftr.reaches(tunnelled(ONE, turned), TWO, inner=forwarded(turned))
    ktap.defer(aftr.batch, "set hairpin on\nset softwire-errors off\n")
    aftr.batch("set hairpin off\nset softwire-errors on\n")
    aftr.drops(tunnelled(ONE, turned), "hairpin_off")
    aftr.send(inbound(PORT_FREE))
    ktap.equal(tuple(aftr.receive()[20:22]), (3, 1), "the ICMPv4 error")
    aftr.send(outbound(ONE, PORT_TWO))
    ktap.equal(tuple(aftr.receive()[40:42]), (1, 5), "the ICMPv6 error")


@ktap.each(*HOOKS)
def each_family_of_errors_can_be_sent_alone(hook):
    aftr = shared(hook)
    ktap.defer(aftr.batch, "set softwire-errors off\n")
    aftr.batch("set softwire-errors icmpv4\n")
    aftr.drops(outbound(ONE, PORT_TWO), "spoofed_port")
    aftr.send(inbound(PORT_FREE))
    ktap.equal(tuple(aftr.receive()[20:22]), (3, 1), "the ICMPv4 error")
    aftr.batch("set softwire-errors icmpv6\n")
    aftr.drops(inbound(PORT_FREE), "no_binding")
    aftr.send(outbound(ONE, PORT_TWO))
    ktap.equal(tuple(aftr.receive()[40:42]), (1, 5), "the ICMPv6 error")


@ktap.each(*HOOKS)
def inbound_icmp_can_be_discarded(hook):
    aftr = shared(hook)
    ktap.defer(aftr.batch, "set del softwire-icmp\n")
    aftr.batch("set softwire-icmp off\n")
    echo = wire.echo(rest=PORT_TWO << 16)
    error = wire.icmp(11, body=wire.ip4(SHARED, SERVER, udp(PORT_ONE, 53)))
    for address, message in ((SHARED, echo), (WHOLE, echo), (SHARED, error)):
        aftr.drops(wire.ip4(SERVER, address, message), "icmp_policy")
    aftr.leaves(tunnelled(TWO, wire.ip4(SHARED, SERVER, echo)))
    aftr.carries_all()


@ktap.each(*HOOKS)
def the_tunnels_mtu_can_be_lowered(hook):
    aftr = shared(hook)
    ktap.defer(aftr.batch, "set del softwire-mtu\n")
    aftr.batch("set softwire-mtu 1300\n")
    fits, too_big = (wire.ip4(SERVER, WHOLE, wire.raw(47, bytes(size - 20)), frag=0x4000)
                     for size in (1300, 1301))
    aftr.reaches(fits, THREE, OTHER_BR)
    aftr.send(too_big)
    ktap.equal(struct.unpack("!BB4xH", aftr.receive()[20:28]), (3, 4, 1300), "the error")
    aftr.refuses("set softwire-mtu 1239", "at least 1240")


@ktap.each(*HOOKS)
def all_b4s_are_counted_as_one_egress(hook):
    aftr = shared(hook)

    def sent():
        (row,) = aftr.ns.query("stats egress")
        ktap.equal(row["kind"], "binding")
        return row["packets"], row["octets"]

    packets, octets = sent()
    aftr.reaches(inbound(PORT_ONE), ONE)
    aftr.reaches(inbound(PORT_TWO), TWO)
    ktap.wait_for(lambda: sent() == (packets + 2, octets + 2 * 32), "two packets of 32 octets")


@ktap.test
def rule_get_names_no_rule_for_a_bound_address():
    aftr = Aftr("none")
    aftr.refuses(f"rule get {SHARED}", "binding get")
    ktap.equal(aftr.ns.query(f"rule get {SERVER}")["prefix"], "0.0.0.0/0")


@ktap.test
def a_trace_names_the_binding():
    aftr = shared("xdp")
    trace = aftr.ns.query(f"trace {SERVER} {SHARED} udp dport {PORT_TWO}")
    ktap.equal((trace["binding"]["b4_address"], trace["out"][0]["dst"], trace.get("rule")),
               (TWO, TWO, None))


@ktap.test
def b4s_follow_their_routes():
    aftr = shared("xdp")
    ktap.defer(aftr.ns.ip, "route replace 2001:db8:100::/40 via fe80::2 dev v6")

    def gateways(port, b4, flows=1):
        for sport in range(flows):
            aftr.reaches(wire.ip4(SERVER, SHARED, udp(sport, port)), b4)
            yield aftr.mac

    def settles(one, two):
        ktap.wait_for(lambda: all([*gateways(PORT_ONE, ONE), *gateways(PORT_TWO, TWO)] == [one, two]
                                  for _ in range(500)), f"gateways {one} and {two}")

    aftr.ns.ip("route add 2001:db8:101::/48 via fe80::3 dev v6")
    settles(GATEWAY, SECOND_GATEWAY)
    aftr.ns.ip("route del 2001:db8:101::/48")
    settles(GATEWAY, GATEWAY)
    aftr.ns.ip("route replace 2001:db8:100::/40 via fe80::3 dev v6")
    settles(SECOND_GATEWAY, SECOND_GATEWAY)
    aftr.ns.ip("route replace 2001:db8:100::/40 nexthop via fe80::2 dev v6"
               " nexthop via fe80::3 dev v6")
    ktap.wait_for(lambda: all(len(set(gateways(PORT_ONE, ONE, 40))) == 2 for _ in range(10)),
                  "flows over both next hops")


def commands_work(aftr):
    ktap.equal(aftr.psids(), [5, 6, None])
    ktap.equal([aftr.psids(words) for words in (SHARED, "192.0.2.2/31", "psid 6", f"b4 {ONE}",
                                                "b4 2001:db8:100::/47", f"br-address {OTHER_BR}")],
               [[5, 6], [None], [6], [5], [5, 6], [None]])
    ktap.equal(aftr.ns.query(f"binding get {SHARED} port {PORT_ONE + 1023}")["b4_address"], ONE)
    version, add = aftr.status("bindings_version"), f"binding add {SHARED}"
    for command, words in (
            (f"binding get {SHARED} port {PORT_FREE}", "binding"),
            (f"binding get {SHARED}", "expected a port"),
            (f"binding del {SHARED} psid 7 psid-len 6", "no such binding"),
            (f"{add} psid 5 psid-len 6 b4 {TWO}", "overlaps"),
            (f"{add} psid 10 psid-len 7 b4 {TWO}", "overlap"),
            (f"{add} psid 9 psid-len 6 psid-offset 6 b4 {TWO}", "overlap"),
            (f"{add} b4 {TWO}", "overlap"),
            (f"{add} psid 64 psid-len 6 b4 {TWO}", "must fit"),
            (f"{add} psid 1 psid-len 12 psid-offset 6 b4 {TWO}", "16 at most"),
            (f"{add} psid 9 psid-len 6 b4 2001:db8::/96", "64 bits"),
            (f"{add} psid 9 psid-len 6 b4 fe80::1", "unicast"),
            (f"binding add 224.0.0.1 b4 {TWO}", "unicast"),
            ("set max-bindings 2", "already")):
        aftr.refuses(command, words)
    aftr.refuses(f"{add} psid 9 b4 {TWO}", "go together", 1)
    aftr.batch("set max-bindings 3\n" + BINDINGS)
    aftr.refuses(f"{add} psid 9 psid-len 6 b4 {TWO}", "max-bindings")
    ktap.equal(aftr.status("bindings_version"), version, "the version after no change")
    aftr.batch(f"{add} psid 5 psid-len 6 b4 {THREE} replace\n")
    aftr.reaches(inbound(PORT_ONE), THREE)
    aftr.batch(f"binding del {SHARED} psid 5 psid-len 6\n")
    aftr.drops(inbound(PORT_ONE), "no_binding")
    ktap.equal(aftr.status("bindings_version"), version + 2, "the version after two")
    aftr.batch(f"set max-bindings 100000\n{BINDINGS}")


@ktap.test
def commands_refuse_what_is_wrong_and_routes_follow():
    aftr = shared("none")
    commands_work(aftr)

    def routed():
        return aftr.ns.run("ip", "route", "show", "203.0.113.1").stdout != ""
    for command, want in ((f"binding add 203.0.113.1 b4 {TWO}", True),
                          ("rule add 203.0.113.1 local", True), ("rule del 203.0.113.1", True),
                          ("binding del 203.0.113.1", False)):
        aftr.ns.ctl(command)
        ktap.wait_for(lambda: not aftr.status("routes_pending"), "routes")
        ktap.equal(routed(), want, f"a route after {command}")


def lifetimes_end(aftr):
    events, add = aftr.watch(), f"binding add {SHARED} psid-len 6 b4 {TWO} psid"
    aftr.batch(f"{add} 8 lifetime 1\n{add} 7 lifetime 1\n{add} 8 lifetime 600\n")
    ktap.wait_for(lambda: '"expired": true' in json.dumps(events()), "event")
    ktap.equal((aftr.psids(SHARED), aftr.status("bindings_expired")), ([5, 6, 8], 1))
    aftr.drops(inbound(PORT_FREE), "no_binding")


@ktap.test
def lifetimes_end_and_outlast_a_restart():
    config = BINDINGS + f"binding add 192.0.2.3 b4 {TWO} lifetime 600\n"
    aftr = Aftr("tc", config)

    def left(address, port=0):
        return aftr.ns.query(f"binding get {address} port {port}")["expires_in"]
    lifetimes_end(aftr)
    ktap.wait_for(lambda: left(SHARED, 8192) < 600, "passing of time")
    before, shown = aftr.ns.query("status"), aftr.ns.ctl("config show").stdout
    aftr.daemon.stop(signal.SIGKILL)
    aftr.carries_all()
    aftr.start(config)
    aftr.carries_all()
    ktap.equal(aftr.ns.ctl("config show").stdout, shown, "the configuration")
    for key in ("bindings", "bindings_version", "bindings_changed", "bindings_expired"):
        ktap.equal(aftr.status(key), before[key], key)
    aged = left(SHARED, 8192)
    assert aged < 600 and left("192.0.2.3") < 600, "a restart has renewed them"
    aftr.batch(f"binding add {SHARED} psid 8 psid-len 6 b4 {TWO} lifetime 600\n")
    assert left(SHARED, 8192) > aged, "adding again has not renewed it"
    aftr.daemon.stop()
    aftr.start()
    ktap.equal(aftr.psids(), [5, 6, 8, None], "what is left once the file has one less")
    assert aftr.status("bindings_version") > before["bindings_version"]


@ktap.test
def a_reload_applies_the_difference():
    aftr = Aftr("none")
    aftr.batch(f"binding add 192.0.2.9 psid 1 psid-len 2 psid-offset 6 b4 {TWO}\n")
    version = aftr.status("bindings_version")
    aftr.reload(BINDINGS)
    ktap.equal(aftr.status("bindings_version"), version, "the version")
    aftr.reload(f"binding add {SHARED} psid 10 psid-len 7 b4 {THREE}\n"
                f"binding add {WHOLE} b4 {TWO}\n")
    ktap.equal(aftr.psids(), [10, None, 1])
    aftr.reaches(inbound(PORT_ONE), THREE)
    aftr.reaches(inbound(80, WHOLE), TWO)
    aftr.reaches(inbound(1024 + 256, "192.0.2.9"), TWO)
    aftr.drops(inbound(256, "192.0.2.9"), "no_binding")
    shown = aftr.ns.ctl("config show").stdout
    aftr.reload(shown.replace(BASE.splitlines()[1], "").replace("set slow-path", "#"))
    aftr.reload("")
    ktap.equal(aftr.psids(), [])


@ktap.test
def no_packet_is_lost_to_growth_moves_or_a_new_daemon():
    aftr = Aftr("xdp")
    many = net.scratch("batch", "".join(
        f"binding add 100.64.{n >> 14}.{n >> 6 & 255} psid {n & 63} psid-len 6 b4 {TWO}\n"
        + (f"binding add {SHARED} psid 9 psid-len 6 b4 2001:db8:103::{n >> 4:x} replace\n"
           if n % 50 == 0 else "") for n in range(150_000)))
    loader = aftr.ns.spawn(net.program("4map6"), "-batch", many)
    while loader.poll() is None:
        aftr.carries_all()
    ktap.equal(loader.returncode, 0, loader.log())
    aftr.daemon.stop(signal.SIGKILL)
    aftr.ns.spawn(*aftr.daemon.args)
    ktap.wait_for(lambda: [aftr.carries_all() for _ in range(50)]
                  and not aftr.ns.ctl("status", check=False).returncode, "new daemon", 60)
    ktap.equal(aftr.status("bindings"), 150_004)
    aftr.reaches(inbound(1024, "100.64.9.0"), TWO)


@net.guest_test
def the_module_alone_is_an_lwaftr_that_a_daemon_adopts():
    aftr = Aftr("none", None)
    module.add_link(aftr.ns, ["192.0.2.0/24", "2001:db8:ffff::/64"])
    aftr.batch(BASE + BINDINGS)
    aftr.carries_all()
    commands_work(aftr)
    lifetimes_end(aftr)
    version = aftr.status("bindings_version")
    aftr.start("set slow-path module\n")
    ktap.equal((aftr.psids(), aftr.status("bindings_version")), ([5, 6, 8, None], version))
    aftr.batch(f"binding del {SHARED} psid 8 psid-len 6\n"
               f"binding add {SHARED} psid 9 psid-len 6 b4 {TWO} lifetime 600\n")
    aftr.daemon.stop()
    ktap.equal(aftr.psids(), [5, 6, 9, None])
    aftr.carries_all()
    aftr.ns.ctl("down")


net.main()
