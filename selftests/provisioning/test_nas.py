#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-nas between a scripted DHCPv6 client and a scripted RADIUS server.

    home [client or relay] --- access [nas] core --- aaa [server]
"""
import hashlib
import hmac
import pathlib
import select
import socket
import subprocess
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from nas_rig import (AAA, GOLD, NAS, SECRET, SILVER, Nas, attributes, bound, duid,  # noqa: E402
                     message, multicast, option, options, prefix, prefix64, radius, secret_file,
                     tlv, topology, u32)

SOLICIT, ADVERTISE, REQUEST, _, RENEW, REBIND, REPLY, RELEASE, _, RECONFIGURE, INFORM = range(1, 12)
USER = tlv(1, duid(1).hex().encode())
DEFAULT = f"default asm {SILVER[0]}"


class Rig:
    """Unless a test sets the timeout, no request is sent twice."""

    def __init__(self, config="", accounting=False, server=AAA):
        self.home, _, self.aaa = topology()
        self.access, self.accounting = (bound(self.aaa, server, port) for port in (1812, 1813))
        self.client, self.dac = bound(self.home, "::", 546), bound(self.aaa, AAA, 0)
        self.group = ("ff02::1:2", 547, 0, self.home.link("wan")["ifindex"])
        self.nas = Nas(config + ("" if "timeout" in config else "\ntimeout 60000"),
                       server + ("" if accounting else " accounting-port off"))

    def send(self, data):
        self.client.sendto(data, self.group)

    def asked(self):
        self.request, self.peer = self.access.recvfrom(4096)
        found = attributes(self.request)
        blank = self.request.replace(found[80], bytes(16))
        ktap.equal(found[80], hmac.digest(SECRET, blank, "md5"), "Message-Authenticator")
        return found

    def reply(self, attrs, code=2, **secrets):
        self.access.sendto(radius(code, self.request[1], self.request[4:20], attrs, **secrets),
                           self.peer)

    def answer(self, kind=REPLY):
        self.last = self.client.recv(4096)
        ktap.equal(self.last[0], kind, "message type")
        return options(self.last[4:])

    def ask(self, data, attrs=None, code=2):
        """With attrs, RADIUS must be asked. Without, no answer would come if it were."""
        self.send(data)
        if attrs is not None:
            self.asked()
            self.reply(attrs, code)
        found = self.answer(ADVERTISE if data[0] == SOLICIT else REPLY)
        ktap.equal(self.last[1:4], data[1:4], "transaction")
        return found

    def record(self):
        packet, peer = self.accounting.recvfrom(4096)
        ktap.equal(packet, radius(4, packet[1], bytes(16), packet[20:], mac_secret=None))
        self.accounting.sendto(radius(5, packet[1], packet[4:20], b"", mac_secret=None), peer)
        return attributes(packet)

    def order(self, attrs, code=43, ident=1):
        """Returns the reply's code and attributes."""
        packet = radius(code, ident, bytes(16), attrs)
        self.dac.sendto(packet, (NAS, 3799))
        reply = self.dac.recv(4096)
        signed = reply[:4] + packet[4:20] + reply[20:]
        found = attributes(reply)
        ktap.equal(reply[4:20], hashlib.md5(signed + SECRET).digest())
        ktap.equal(found[80], hmac.digest(SECRET, signed.replace(found[80], bytes(16)), "md5"))
        return reply[0], found


@ktap.test
def a_session_from_solicit_to_release():
    rig = Rig(DEFAULT, accounting=True)
    rig.send(message(SOLICIT, 1, option(25, u32(7) + bytes(8))))
    asked = rig.asked()
    ktap.equal((tlv(1, asked[1]), asked[32]), (USER, b"nas1"))
    ktap.equal(tlv(241, asked[241]), multicast(SILVER), "hint")
    rig.reply(multicast(GOLD) + tlv(25, b"class"))
    offer = rig.answer(ADVERTISE)
    ktap.equal((offer[1], offer[113]), (duid(1), prefix64(GOLD)))
    ktap.equal(offer[25], u32(7) + bytes(8) + option(13, b"\0\6"), "IA_PD")
    ours = option(2, offer[2])
    ktap.equal(rig.ask(message(REQUEST, 1, ours))[113], prefix64(GOLD))
    start = rig.record()
    ktap.equal((start[40], start[44], start[25]), (u32(1), asked[44], b"class"))
    ktap.equal(tlv(241, start[241]), multicast(GOLD))
    ktap.equal(rig.ask(message(RENEW, 1, ours))[113], prefix64(GOLD))
    rebind = message(REBIND, 1)
    ktap.equal(rig.ask(rebind, b"")[113], prefix64(SILVER), "default")
    ktap.equal(tlv(241, attributes(rig.request)[241]), multicast(GOLD), "hint")
    ktap.equal(rig.ask(rebind)[113], prefix64(SILVER), "answer to a retransmission")
    ktap.equal(rig.record()[40], u32(3))
    ktap.equal(rig.ask(message(RELEASE, 1, ours))[13], b"\0\0")
    stop = rig.record()
    ktap.equal((stop[40], stop[49]), (u32(2), u32(1)))


