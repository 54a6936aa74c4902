#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Work on large tables holds up nothing else: dumps that nobody reads, and peers that go.

                         feed (a scripted BGP peer)
                           |
  h1 ------- pe1 ------- core ------- pe2 ------- h2
"""
import json
import subprocess

from rig import FAR, Control, Fed, bgp, blocks, ktap, launch, net, resident_kib, wait_status

MILLION, SOME = 1000000, 40000
STALL_S = 600


def fed(**options):
    rig = Fed(options="hold-time 0", hook=None, **options)
    rig.one.pe.ip(f"route add {rig.two.block} dev 4map6")
    rig.one.pe.ctl("set routes none")
    rig.one.config += "set routes none\n"
    return rig


def feed(rig, count, **options):
    peer = rig.session(**options)
    peer.announce((FAR, block) for block in blocks(count))
    wait_status(rig.one.pe, paths=count + 2, rules=count + 2)
    return peer


def tool(ns, *words, **options):
    with ns.entered():
        process = subprocess.Popen([net.program("4map6"), *words], text=True,
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
    ktap.defer(process.wait)
    ktap.defer(process.kill)
    return process


def in_one_go(ns, *commands):
    """The JSON of commands that follow each other within a few turns of the daemon's loop."""
    done = ns.ctl("-j -batch -", input="\n".join(commands))
    return [json.loads(line) for line in done.stdout.splitlines()]


@ktap.test
def a_million_rules_and_readers_that_stop():
    rig, control = fed(), Control.new()
    one = rig.one
    one.daemon.stop()
    daemon = launch(one.pe, one.config, control.wrapper)
    peer = feed(rig, MILLION)
    before = resident_kib(daemon)
    readers = [tool(one.pe, "-j", "rule", "show") for _ in range(8)]
    for reader in readers:
        assert reader.stdout.read(1) == "["

    peer.announce([(FAR, "10.3.0.0/16")])
    one.wait_for_rule("10.3.0.1", source="bgp")
    peer.read_table()
    one.pe.ctl("rule add 10.4.0.0/16 local")
    ktap.equal(peer.read_update().announced, [bgp.nlri(one.mapping, "10.4.0.0/16")])
    rig.ping()
    grown = resident_kib(daemon) - before
    ktap.note(f"{len(readers)} stalled dumps took {grown} KiB")
    assert grown < 8192

    def all_dropped():
        control.skipped_s += STALL_S
        one.pe.ctl("status")
        return all(f"process {reader.pid} of uid 0" in daemon.log() for reader in readers)
    ktap.wait_for(all_dropped, "end to the stalled dumps")
    for reader in readers:
        _, said = reader.communicate(timeout=20)
        assert reader.returncode == 2 and f"left unread for {STALL_S} seconds" in said, said
    ktap.equal((rig.shown()["state"], rig.shown()["sessions"]), ("established", 1))

    status, = in_one_go(one.pe, f"peer reset {rig.address}", "status")
    assert 3 < status["paths"] < MILLION, "the daemon did not answer in the middle of the flush"
    wait_status(one.pe, paths=3, rules=3)
    rig.ping()


@ktap.shared
def sanitized():
    return fed(sanitized=True)


def clear(rig):
    rig.one.pe.ctl(f"peer reset {rig.address}")
    wait_status(rig.one.pe, paths=2, rules=2)


@ktap.each(("dropped", False), ("stale", True))
def a_peer_that_returns_during_the_walk_keeps_what_it_sends_again(_, forwarding):
    """One segment ends the first session, which starts the walk, and brings the new paths."""
    rig = sanitized()
    ktap.defer(clear, rig)
    pe, again = rig.one.pe, [(FAR, block) for block in blocks(SOME)[::-1000]]
    feed(rig, SOME, more=bgp.graceful())
    second = bgp.connect(rig.ns, rig.one.address)
    second.send(bgp.open_message(65010, "192.0.2.254", more=bgp.graceful(forwarding=forwarding)),
                bgp.message(bgp.KEEPALIVE),
                *bgp.announcements(again, [65010], next_hop=rig.address))
    second.expect(bgp.OPEN)
    second.expect(bgp.KEEPALIVE)
    ktap.wait_for(lambda: sum(bool(rule.get("stale")) for rule in pe.query("rule show")) ==
                  forwarding * (SOME - len(again)), "stale marks")
    if forwarding:
        second.end_of_rib()
    wait_status(pe, paths=len(again) + 2, rules=len(again) + 2)
    ktap.equal([(rule["prefix"], rule.get("stale", False))
                for rule in pe.query("rule show source bgp")],
               [(f"16.{n >> 8}.{n & 255}.0/24", False) for n in range(999, SOME, 1000)])
    ktap.equal(rig.shown()["paths_stale"], 0)


@ktap.test
def a_peer_can_be_deleted_and_added_during_the_walk():
    rig = sanitized()
    feed(rig, SOME)
    status, = in_one_go(rig.one.pe, f"peer del {rig.address}", "status",
                        f"peer add {rig.address} as 65010 passive")
    assert status["paths"] < SOME
    feed(rig, 10)
    ktap.equal(rig.shown()["paths_received"], 10)


net.main()
