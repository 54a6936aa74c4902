#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Others undo the daemon's work, or give it more than it can take. All traffic uses the VIF.

                         feed (a scripted BGP peer)
                           |
  h1 ------- pe1 ------- core ------- pe2 ------- h2
"""
import signal
import socket
import time

from rig import FAR, Fed, bgp, blocks, ktap, net, ready, spawn, wait_log, wait_status

HOLD_S = 3


@ktap.shared
def shared():
    return Fed(hook=None, sanitized=True)


def wait_whole(rig):
    one = rig.one
    one.wait_for_route(rig.two.host_address)
    one.wait_for_route(one.mapping.replace("/96", "1"))
    ktap.wait_for(lambda: ready(one.pe), "ready daemon")
    rig.ping()


@ktap.each(("ipv4", "-4", "198.51.100.0/24"), ("ipv6", "-6", "2001:db8:1::/96"))
def flushed_routes_are_put_back(_, family, route):
    rig = shared()
    rig.one.pe.run("ip", family, "route", "flush", "proto", "46", check=False)
    wait_log(rig.one.daemon, f"route {route} was removed by someone else; putting it back")
    wait_whole(rig)


@ktap.test
def a_deleted_vif_is_made_again():
    rig = shared()
    rig.one.pe.ip("link del 4map6")
    wait_log(rig.one.daemon, "link 4map6 is gone")
    wait_whole(rig)


@ktap.test
def a_second_daemon_disturbs_nothing():
    rig = shared()
    pe = rig.one.pe
    before = pe.query("config show"), pe.link("4map6")["ifindex"], pe.ip("route show table all")
    second = spawn(pe, "prefix add 2001:db8:9::/96\nrule add 10.0.0.0/8 via 2001:db8:8::/96\n")
    ktap.equal(second.wait(20), 2)
    assert "another 4map6d is already running" in second.log(), second.log()
    ktap.equal((pe.query("config show"), pe.link("4map6")["ifindex"],
                pe.ip("route show table all")), before)
    rig.ping()


def stop_and_overrun(site):
    """Replace a route until the kernel says that the stopped daemon's socket has lost events."""
    def lost():
        return any(int(line.split()[8])
                   for line in site.pe.run("cat", "/proc/net/netlink").stdout.splitlines()[1:])
    site.daemon.send_signal(signal.SIGSTOP)
    ktap.defer(site.daemon.send_signal, signal.SIGCONT)
    noise = "route add blackhole 10.9.0.0/16\nroute del 10.9.0.0/16\n" * 4000
    ktap.wait_for(lambda: site.pe.ip(noise) or lost(), "lost event", 60)


@ktap.test
def what_an_overrun_hides_is_found():
    rig = Fed("redistribute add protocol static", sanitized=True)
    one, two = rig.one, rig.two
    one.pe.ip(f"route add 10.1.0.0/16 via {one.host_address} proto static")
    rig.session().announce([(FAR, "10.3.0.0/16")])
    one.wait_for_rule("10.1.0.1", source="kernel")
    one.wait_for_rule("10.3.0.1", source="bgp")

    stop_and_overrun(one)
    one.pe.ip(f"route del 10.1.0.0/16\nroute add 10.2.0.0/16 via {one.host_address} proto static\n"
              f"route add unreachable {FAR}\nroute del {two.block}\nroute del {one.mapping}\n"
              "link set lan xdp off")
    one.daemon.send_signal(signal.SIGCONT)

    wait_log(one.daemon, "netlink overrun: reading the kernel's links and routes again")
    one.wait_for_rule("10.2.0.1", source="kernel")
    ktap.wait_for(lambda: not one.rule("10.1.0.1") and not one.rule("10.3.0.1"), "end to rules")
    wait_whole(rig)
    ktap.wait_for(lambda: rig.ping() or one.count("translated_4to6", "xdp"), "fast path")


@ktap.test
def a_full_table_keeps_learnt_rules_until_there_is_room():
    rig = shared()
    pe, rules = rig.one.pe, [(FAR, block) for block in blocks(150)]
    pe.ctl("set max-rules 102")
    peer = rig.session()
    peer.announce(rules)
    wait_status(pe, rules=102, rules_no_room=50)
    wait_log(rig.one.daemon, "rule 16.0.100.0/24: the table is full; see max-rules")
    rig.ping()
    peer.withdraw(rules[:20])
    wait_status(pe, rules=102, rules_no_room=30)
    pe.ctl("set del max-rules")
    wait_status(pe, rules=132, rules_no_room=0)
    rig.one.wait_for_route("16.0.149.1")
    ktap.equal((rig.shown()["state"], rig.shown()["sessions"]), ("established", 1))


@ktap.test
def a_flood_on_the_slow_path_drops_no_session():
    """Each datagram has DF clear and is too large, so the VIF must split it."""
    rig = Fed(options=f"hold-time {HOLD_S}")
    one = rig.one
    peer = rig.session(hold=HOLD_S)
    peer.read_table()
    senders = [one.host.spawn(net.program("selftests/faults/flood_tool"), rig.two.host_address, 60)
               for _ in range(2)]
    peer.sock.settimeout(HOLD_S)
    until = time.monotonic() + 1.5 * HOLD_S
    try:
        while time.monotonic() < until:
            peer.expect(bgp.KEEPALIVE)
    except socket.timeout:
        raise AssertionError("the peer's hold timer expired") from None
    peer.announce([(FAR, "10.3.0.0/16")])
    one.wait_for_rule("10.3.0.1", source="bgp")
    for sender in senders:
        assert sender.poll() is None, sender.log()
        sender.stop()
    counts = {name: count for name, count in one.pe.query("stats")["vif"].items() if count}
    ktap.note(f"the VIF counted {counts}")
    assert sum(counts.values()) > 2000, "that was no flood"
    ktap.equal((rig.shown()["state"], rig.shown()["sessions"]), ("established", 1))
    rig.ping()


net.main()