@ktap.test
def a_rebind_of_another_servers_lease_asks_radius_and_gets_no_reply():
    rig = Rig()
    rig.ask(message(INFORM, 1), multicast(GOLD))
    for client, code in ((1, 2), (2, 2), (3, 3)):
        rig.send(message(REBIND, client, option(25, u32(7) + bytes(8))))
        rig.asked()
        rig.reply(multicast(SILVER), code)
    rig.nas.logs("access-rejected")
    ktap.equal(rig.ask(message(INFORM, 1))[113], prefix64(SILVER))


@ktap.test
def a_reject_takes_away_even_the_default():
    rig = Rig(f"{DEFAULT}\nhint off")
    assert 113 in rig.ask(message(INFORM, 1), multicast(GOLD))
    assert 241 not in attributes(rig.request)
    assert 113 not in rig.ask(message(REBIND, 1), b"", code=3)
    assert 113 not in rig.ask(message(INFORM, 1), b"", code=11)


@ktap.test
def forged_replies_are_refused_and_the_true_one_is_taken():
    rig = Rig()
    rig.send(message(INFORM, 1))
    rig.asked()
    for secrets, why in (({"secret": b"guess", "mac_secret": b"guess"}, "authenticator is wrong"),
                         ({"mac_secret": None}, "has no Message-Authenticator"),
                         ({"mac_secret": b"guess"}, "Message-Authenticator is wrong")):
        rig.reply(multicast(SILVER), **secrets)
        rig.nas.logs(why)
    rig.reply(b"\x01\x01")
    rig.nas.logs("an attribute has an invalid length")
    rig.dac.sendto(radius(2, rig.request[1], rig.request[4:20], multicast(SILVER)), rig.peer)
    rig.nas.logs("radius-unexpected")
    rig.reply(multicast(GOLD))
    ktap.equal(rig.answer()[113], prefix64(GOLD))


@ktap.test
def layouts_of_the_attribute():
    def asm(value):
        return tlv(241, b"\x0b" + tlv(19, b"\0" + value))
    rig, good = Rig("draft-type 200"), prefix(SILVER[0])
    cases = [(asm(good + bytes(4)), SILVER), (tlv(200, prefix64(GOLD)), GOLD),
             (tlv(200, prefix64(GOLD)) + asm(good), SILVER),
             (tlv(241, b"\x0b" + tlv(99, b"new") + tlv(19, b"\0" + good)), SILVER),
             (tlv(145, prefix64(GOLD)), None), (asm(good + bytes(5)), None),
             (asm(good + u32(1)), None), (asm(good[:-1]), None), (asm(good) * 2, None),
             (asm(prefix("ff0e::/64")), None), (multicast((None, None, GOLD[2])), None),
             (tlv(241, b"\x0b\x13\x20"), None), (tlv(200, prefix64(GOLD)[:-1]), None)]
    for client, (attrs, wanted) in enumerate(cases):
        ktap.equal(rig.ask(message(INFORM, client), attrs).get(113), wanted and prefix64(wanted),
                   attrs.hex())
    ktap.equal(rig.nas.counter("prefixes-refused"), 8)


@ktap.test
def requests_are_repeated_and_fail_over():
    silent = bound(topology()[2], AAA, 1900)
    rig = Rig(f"timeout 200\nserver {AAA} port 1900 accounting-port off secret-file "
              f"{secret_file(b'another')}", server="192.0.2.2")
    ktap.equal(rig.ask(message(INFORM, 1), multicast(GOLD))[113], prefix64(GOLD))
    ktap.equal(len({silent.recv(4096) for _ in range(3)}), 1, "kinds of request")
    rig.send(message(INFORM, 2))
    ktap.wait_for(lambda: rig.asked()[1] == duid(2).hex().encode(), "second request")
    assert not select.select([silent], [], [], 0)[0], "the silent server was asked again"


