#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Graceful restart (RFC 4724) in both roles, and the P router.

    4map6d ::1 ---- 2001:db8:12::/64 ---- ::2, ::3, ::4 scripted peers
"""
import signal

from speaker import BLOCK, IDENTITY, OWN, VIA, Speaker, address, bgp, ktap, net, passive

KEPT, GONE = (VIA, BLOCK), (VIA, "203.0.113.0/24")
LOCAL = (OWN, "192.0.2.0/24")
PE = f"interface add eth0\nrule add {LOCAL[1]} local\n"


def flags(peer):
    """R and F of the daemon's OPEN."""
    value = dict(peer.open.capabilities)[64]
    return bool(value[0] & 0x80), bool(value[5] & 0x80)


def loaded(pe, **options):
    peer = pe.session(more=bgp.graceful(**options))
    peer.announce([KEPT, GONE])
    peer.end_of_rib()
    pe.wait_learnt([KEPT, GONE])
    return peer


def wait_stale(pe, count):
    pe.wait(2, lambda shown: shown["paths_stale"] == count)


def updates_so_far(pe, number):
    """The answer to a request for a refresh shows that the daemon has had its turn to send."""
    pe.wait(number, lambda shown: shown["state"] == "established")
    before = pe.shown(number)["messages_sent"]
    pe.ns.ctl(f"peer refresh {address(number)}")
    pe.wait(number, lambda shown: shown["messages_sent"] > before)
    return pe.shown(number)["updates_sent"]


@ktap.each("closed", "unnoticed")
def stale_paths_last_until_end_of_rib(how):
    pe = Speaker().start(passive(2))
    old = loaded(pe)
    old.read_table()
    if how == "closed":
        old.close()
        wait_stale(pe, 2)
    peer = pe.connect().establish(65002, "192.0.2.2", more=bgp.graceful(restarted=True))
    ktap.equal(flags(peer), (False, True))
    if how == "unnoticed":
        ktap.equal(old.read(), None, "what the old connection gets")
    peer.announce([KEPT])
    wait_stale(pe, 1)
    ktap.equal(pe.learnt(), {KEPT, GONE})
    peer.end_of_rib()
    pe.wait_learnt([KEPT])


@ktap.each(("no F bit", bgp.graceful(forwarding=False)), ("no family", bgp.graceful(families=())),
           ("no capability", b""))
def stale_paths_go_as_the_peer_returns(_, offer):
    pe = Speaker().start(passive(2))
    loaded(pe).close()
    wait_stale(pe, 2)
    pe.session(more=offer)
    pe.wait_learnt([])


@ktap.test
def stale_paths_go_in_other_ways():
    pe = Speaker().start(passive(2))
    loaded(pe, time=1).close()
    pe.wait_learnt([])
    assert "restart time has passed" in pe.daemon.log()

    loaded(pe).send(bgp.message(bgp.NOTIFICATION, b"\6\4"))
    pe.wait_learnt([])

    loaded(pe).close()
    peer = pe.session(more=bgp.graceful())
    peer.announce([KEPT])
    wait_stale(pe, 1)
    peer.close()
    pe.wait_learnt([KEPT])

    pe.ns.ctl(f"peer del {address(2)}")
    ktap.equal(pe.learnt(), set())

    pe.ns.ctl(passive(2) + "graceful-restart off")
    peer = loaded(pe)
    assert 64 not in dict(peer.open.capabilities)
    peer.close()
    pe.wait_learnt([])


@ktap.test
def each_family_is_kept_and_swept_alone():
    pe = Speaker().start(passive(2).strip() + " family 4map6 family ipv6")
    both = ((2, 241), (2, 1))

    def session(families):
        return pe.session(more=bgp.multiprotocol(2, 1) + bgp.graceful(families=families))

    def wait(*want):
        pe.wait(2, lambda shown: want == tuple((one["paths_received"], one["paths_stale"])
                                               for one in shown["channel"]))

    def load(peer):
        peer.announce([KEPT])
        peer.send(bgp.update(bgp.reach(bgp.nlri(*GONE), safi=1) + bgp.path_attributes([65002]) +
                             bgp.mapping_attribute(96)))
        wait((1, 0), (1, 0))
        peer.close()

    load(session(both))
    peer = session(both)
    peer.send(bgp.update(bgp.unreach(safi=1)))
    wait((1, 1), (0, 0))
    peer.close()
    load(session(both[1:]))
    wait((0, 0), (1, 1))


