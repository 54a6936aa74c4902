#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What an operator controls a session with, and what guards it.

    4map6d ::1 ---- 2001:db8:12::/64, 10.0.12.0/24 ---- ::2 scripted peer
"""
import itertools
import socket
import struct

from speaker import BLOCK, HERE, IDENTITY, OWN, VIA, Speaker, address, bgp, ktap, net, passive

PEER = passive(2).strip()
TCP_MD5SIG, IP_MINTTL, IPV6_MINHOPCOUNT = 14, 21, 73
TRANSPORTS = (("ipv6", HERE, address(2)), ("ipv4", "10.0.12.1", "10.0.12.2"))


def far_socket(pe, here, password=None, ttl=None):
    """With a ttl, it also takes nothing but 255."""
    six = ":" in here
    family = socket.AF_INET6 if six else socket.AF_INET
    sock = pe.far.socket(family, socket.SOCK_STREAM)
    if password:
        name = struct.pack("=H6x" if six else "=H2x", family) + socket.inet_pton(family, here)
        sock.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG,
                        struct.pack("=128s2xH4x80s", name, len(password), password.encode()))
    if ttl:
        level = socket.IPPROTO_IPV6 if six else socket.IPPROTO_IP
        sock.setsockopt(level, socket.IPV6_UNICAST_HOPS if six else socket.IP_TTL, ttl)
        sock.setsockopt(level, IPV6_MINHOPCOUNT if six else IP_MINTTL, 255)
    return sock


def dial(pe, here, there, **options):
    sock = far_socket(pe, here, **options)
    sock.bind((there, 0))
    sock.connect((here, 179))
    return bgp.Peer(sock)


def answer(pe, here, there, **options):
    sock = far_socket(pe, here, **options)
    sock.bind((there, 179))
    sock.listen()
    return bgp.Peer(sock.accept()[0])


def kernel_count(pe, name):
    names, values = pe.ns.run("cat", "/proc/net/netstat").stdout.splitlines()[:2]
    return int(dict(zip(names.split(), values.split()))[name])


@ktap.test
def route_refresh_both_ways():
    pe = Speaker().start(passive(2, 3) + "rule add 192.0.2.0/24 local")
    assert "no session" in pe.ns.ctl(f"peer refresh {address(2)}", check=False).stderr
    peer, _ = pe.session(more=bgp.capability(2)), pe.session(3)
    peer.read_table()
    # A family that was not negotiated is ignored, and so is the reserved octet.
    peer.send(bgp.route_refresh(1, 1), bgp.message(bgp.ROUTE_REFRESH, b"\0\2\7\xf1"))
    ktap.equal(peer.read_update().announced, [bgp.nlri(OWN, "192.0.2.0/24")])
    pe.ns.ctl(f"peer refresh {address(2)}")
    ktap.equal(peer.expect(bgp.ROUTE_REFRESH), bytes.fromhex("000200f1"))
    assert "does not offer" in pe.ns.ctl(f"peer refresh {address(3)}", check=False).stderr
    peer.send(bgp.message(bgp.ROUTE_REFRESH, b"\0\2\0"))
    ktap.equal(peer.notification(), (1, 2, b"\0\x16"))


@ktap.test
def a_disabled_peer_keeps_its_place_and_gets_no_session():
    pe = Speaker()
    listener = bgp.Listener(pe.far)
    pe.start(f"peer add {address(2)} as 65002")
    peer = listener.accept().establish(65002, "192.0.2.2")
    peer.announce([(VIA, BLOCK)])
    pe.wait_via(VIA)
    pe.ns.ctl(f"peer disable {address(2)} message soon")
    ktap.equal(peer.notification(), (6, 2, b"\4soon"))
    pe.wait_learnt(set())
    for command in "config reload", f"peer reset {address(2)}", f"peer disable {address(2)}":
        pe.ns.ctl(command)
        ktap.equal(pe.connect().read(), None, f'the answer after "{command}"')
    shown = pe.shown()
    ktap.equal([shown[key] for key in ("state", "disabled", "sessions")], ["idle", True, 1])
    assert "peer-down" not in pe.ns.ctl("doctor", check=False).stdout
    assert "no such peer" in pe.ns.ctl(f"peer enable {address(3)}", check=False).stderr
    pe.ns.ctl(f"peer enable {address(2)}")
    listener.accept().establish(65002, "192.0.2.2")
    pe.wait(2, lambda now: now["sessions"] == 2 and "disabled" not in now)


@ktap.test
def shutdown_messages_are_sent():
    pe = Speaker().start(PEER)
    longest = "é" * 127 + "."
    for verb, text, want in (("reset", [], (6, 4, b"")),
                             ("reset", ["message", longest], (6, 4, b"\xff" + longest.encode())),
                             ("del", ["message", "back at 5"], (6, 2, b"\x09back at 5"))):
        peer = pe.session()
        pe.wait(2, lambda shown: shown["state"] == "established")
        for bad, why in ((longest + ".", "255"), ("\udcff", "UTF-8")):
            done = pe.ns.run(net.program("4map6"), "peer", verb, address(2), "message", bad,
                             check=False)
            assert done.returncode and why in done.stderr, done
        pe.ns.run(net.program("4map6"), "peer", verb, address(2), *text)
        ktap.equal(peer.notification(), want)


@ktap.test
def shutdown_messages_are_shown_escaped():
    pe = Speaker().start(PEER)
    for data, shown in ((b"\x08a\x1b[2J\n\0\xff", r"a\x1b[2J\x0a \xff"),
                        (b"\x09short", "cut short"), (b"\xff" + b"x" * 255, "x" * 255)):
        peer = pe.session()
        peer.send(bgp.message(bgp.NOTIFICATION, b"\6\2" + data))
        ktap.wait_for(lambda: shown in pe.ns.ctl("peer show").stdout, shown)
    assert "\x1b" not in pe.daemon.log()


@ktap.each(*TRANSPORTS)
def md5(_, here, there):
    secret = "s3cret" + "x" * 74
    pe = Speaker().start(f"peer add {there} as 65002 passive password {secret}\n{passive(3)}")
    for password, counter in ((None, "TCPMD5NotFound"), ("wrong", "TCPMD5Failure")):
        with far_socket(pe, here, password) as sock:
            sock.bind((there, 0))
            sock.setblocking(False)
            sock.connect_ex((here, 179))
            ktap.wait_for(lambda: kernel_count(pe, counter), counter)
    dial(pe, here, there, password=secret).establish(65002, "192.0.2.2")
    pe.session(3)

    assert secret in pe.ns.ctl("config show").stdout
    for command in ("peer show", "-j peer show", "config show"):
        out = pe.ns.run("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                        net.program("4map6"), *command.split()).stdout
        assert there in out and "s3cret" not in out, out
    done = pe.ns.ctl(f"peer add {address(4)} as 65004 password {secret}x", check=False)
    assert done.returncode and "s3cret" not in done.stderr + pe.daemon.log(), done

    pe.ns.ctl(f"peer del {there}")
    pe.ns.ctl(f"peer add {there} as 65002 passive")
    dial(pe, here, there).establish(65002, "192.0.2.2")
    pe.ns.ctl(f"peer del {there}")
    pe.ns.ctl(f"peer add {there} as 65002 password other")
    answer(pe, here, there, password="other").establish(65002, "192.0.2.2")


@ktap.each(*TRANSPORTS)
def ttl_security(_, here, there):
    pe = Speaker().start(f"peer add {there} as 65002 ttl-security 2")
    ktap.equal(dial(pe, here, there, ttl=253).read(), None, "the answer from three hops away")
    for connect in (dial, answer):
        before = kernel_count(pe, "TCPMinTTLDrop")
        peer = connect(pe, here, there, ttl=254).establish(65002, "192.0.2.2")
        option = ((socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS) if ":" in here else
                  (socket.IPPROTO_IP, socket.IP_TTL))
        peer.sock.setsockopt(*option, 253)
        peer.announce([(VIA, BLOCK)])
        ktap.wait_for(lambda: kernel_count(pe, "TCPMinTTLDrop") > before, "dropped segment")
        ktap.equal(pe.learnt(), set())
        peer.sock.setsockopt(*option, 254)
        pe.wait_via(VIA)
        pe.ns.ctl(f"peer reset {there}")


@ktap.test
def prefix_limit():
    pe = Speaker().start(f"{PEER} max-prefixes 2")
    rules = [(VIA, f"198.51.{n}.0/24") for n in range(3)]
    peer = pe.session(more=bgp.graceful())
    peer.announce(rules[:2])
    peer.announce(rules[:2], path=[65002, 65009])
    pe.wait_learnt(rules[:2])
    peer.announce(rules[2:])
    ktap.equal(peer.notification()[:2], (6, 1))
    ktap.equal((pe.learnt(), pe.shown()["state"]), (set(), "idle"))
    assert "max-prefixes is 2" in pe.shown()["last_error"]
    ktap.equal(pe.connect().read(), None, "the answer while idle")
    pe.ns.ctl(f"peer reset {address(2)}")
    pe.session()


@ktap.test
def a_peer_that_never_reads_is_dropped():
    pe = Speaker()
    pe.ns.sysctl({"ipv4.tcp_wmem": "4096 4096 4096"})
    pe.far.sysctl({"ipv4.tcp_rmem": "4096 4096 4096"})
    rules = "".join(f"rule add 11.{n >> 8}.{n & 255}.0/24 local\n" for n in range(5000))
    pe.ns.daemon(f"{IDENTITY}prefix add {OWN}\n{PEER}\n{rules}", speed=100)
    pe.connect().send(bgp.open_message(65002, "192.0.2.2", hold=0), bgp.message(bgp.KEEPALIVE))
    pe.wait(2, lambda shown: "send hold timer expired (8/0)" in shown.get("last_error", ""))


@ktap.test
def a_peer_that_reads_slowly_is_kept():
    """It reads too little for the socket to be writable, and changes keep the socket full."""
    pe = Speaker()
    pe.ns.sysctl({"ipv4.tcp_wmem": "4096 1000000 1000000"})
    pe.far.sysctl({"ipv4.tcp_rmem": "4096 16384 16384"})
    rules = "".join(f"rule add {11 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24 local\n"
                    for n in range(150000))
    pe.ns.daemon(f"{IDENTITY}prefix add {OWN}\n{PEER}\n{rules}", speed=100)
    peer = pe.connect()
    peer.send(bgp.open_message(65002, "192.0.2.2", hold=0), bgp.message(bgp.KEEPALIVE))
    pe.wait(2, lambda shown: shown["state"] == "established")
    verbs = itertools.cycle(("add 10.0.0.0/8 local", "del 10.0.0.0/8"))

    def past_the_send_hold_time(shown):
        assert shown["state"] == "established", shown
        pe.ns.ctl(f"rule {next(verbs)}")
        peer.sock.recv(4000)
        return shown["uptime"] > 520
    pe.wait(2, past_the_send_hold_time)


@ktap.each(("srv6", "srv6", *TRANSPORTS[0][1:], True),
           ("ipv4 over IPv6", "ipv4", *TRANSPORTS[0][1:], True),
           ("ipv4 over IPv4", "ipv4", *TRANSPORTS[1][1:], False))
def extended_next_hop(_, family, here, there, offered):
    pe = Speaker().start(f"peer add {there} as 65002 passive family 4map6 family {family}")
    peer = dial(pe, here, there).establish(65002, "192.0.2.2", more=bgp.multiprotocol(1, 1))
    assert (1, bytes.fromhex("00010001")) in peer.open.capabilities
    ktap.equal(dict(peer.open.capabilities).get(5),
               bytes.fromhex("000100010002") if offered else None)


@ktap.test
def no_capabilities_mean_ipv4_unicast():
    pe = Speaker().start("peer add 10.0.12.2 as 65002 passive family 4map6 family ipv4")
    peer = bgp.connect(pe.far, "10.0.12.1").establish(65002, "192.0.2.2", parameters=b"")
    ktap.equal(peer.expect(bgp.UPDATE), bytes(4), "End-of-RIB")
    ktap.equal({one["family"]: one["negotiated"] for one in pe.ns.query("peer show")[0]["channel"]},
               {"4map6": False, "ipv4": True})


net.main()