@ktap.test
def more_requests_than_identifiers_queue():
    rig, held = Rig(), []
    rig.ask(message(INFORM, 1000), multicast(GOLD))
    for client in range(300):
        rig.send(message(INFORM, client))
        if client < 256:
            rig.asked()
            held.append(rig.request)
    ktap.equal(rig.ask(message(INFORM, 1000))[113], prefix64(GOLD), "a known client's answer")
    served = set()
    for rig.request in held:
        rig.reply(multicast(SILVER))
        served.add(rig.answer()[1])
        if len(held) < 300:
            rig.asked()
            held.append(rig.request)
    ktap.equal(served, set(map(duid, range(300))))


@ktap.test
def sessions_are_limited_and_end():
    rig = Rig("sessions 1", accounting=True)
    rig.ask(message(INFORM, 1), multicast(GOLD))
    rig.record()
    rig.send(message(INFORM, 2))
    rig.nas.logs("all 1 sessions are in use")
    ktap.equal(rig.order(USER + tlv(27, u32(1)))[0], 44)
    ktap.equal(rig.record()[49], u32(5), "cause")
    ktap.equal(rig.ask(message(INFORM, 2), multicast(GOLD))[32], u32(3600), "refresh time")
    rig.record()
    rig.nas.process.terminate()
    ktap.equal(rig.record()[49], u32(7), "cause")
    ktap.equal(rig.nas.process.wait(20), 0)


@ktap.test
def an_idle_session_expires():
    rig = Rig("lifetime 1", accounting=True)
    rig.ask(message(INFORM, 1), multicast(GOLD))
    ktap.equal([rig.record().get(49) for _ in range(2)], [None, u32(4)])


@ktap.test
def a_coa_is_whole_or_refused():
    rig = Rig()
    rig.ask(message(INFORM, 1), multicast(GOLD))
    session, new = tlv(44, attributes(rig.request)[44]), multicast(SILVER)
    for attrs, cause in ((USER + new + tlv(11, b"filter"), 401), (new, 402),
                         (USER + new + tlv(32, b"nas2"), 403), (USER * 2 + new, 404),
                         (USER + new + tlv(95, socket.inet_pton(socket.AF_INET6, AAA)), 403),
                         (USER + tlv(6, u32(17)), 405), (USER + multicast((GOLD[1],)), 407),
                         (USER + new + tlv(25, bytes(253)) * 5, 407),
                         (USER + new + tlv(44, b"other"), 503), (tlv(1, b"x") + new, 503)):
        code, found = rig.order(attrs)
        ktap.equal((code, found[101]), (45, u32(cause)), attrs.hex())
    for attrs in (new, tlv(49, b"\6"), tlv(25, bytes(253)) * 5):
        ktap.equal(rig.order(USER + attrs, code=40)[0], 42, attrs.hex())
    ktap.equal(rig.ask(message(INFORM, 1))[113], prefix64(GOLD))
    first = (session + new + tlv(33, b"proxy") + tlv(24, b"state") + tlv(55, u32(time.time())) +
             tlv(95, socket.inet_pton(socket.AF_INET6, NAS)))
    code, found = rig.order(first)
    ktap.equal((code, found[33], found[24]), (44, b"proxy", b"state"))
    ktap.equal(rig.ask(message(INFORM, 1))[113], prefix64(SILVER))
    ktap.equal(rig.order(USER + multicast(GOLD), ident=2)[0], 44)
    rig.dac = bound(rig.aaa, AAA, 0)
    ktap.equal(rig.order(first), (code, found), "answer to a duplicate")
    ktap.equal(rig.ask(message(INFORM, 1))[113], prefix64(GOLD))
    ktap.equal([rig.order(USER, code=40, ident=ident)[0] for ident in (3, 3, 4)], [41, 41, 42])


@ktap.test
def a_doubtful_coa_gets_no_answer():
    rig = Rig()
    rig.ask(message(INFORM, 1), multicast(GOLD))
    stranger = bound(rig.aaa, "2001:db8:a::3", 0)
    for sock, more, secrets, why in (
            (stranger, b"", {}, "2001:db8:a::3 is not a configured server"),
            (rig.dac, b"", {"secret": b"guess"}, "authenticator is wrong"),
            (rig.dac, b"", {"mac_secret": None}, "no Message-Authenticator"),
            (rig.dac, tlv(55, u32(time.time() - 400)), {}, "Event-Timestamp is not current")):
        sock.sendto(radius(43, 1, bytes(16), USER + multicast(SILVER) + more, **secrets),
                    (NAS, 3799))
        rig.nas.logs(why)
    ktap.equal(rig.ask(message(INFORM, 1))[113], prefix64(GOLD))
    assert not select.select([stranger, rig.dac], [], [], 0)[0]


