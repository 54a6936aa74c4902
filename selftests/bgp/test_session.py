#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""How sessions start, last and end.

    4map6d ::1 ---- 2001:db8:12::/64, 10.0.12.0/24 ---- ::2 scripted peer, or a second 4map6d
"""
import socket

from speaker import BLOCK, HERE, IDENTITY, OWN, VIA, Speaker, address, bgp, ktap, net, passive

ACTIVE = f"peer add {address(2)} as 65002"
KEEPALIVE = bgp.message(bgp.KEEPALIVE)


@ktap.test
def passive_session_and_its_report():
    pe = Speaker().start(passive(2))
    peer = pe.session(hold=30)
    offered = [(1, "000200f1"), (2, ""), (64, "001e 0002f100"), (65, "0000fde9")]
    ktap.equal(peer.open, (4, 65001, 90, "192.0.2.100",
                           [(code, bytes.fromhex(value)) for code, value in offered]))
    ktap.equal(peer.expect(bgp.UPDATE), bytes.fromhex("0000 0006 800f03 0002f1"), "End-of-RIB")
    peer.announce([(VIA, BLOCK)])
    peer.end_of_rib()
    pe.wait(2, lambda shown: shown["end_of_rib"])
    want = {"state": "established", "router_id": "192.0.2.2", "negotiated_hold_time": 30,
            "paths_received": 1, "updates_received": 2, "updates_sent": 1, "family": ["4map6"]}
    shown = pe.shown()
    ktap.equal({key: shown[key] for key in want}, want)

    peer.send(bgp.message(bgp.NOTIFICATION, b"\6\4"))
    pe.wait_learnt([])
    ktap.equal(pe.shown()["last_error"], "received administrative reset (6/4)")


@ktap.test
def connects_from_its_source_until_the_peer_answers():
    pe = Speaker().start(f"{ACTIVE} port 1179 source {address(9)}")
    pe.wait(2, lambda shown: "cannot connect" in shown.get("last_error", ""))
    pe.ns.ip(f"addr add {address(9)}/64 dev eth0")
    listener = bgp.Listener(pe.far, port=1179)
    for _ in range(2):
        peer = listener.accept().establish(65002, "192.0.2.2")
        ktap.equal(peer.sock.getpeername()[0], address(9))
        peer.close()
    ktap.equal(pe.connect().read(), None, "the answer at another address")


@ktap.test
def ipv4_transport():
    pe = Speaker().start("peer add 10.0.12.2 as 65002 passive\nrule add 192.0.2.0/24 local")
    peer = bgp.connect(pe.far, "10.0.12.1").establish(65002, "192.0.2.2")
    ktap.equal(peer.read_table()[OWN, "192.0.2.0/24"].attributes[bgp.MP_REACH][4:20],
               socket.inet_pton(socket.AF_INET6, "::ffff:10.0.12.1"), "next hop")
    peer.announce([(VIA, BLOCK)])
    pe.wait_via(VIA)


@ktap.test
def listens_only_for_configured_peers():
    pe = Speaker().start("")
    assert ":179" not in pe.ns.run("ss", "-ltn").stdout
    pe.ns.ctl(passive(2))
    ktap.equal(pe.connect(3).read(), None, "the answer to a stranger")
    peer = pe.session()
    peer.announce([(VIA, BLOCK)])
    pe.wait_via(VIA)
    pe.ns.ctl(f"peer del {address(2)}")
    ktap.equal(peer.notification(), (6, 3, b""))
    ktap.equal(pe.learnt(), set())
    assert ":179" not in pe.ns.run("ss", "-ltn").stdout


def listens(pe, port):
    return f":{port} " in pe.ns.run("ss", "-ltn").stdout


@ktap.test
def a_port_that_is_freed_later_is_taken():
    def findings():
        return [(one["severity"], one["fix"]) for one in pe.ns.query("doctor")
                if one["check"] == "bgp-port"]
    pe = Speaker()
    other = pe.ns.socket(socket.AF_INET6, socket.SOCK_STREAM)
    other.bind(("::", 179))
    other.listen()
    pe.start(f"{ACTIVE}\npeer add {address(3)} as 65003 password secret")
    ktap.equal(pe.ns.query("status")["bgp_not_listening"], 179)
    pe.ns.ctl("status")
    ktap.equal(findings(), [("warning", "ss -ltnp sport = 179")])
    other.close()
    ktap.wait_for(lambda: "bgp_not_listening" not in pe.ns.query("status"), "listener")
    ktap.equal(findings(), [])
    pe.session()
    assert "md5keys" in pe.ns.run("ss", "-ltni").stdout


@ktap.test
def the_port_can_change_under_a_session():
    pe = Speaker().start("set bgp-port 1179\n" + passive(2, 3))
    assert listens(pe, 1179) and not listens(pe, 179)
    pe.ns.ctl("set del bgp-port")
    assert listens(pe, 179) and not listens(pe, 1179)
    peer = pe.session()
    pe.ns.ctl("set bgp-port 1179")
    peer.announce([(VIA, BLOCK)])
    pe.wait_via(VIA)


@ktap.test
def too_many_passwords_name_the_limit():
    pe = Speaker().start("")
    if pe.ns.sh("echo 20480 > /proc/sys/net/core/optmem_max", check=False).returncode:
        raise ktap.Skip("needs a kernel with net.core.optmem_max for each namespace")
    done = pe.ns.ctl("-batch -", check=False, input="".join(
        f"peer add {address(n)} as 65002 passive password secret\n" for n in range(2, 400)))
    assert "net.core.optmem_max" in done.stderr, done.stderr
    assert len(pe.ns.query("peer show")) >= 20480 // 200


@ktap.each(("lower", "192.0.2.2", False), ("higher", "192.0.2.200", True),
           ("equal", "192.0.2.100", True))
def collision(_, router_id, keeps_inbound):
    pe = Speaker()
    listener = bgp.Listener(pe.far)
    pe.start(ACTIVE)
    outbound, inbound = listener.accept(), pe.connect()
    outbound.send(bgp.open_message(65002, router_id))
    outbound.expect(bgp.KEEPALIVE, skip=[bgp.OPEN])
    inbound.send(bgp.open_message(65002, router_id))
    winner, loser = (inbound, outbound) if keeps_inbound else (outbound, inbound)
    ktap.equal(loser.notification(), (6, 7, b""))
    winner.send(KEEPALIVE)
    pe.wait(2, lambda shown: shown["state"] == "established")

    late = pe.connect()
    late.send(bgp.open_message(65002, router_id))
    ktap.equal(late.notification(), (6, 7, b""))
    ktap.equal((pe.shown()["state"], pe.shown()["sessions"]), ("established", 1))


@ktap.test
def hold_timer_ends_only_the_silent_session():
    pe = Speaker().start(passive(2, 3, 4))
    untimed, _, silent = pe.session(4, hold=0), pe.session(3, hold=3), pe.session(
        2, hold=3, keepalives=False)
    silent.read_table()
    silent.expect(bgp.KEEPALIVE)
    ktap.equal(silent.notification(), (4, 0, b""))
    ktap.equal([pe.shown(n)["state"] for n in (2, 3, 4)], ["active", "established", "established"])
    untimed.read_table()
    ktap.equal(pe.shown(4)["messages_sent"], 3, "OPEN, one KEEPALIVE and End-of-RIB")


@ktap.each(("new", True), ("old", False))
def four_octet_asn(_, as4):
    asn = 4200000002 if as4 else 65002
    pe = Speaker().start(f"peer add {address(2)} as {asn} passive\nrule add 192.0.2.0/24 local",
                         identity="set asn 4200000001\nset router-id 192.0.2.100\n")
    peer = pe.session(asn=asn, as4=as4)
    ktap.equal(peer.open.asn, bgp.AS_TRANS)
    sent, wide = peer.read_table()[OWN, "192.0.2.0/24"].attributes, bytes.fromhex("0201fa56ea01")
    ktap.equal((sent[bgp.AS_PATH], sent.get(bgp.AS4_PATH)),
               (wide, None) if as4 else (bytes.fromhex("02015ba0"), wide))

    # Only an old speaker's AS4_PATH counts, and this one shows a loop.
    peer.send(bgp.update(bgp.reach(bgp.nlri(VIA, "203.0.113.0/24")) +
                         bgp.path_attributes([asn, bgp.AS_TRANS], as4) +
                         bgp.attribute(0xc0, bgp.AS4_PATH, wide) + bgp.mapping_attribute(96)))
    peer.announce([(VIA, BLOCK)])
    pe.wait_learnt([(VIA, BLOCK)] + [(VIA, "203.0.113.0/24")] * as4)


@ktap.test
def settings_reset_sessions():
    pe = Speaker().start(passive(2) + "rule add 192.0.2.0/24 local")
    for change in ("asn 65009", "router-id 192.0.2.9", "bgp-attribute 254", "bgp-safi 242"):
        peer = pe.session()
        pe.ns.ctl(f"set {change}")
        ktap.equal(peer.notification(), (6, 6, b""), change)
    peer = pe.session(safi=242)
    sent = peer.read_update().attributes
    ktap.equal((peer.open.asn, peer.open.router_id, sent[bgp.MP_REACH][2], 254 in sent),
               (65009, "192.0.2.9", 242, True))


@ktap.test
def down_says_why_and_a_signal_just_closes():
    pe = Speaker().start(passive(2))
    peer = pe.session()
    peer.read_table()
    ktap.equal(pe.daemon.stop(), 0)
    ktap.equal(peer.read(), None)
    peer = pe.start(passive(2)).session()
    pe.ns.ctl("down")
    ktap.equal(peer.notification(), (6, 2, b""))


@ktap.test
def refusals_name_the_cause():
    pe = Speaker().start("", identity="")

    def refused(command, words):
        done = pe.ns.ctl(command, check=False)
        assert done.returncode == 2 and words in done.stderr, (command, done)

    refused(ACTIVE, "set asn")
    pe.ns.ctl("set asn 65001")
    refused(ACTIVE, "set router-id")
    pe.ns.ctl("set router-id 192.0.2.100")
    refused(f"{ACTIVE} family srv6 family ipv4", "both IPv4 unicast")
    refused(f"{ACTIVE} reflector-client", "our own AS")
    refused(f"peer reset {address(2)}", "no such peer")
    refused(f"{ACTIVE} hold-time 2", "at least 3")
    refused(f"{ACTIVE} source 10.0.12.1", "same IP version")
    refused("peer add fe80::2 as 65002", "link-local")
    refused(f"peer del {address(2)}", "no such peer")
    refused("set bgp-attribute 25", "COMMUNITIES")
    pe.ns.ctl(ACTIVE)
    refused(ACTIVE, "already exists")

    for config, code in ((ACTIVE, 2), (f"{ACTIVE}\n{IDENTITY}", 0)):
        done = pe.ns.run(net.program("4map6d", True), "-n", "-c", net.scratch("conf", config),
                         check=False)
        ktap.equal(done.returncode, code, done.stderr)


@ktap.each(("external", 65002), ("internal", 65001))
def two_daemons(_, asn):
    pe = Speaker().start(f"peer add {address(2)} as {asn}\nrule add 192.0.2.0/24 local")
    pe.far.ip(f"route add {OWN} via {HERE}")
    pe.far.daemon(f"set asn {asn}\nset router-id 192.0.2.2\nprefix add {VIA}\n"
                  f"rule add {BLOCK} local\npeer add {HERE} as 65001 source {address(2)}\n", True)
    pe.wait_via(VIA)
    ktap.wait_for(lambda: (pe.far.query("rule get 192.0.2.1") or {}).get("via") == OWN, "far rule")
    pe.far.ctl(f"rule del {BLOCK}")
    pe.wait_learnt([])


net.main()