@ktap.test
def a_stale_path_loses_to_a_fresh_one():
    pe = Speaker().start(passive(2, 3))
    backup = "2001:db8:3::/96"
    peer = loaded(pe)
    pe.session(3).announce([(backup, BLOCK)], path=[65003, 65009])
    pe.wait(3, lambda shown: shown["paths_received"])
    pe.wait_via(VIA)
    peer.close()
    pe.wait_via(backup)
    pe.session(more=bgp.graceful()).announce([KEPT])
    pe.wait_via(VIA)


@ktap.test
def a_stale_med_does_not_hide_a_fresh_path():
    pe = Speaker().start(passive(2, 4) + f"peer add {address(3)} as 65002 passive\n"
                         f"rule add {BLOCK} via 2001:db8:3::/96\n")
    first, second, sink = pe.session(more=bgp.graceful()), pe.session(3, asn=65002), pe.session(4)
    sink.read_table()
    first.announce([KEPT], path=[65002, 7], med=1)
    sink.read_update()
    second.announce([KEPT], path=[65002, 8], med=2)
    pe.wait(3, lambda shown: shown["paths_received"])
    first.close()
    ktap.equal(sink.read_update().announced, [bgp.nlri(*KEPT)])
    ktap.equal(pe.shown()["paths_stale"], 1, "paths of the first peer when the second's went out")


def restarted(config, how=signal.SIGTERM):
    """A PE that had a session with peer 2, and has adopted its data plane."""
    pe = Speaker().start(PE + config)
    peer = loaded(pe)
    ktap.equal(flags(peer), (False, False), "R and F at a first start")
    ktap.equal(set(peer.read_table()), {LOCAL}, "the table, with other peers still absent")
    pe.daemon.stop(how)
    ktap.equal(peer.read(), None, "the last word")
    return pe.start(PE + config)


@ktap.each(("stop", signal.SIGTERM), ("crash", signal.SIGKILL))
def announcements_wait_for_end_of_rib(_, how):
    pe = restarted(passive(2, 3, 4), how)
    peer = pe.session(more=bgp.graceful() + bgp.capability(2))
    ktap.equal(flags(peer), (True, True))
    # Neither of these is waited for, or made to wait.
    for other in pe.session(3, more=bgp.graceful(restarted=True)), pe.session(4):
        assert other.read_update().announced
    ktap.equal(updates_so_far(pe, 2), 0)
    peer.expect(bgp.ROUTE_REFRESH)
    peer.end_of_rib()
    ktap.equal(set(peer.read_table()), {LOCAL})


@ktap.test
def adopted_rules_are_not_passed_on():
    pe = restarted(passive(2, 3))
    ktap.equal(set(pe.session(3).read_table()), {LOCAL})
    ktap.equal(pe.ns.query("status")["rules"], 3)


@ktap.test
def the_wait_has_an_end():
    pe = restarted(passive(2, 3) + "set bgp-defer-time 1\nset bgp-restart-time 4095\n")
    peer = pe.session(more=bgp.graceful())
    ktap.equal(dict(peer.open.capabilities)[64][1], 0xff)
    ktap.equal(set(peer.read_table()), {LOCAL})


@ktap.test
def an_absent_peer_holds_only_end_of_rib():
    pe = restarted(passive(2, 3))
    peer = pe.session(more=bgp.graceful() + bgp.capability(2))
    peer.end_of_rib()
    ktap.equal(peer.read_update().announced, [bgp.nlri(*LOCAL)])
    ktap.equal(updates_so_far(pe, 2), 1)
    peer.expect(bgp.ROUTE_REFRESH)
    pe.ns.ctl(f"peer del {address(3)}")
    assert peer.read_update().end_of_rib


@ktap.test
def a_p_router_needs_only_its_port():
    p = Speaker()

    def kernel():
        return [p.ns.run("ip", *words.split()).stdout
                for words in ("-br link", "-4 route show table all", "-6 route show table all")]

    before = kernel()
    daemon = p.ns.spawn("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                        "--bounding-set=-all,+net_bind_service", "--inh-caps=+net_bind_service",
                        "--ambient-caps=+net_bind_service", net.program("4map6d"), "-c",
                        net.scratch("conf", IDENTITY + passive(2, 3)))
    source, sink = (p.connect(n).establish(65000 + n, f"192.0.2.{n}", more=bgp.graceful())
                    for n in (2, 3))
    ktap.equal(flags(sink), (True, True))
    with open(f"/proc/{daemon.pid}/status") as status:
        assert "CapEff:\t0000000000000400\n" in status.read()

    # It cannot tell a restart from a first start: paths go at once, and End-of-RIB last.
    sink.end_of_rib()
    for rule in (KEPT, GONE):
        source.announce([rule])
        ktap.equal(sink.read_update().announced, [bgp.nlri(*rule)])
    source.end_of_rib()
    assert sink.read_update().end_of_rib
    ktap.equal(kernel(), before, "links and routes")


net.main()