@ktap.test
def a_coa_reconfigures_a_client_that_accepts_it():
    rig = Rig()
    auth = rig.ask(message(INFORM, 1, option(20)), multicast(GOLD))[11]
    ktap.equal((auth[:3], auth[11]), (b"\3\1\0", 1))
    rig.order(USER + multicast(SILVER))
    found = rig.answer(RECONFIGURE)
    digest = found[11][12:]
    ktap.equal((rig.last[1:4], found[19], found[11][11]), (bytes(3), bytes([INFORM]), 2))
    ktap.equal(digest, hmac.digest(auth[12:], rig.last.replace(digest, bytes(16)), "md5"))
    assert found[11][3:11] > auth[3:11]


@ktap.each(("interface-id", option(18, b"port 7"), b"port 7"),
           ("remote-id", option(37, u32(3561) + b"\0\xff"), b"0x00ff"),
           ("subscriber-id", option(38, b"alice"), b"alice"),
           ("link-layer", option(79, b"\0\1ABCDEF"), b"414243444546"))
def a_relay_names_the_user(source, added, user):
    rig = Rig(f"user-name {source}\nrelay 2001:db8:b::/126\n"
              f"password-file {secret_file(b'shared')}")
    relay, peers = bound(rig.home, "::", 547), bytes(range(32))
    inner = b"\x0c\0" + peers + added + option(9, message(INFORM, 1))
    outer = b"\x0c\1" + peers + option(18, b"outer") + option(9, inner)
    relay.sendto(outer, rig.group)
    rig.nas.logs("dhcp-unknown-relay")
    rig.send(message(INFORM, 1))
    rig.nas.logs("dhcp-no-user")
    relay.sendto(outer, ("2001:db8:b::1", 547))
    asked = rig.asked()
    pad = hashlib.md5(SECRET + rig.request[4:20]).digest()
    ktap.equal(asked[1], user)
    ktap.equal(bytes(a ^ b for a, b in zip(asked[2], pad)), b"shared" + bytes(10), "password")
    rig.reply(multicast(GOLD))
    data = relay.recv(4096)
    for hops in (1, 0):
        ktap.equal(data[:34], bytes([13, hops]) + peers)
        data = options(data[34:])[9]
    ktap.equal(options(data[4:])[113], prefix64(GOLD))


@ktap.test
def invalid_and_foreign_messages_reach_no_server():
    rig = Rig()
    for data in (message(REQUEST, 1), message(INFORM, 1, option(3, bytes(12))), b"\1",
                 message(INFORM, 1)[:-1], message(INFORM, 1, option(99, bytes(5000))),
                 message(RENEW, 1, option(2, duid(9))), b"\x0b\0\0\1" + option(1, duid(1))):
        rig.send(data)
    rig.client.sendto(message(INFORM, 1), ("2001:db8:b::1", 547))
    ktap.wait_for(lambda: rig.nas.counter("dhcp-invalid") == 6, "six invalid messages")
    ktap.equal(rig.nas.counter("dhcp-not-ours"), 2)
    assert not select.select([rig.access, rig.client], [], [], 0)[0]


@ktap.test
def an_interface_may_come_late():
    rig = Rig("interface late")
    rig.nas.logs("interface late: waiting for it")
    net.cable(rig.home, "late", topology()[1], "late")
    rig.nas.logs("interface late: listening")
    rig.group = (*rig.group[:3], rig.home.link("late")["ifindex"])
    ktap.equal(rig.ask(message(INFORM, 1), multicast(GOLD))[113], prefix64(GOLD))


@ktap.test
def the_configuration_is_checked():
    def check(text):
        return subprocess.run([net.program("4map6-nas"), "-n", "-c", "-"], input=text, text=True,
                              capture_output=True)
    good = (net.ROOT / "dist/examples/nas.cfg").read_text().replace(
        "/etc/4map6/radius.secret", str(secret_file()))
    ktap.equal(check(good).returncode, 0)
    for text, why in (("server ::1 secret hunter2", "expected secret-file"),
                      ("server ::1 secret-file /nowhere", "/nowhere: No such file"),
                      (f"server ::1 secret-file {secret_file(b'')}", "a line of 1 to 256"),
                      (f"server ::1 secret-file {secret_file(b'x' * 257)}", "a line of 1 to 256"),
                      (f"default ssm {GOLD[1]}", "needs a unicast prefix"),
                      ("tries 0", ":1: tries: expected a number"), ("", "no server")):
        done = check(text)
        assert done.returncode == 2 and why in done.stderr and "hunter2" not in done.stderr, done


net.main()
