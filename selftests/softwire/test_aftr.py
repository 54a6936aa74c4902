#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The DS-Lite AFTR, in the network of access.py.

  h1 -- ce1 --+
              access -- relay -- server
  h2 -- ce2 --+           +----- office, 192.168.1.10 like h1 and h2

Each B4 is a few lines of Python on a TUN device, so that a test can move it and forge its packets.
"""
import fcntl
import os
import pathlib
import select
import signal
import socket
import struct
import sys
import threading

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
import access  # noqa: E402
from access import PRIVATE, RELAY, SERVER, SHARED  # noqa: E402
from diagnosis import rig  # noqa: E402
from lib import ktap, net, traffic  # noqa: E402

TUNSETIFF, TUN_NO_PI, IP_MTU_DISCOVER, IP_MTU, IPV6_FREEBIND = 0x400454ca, 0x1001, 10, 14, 78
CLOSED = 9


class B4:
    def __init__(self, ce):
        self.ce, self.host, self.address = ce, ce.host, ce.address
        with ce.ns.entered():
            self.tun = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(self.tun, TUNSETIFF, struct.pack("16sH", b"soft", TUN_NO_PI))
        self.sock = ce.ns.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_IPIP)
        self.sock.setsockopt(socket.IPPROTO_IPV6, IPV6_FREEBIND, 1)
        self.sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        self.sock.setsockopt(socket.SOL_SOCKET, traffic.SO_RCVBUFFORCE, 1 << 22)
        ce.ns.ip(f"link set soft up\nroute add default dev soft\n"
                 f"route add local {ce.prefix} dev lo")
        # Once tunnel6 is loaded, the kernel answers what no tunnel of its own takes, though the
        # raw socket has it. The AFTR relays that error, and it ends a server's handshake.
        ce.ns.run("nft", "add table ip6 b4; add chain ip6 b4 out"
                  " { type filter hook output priority 0; }; add rule ip6 b4 out"
                  " icmpv6 type destination-unreachable icmpv6 code port-unreachable drop")
        threading.Thread(target=self._serve, daemon=True).start()

    def at(self, number):
        return self.ce.prefix.replace("00::/56", f"{number:02x}::1")

    def send(self, packet, source=None):
        info = socket.inet_pton(socket.AF_INET6, source or self.address) + bytes(4)
        self.sock.sendmsg([packet], [(socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, info)], 0,
                          (RELAY, 0))

    def _serve(self):
        while True:
            try:
                ready = select.select([self.tun, self.sock], [], [])[0]
                if self.tun in ready and (packet := os.read(self.tun, 1 << 16))[0] >> 4 == 4:
                    self.send(packet)
                if self.sock in ready:
                    packet, [(_, _, info)], _, _ = self.sock.recvmsg(1 << 16, 64)
                    if info[:16] == socket.inet_pton(socket.AF_INET6, self.address):
                        os.write(self.tun, packet)
            except (OSError, ValueError):
                if self.sock.fileno() < 0:
                    return


@ktap.shared
def network():
    made = access.Network("ds-lite", hook="tc", offload=True, sanitized=True)
    made.b4s = [B4(ce) for ce in made.ces]
    # A raw socket would hand on unfinished checksums as they are: the module's, and GRO's.
    for ce in made.ces:
        made.access.run("ethtool", "-K", ce.name, "tx", "off")
        ce.ns.run("ethtool", "-K", "wan", "gro", "off")
    made.office = net.Namespace("office")
    net.cable(made.office, "eth0", made.relay.ns, "office")
    made.relay.ns.ip("addr add 192.168.1.254/24 dev office")
    made.office.ip(f"addr add {PRIVATE}/24 dev eth0\naddr add 192.168.1.77/24 dev eth0\n"
                   "route add default via 192.168.1.254")
    made.relay.start("rule add 0.0.0.0/0 local\n"
                     "interface add access hook tc\ninterface add inet hook tc\n")
    return made


def aftr(options="", pool=SHARED):
    made = network()
    if "max-subscribers" not in options:
        options += " max-subscribers 64"  # the table is then quick to load in a guest
    made.relay.ns.ctl(f"aftr add {RELAY} pool {pool} {options}")
    ktap.defer(made.relay.ns.ctl, f"aftr del {RELAY}")
    ktap.defer(access.wait_tcp_closed, made.server, *(b4.host for b4 in made.b4s))
    for b4 in made.b4s:
        b4.address = b4.ce.address
    return made.relay, made.server, *made.b4s


def subscribers(relay):
    return {one["prefix"]: one for one in relay.ns.query("subscriber show")}


def nat_count(relay, name):
    return relay.ns.query("aftr show")[0][name]


def kernel_count(ns, name):
    return int(ns.run("nstat", "-asz", name).stdout.split()[-2])


def counted(count, action):
    before = count()
    action()
    ktap.wait_for(lambda: count() > before, "counted drop")


def dropped(relay, reason, action):
    counted(lambda: relay.count(reason), action)


def udp_socket(ns, address="", port=0):
    sock = ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, 0)
    sock.bind((address, port))
    return sock


def silent(sock):
    return not select.select([sock], [], [], 0)[0]


def flow(b4, service, port=0):
    """A host's socket that has reached the service, and its public address and port."""
    sock = udp_socket(b4.host, port=port)
    sock.sendto(b"hello", service.getsockname())
    data, public = service.recvfrom(99)
    ktap.equal(data, b"hello")
    return sock, public


def connection(b4, server):
    listener = server.socket(socket.AF_INET, socket.SOCK_STREAM)
    listener.bind((SERVER, 0))
    listener.listen()
    client = b4.host.socket(socket.AF_INET, socket.SOCK_STREAM)
    client.connect(listener.getsockname())
    peer = listener.accept()[0]
    peer.settimeout(20)
    ktap.defer(peer.close)
    return client, peer


def converse(client, peer):
    for sender, receiver in ((client, peer), (peer, client)):
        sender.send(b"words")
        ktap.equal(receiver.recv(9), b"words")


def ip4(payload, source=PRIVATE, to=SERVER, frag=0):
    head = struct.pack("!BBHHHBBH4s4s", 0x45, 0, 20 + len(payload), 7, frag, 64, 17, 0,
                       socket.inet_aton(source), socket.inet_aton(to))
    check = 0xffff - sum(struct.unpack("!10H", head)) % 0xffff
    return head[:10] + struct.pack("!H", check) + head[12:] + payload


def udp(port=CLOSED, data=b"", source_port=4000):
    return struct.pack("!4H", source_port, port, 8 + len(data), 0) + data


@ktap.test
def subscribers_with_one_private_address_and_port_stay_apart():
    relay, server, *b4s = aftr()
    service = udp_socket(server, SERVER)
    flows = [flow(b4, service, 5000) for b4 in b4s]
    assert flows[0][1] != flows[1][1]
    for sock, public in flows:
        ktap.equal(public[0], SHARED)
        service.sendto(str(public).encode(), public)
        ktap.equal(sock.recv(99), str(public).encode())
    for b4 in b4s:
        traffic.ping(b4.host, SERVER)
        ktap.equal(traffic.tcp(b4.host, server, SERVER, 1 << 18), SHARED)
        traffic.udp(b4.host, server, SERVER)
        ktap.equal(kernel_count(b4.host, "TcpInCsumErrors"), 0, "bad checksums")
    ktap.equal({prefix: one["b4"] for prefix, one in subscribers(relay).items()},
               {b4.ce.prefix: b4.address for b4 in b4s})


@net.guest_test
def the_module_encapsulates_many_segments_as_one():
    relay, server, b4, _ = aftr()
    if relay.ns.query("status")["slow_path"] != "module":
        raise ktap.Skip("the VIF is a TUN device")
    tap = traffic.Tap(relay.ns, "4map6")
    traffic.tcp(b4.host, server, SERVER, 1 << 17)
    ends = b"".join(socket.inet_pton(socket.AF_INET6, end) for end in (RELAY, b4.address))
    assert max(map(len, tap.frames(ends))) > 2 * 1400
    ktap.equal(kernel_count(b4.host, "TcpInCsumErrors"), 0, "bad checksums")


@net.guest_test
def a_loaded_tunnel_driver_does_not_disturb_the_b4():
    _, server, b4, _ = aftr()
    b4.ce.ns.run("modprobe", "ip6_tunnel")
    before = kernel_count(server, "IcmpInDestUnreachs")
    ktap.equal(traffic.udp(b4.host, server, SERVER), SHARED)
    ktap.equal(kernel_count(server, "IcmpInDestUnreachs"), before, "errors at the server")
    converse(*connection(b4, server))


@ktap.test
def each_subscriber_keeps_to_one_address_of_the_pool():
    relay, server, *b4s = aftr(pool="192.0.2.16/30")
    service = udp_socket(server, SERVER)
    seen = [{flow(b4, service)[1][0] for _ in range(8)} for b4 in b4s]
    ktap.equal(seen, [{subscribers(relay)[b4.ce.prefix]["public"]} for b4 in b4s])
    assert seen[0] != seen[1]


@ktap.test
def a_connection_survives_one_move_and_the_second_is_refused():
    relay, server, b4, _ = aftr()
    ends = connection(b4, server)
    converse(*ends)
    b4.address = b4.at(1)
    converse(*ends)
    for source in (b4.at(2), b4.ce.address):
        dropped(relay, "drop-move-refused", lambda: b4.send(ip4(udp()), source))
    converse(*ends)
    [one] = subscribers(relay).values()
    ktap.equal((one["b4"], one["moves"]), (b4.at(1), 1))
    assert one["moves_refused"] >= 2
    ktap.equal(relay.ns.query("aftr show")[0]["move_interval"], 1800)


@ktap.test
def the_move_interval_is_a_setting():
    relay, _, b4, _ = aftr("move-interval 1")
    for number in range(3):
        ktap.wait_for(lambda: b4.send(ip4(udp()), b4.at(number + 1)) or
                      [one["b4"] for one in subscribers(relay).values()] == [b4.at(number + 1)],
                      "move")


@ktap.test
def the_mask_the_list_and_the_limit_say_who_is_a_subscriber():
    relay, _, one, two = aftr("subscriber-mask 64 max-subscribers 2")
    relay.ns.ctl(f"aftr-allow add {one.ce.prefix}")
    ktap.defer(relay.ns.ctl, f"aftr-allow del {one.ce.prefix}")
    dropped(relay, "drop-source-unknown", lambda: two.send(ip4(udp())))
    for number in (1, 2):
        counted(lambda: len(subscribers(relay)), lambda: one.send(ip4(udp()), one.at(number)))
    dropped(relay, "drop-subscriber-limit", lambda: one.send(ip4(udp()), one.at(3)))
    relay.ns.ctl(f"subscriber del {one.at(1)}")
    ktap.wait_for(lambda: one.send(ip4(udp()), one.at(3)) or len(subscribers(relay)) == 2,
                  "a freed number")


@ktap.test
def the_quota_belongs_to_the_prefix():
    relay, server, one, two = aftr("max-connections 3")
    service = udp_socket(server, SERVER)
    socks = [flow(one, service)[0] for _ in range(3)]
    one.address = one.at(1)
    counted(lambda: nat_count(relay, "over_quota"),
            lambda: udp_socket(one.host).sendto(b"fourth", service.getsockname()))
    flow(two, service)
    socks[0].sendto(b"still", service.getsockname())
    ktap.equal(service.recv(99), b"still")
    relay.ns.ctl(f"subscriber del {one.ce.prefix}")
    flow(one, service)


@ktap.test
def a_cleared_prefix_gets_nothing_of_its_last_holder():
    relay, server, one, two = aftr()
    service = udp_socket(server, SERVER)
    (old, public), (other, other_public) = flow(one, service), flow(two, service)
    relay.ns.ctl(f"subscriber del {one.ce.prefix}")
    ktap.equal(list(subscribers(relay)), [two.ce.prefix])
    flow(one, service)
    counted(lambda: nat_count(relay, "unsolicited"), lambda: service.sendto(b"secret", public))
    service.sendto(b"kept", other_public)
    ktap.equal(other.recv(99), b"kept")
    assert silent(old)
    assert "there is none" in relay.ns.ctl("subscriber del 2001:db8:99::/56", check=False).stderr


@ktap.test
def an_idle_subscriber_expires_with_its_connections():
    relay, server, b4, _ = aftr("idle-timeout 1")
    service = udp_socket(server, SERVER)

    def connections():
        return "zone-orig" in relay.ns.run("cat", "/proc/net/nf_conntrack").stdout
    # On a busy machine, it may expire before it is seen.
    ktap.wait_for(lambda: flow(b4, service) and connections(), "connection")
    ktap.wait_for(lambda: not connections(), "expiry")
    ktap.equal(subscribers(relay), {})


@ktap.test
def inner_fragments_with_one_identifier_do_not_mix():
    _, server, *b4s = aftr()
    service = udp_socket(server, SERVER)
    wholes = [udp(service.getsockname()[1], letter * 56) for letter in (b"a", b"b")]
    relay = network().relay
    for part, frag, order in ((slice(32), 0x2000, (0, 1)), (slice(32, None), 4, (1, 0))):
        for i in order:
            dropped(relay, "decapsulated", lambda: b4s[i].send(ip4(wholes[i][part], frag=frag)))
    ktap.equal({service.recv(99), service.recv(99)}, {b"a" * 56, b"b" * 56})


@ktap.test
def it_is_the_outer_packet_that_is_split():
    _, server, b4, _ = aftr()
    server.ip("route flush cache")
    service = udp_socket(server, SERVER)
    sock, public = flow(b4, service)
    tap = traffic.Tap(b4.ce.ns, "soft")
    for size in (1472, 4000):
        data = os.urandom(size)
        sock.sendto(data, service.getsockname())
        ktap.equal(service.recv(9000), data)
        service.sendto(data, public)
        ktap.equal(sock.recv(9000), data)
    inner = [len(frame) for frame in tap.frames() if frame[12:16] == socket.inet_aton(SERVER)]
    ktap.equal(inner, [1500, 1500, 1500, 1068], "what the server sent")


@ktap.each(("own link", 1500, 1460), ("further on", 1400, 1360))
def the_sender_learns_the_path_mtu(_, mtu, learnt):
    _, server, b4, _ = aftr()
    server.ip("route flush cache")
    network().access.ip(f"link set ce1 mtu {mtu}")
    ktap.defer(network().access.ip, "link set ce1 mtu 1500")
    ktap.defer(server.ip, "route flush cache")
    service = udp_socket(server, SERVER)
    service.connect(flow(b4, service)[1])
    service.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, 2)
    service.send(bytes(learnt - 27))
    ktap.wait_for(lambda: service.getsockopt(socket.IPPROTO_IP, IP_MTU) == learnt, "path MTU")


@ktap.test
def errors_cross_the_nat_both_ways():
    _, server, b4, _ = aftr()
    service, sender = udp_socket(server, SERVER), udp_socket(b4.host)
    sock, public = flow(b4, service)
    sock.close()
    for end, nobody in ((service, public), (sender, (SERVER, CLOSED))):
        end.connect(nobody)
        end.send(b"anyone?")
        try:
            assert not end.recv(9)
        except ConnectionRefusedError:
            pass
    assert "From 192.0.0.1 " in b4.host.run("ping", "-nc1", "-t2", SERVER, check=False).stdout


@ktap.test
def two_subscribers_meet_at_their_public_ports():
    relay, server, one, two = aftr()
    service = udp_socket(server, SERVER)
    (a, public_a), (b, public_b) = flow(one, service, 5000), flow(two, service, 5000)
    counted(lambda: nat_count(relay, "unsolicited"), lambda: a.sendto(b"knock", public_b))
    b.sendto(b"from b", public_a)
    ktap.equal(a.recvfrom(99), (b"from b", public_b))
    a.sendto(b"from a", public_b)
    ktap.equal(b.recvfrom(99), (b"from a", public_a))


@ktap.test
def the_tunnel_end_answers_pings():
    relay, _, b4, _ = aftr()
    sock = b4.ce.ns.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    sock.settimeout(20)
    sock.sendto(b"\x80\0\0\0\0\1\0\2ping", (RELAY, 0))
    while (answer := sock.recvfrom(1500))[0][0] != 129:
        pass
    ktap.equal((answer[0][4:], answer[1][0]), (b"\0\1\0\2ping", RELAY))
    ktap.equal(subscribers(relay), {})


@ktap.test
def private_networks_and_public_sources_are_refused():
    relay, server, b4, _ = aftr()
    office = udp_socket(network().office, "192.168.1.77")
    packet = ip4(udp(office.getsockname()[1], b"in"), "10.0.0.1", "192.168.1.77")
    dropped(relay, "drop-not-local", lambda: b4.send(packet))
    dropped(relay, "drop-spoofed-address", lambda: b4.send(ip4(udp(), SERVER, SHARED)))
    ktap.equal(subscribers(relay), {})
    counted(lambda: nat_count(relay, "invalid"), lambda: b4.send(ip4(udp(), to="198.51.100.1")))
    assert silent(office)
    relay.ns.ctl("rule add 192.168.1.77/32 local")
    ktap.defer(relay.ns.ctl, "rule del 192.168.1.77/32")
    b4.send(packet)
    ktap.equal(office.recvfrom(9)[1][0], SHARED)
    ktap.equal(traffic.udp(network().office, server, SERVER), PRIVATE, "the office's address")


@ktap.test
def the_operators_own_marks_do_no_harm():
    relay, server, b4, _ = aftr()
    relay.ns.run("nft", "add table ip own; add chain ip own marks"
                 " { type filter hook prerouting priority mangle; meta mark set 1; }")
    ktap.defer(relay.ns.run, "nft", "delete table ip own")
    ktap.equal(traffic.udp(b4.host, server, SERVER), SHARED)
    assert "m46_aftr_subscribers 1" in relay.ns.ctl("metrics").stdout.splitlines()


@ktap.test
def what_is_removed_is_put_back():
    relay, server, b4, _ = aftr()
    ends = connection(b4, server)
    relay.ns.sh("nft flush ruleset; ip rule del pref 46; ip rule del pref 46\n"
                "ip route flush table 6333; tc filter del dev 4map6 egress || true")
    ktap.wait_for(lambda: "4map6" in relay.ns.run("ip", "route", "show", "table", "6333").stdout
                  and "m46_aftr" in relay.ns.run("nft", "list", "tables").stdout, "repair")
    converse(*ends)


@ktap.test
def status_and_doctor_ask_for_rp_filter_off():
    relay, server, b4, _ = aftr()
    relay.ns.sysctl({"ipv4.conf.all.rp_filter": 2})
    ktap.defer(relay.ns.sh, "for f in /proc/sys/net/ipv4/conf/*/rp_filter; do echo 0 >$f; done")
    counted(lambda: kernel_count(relay.ns, "TcpExtIPReversePathFilter"),
            lambda: b4.send(ip4(udp())))
    assert "all.rp_filter must be 0" in relay.ns.query("status")["why"]
    rig.mend(relay.ns, "problem", "rp-filter", "all")
    assert relay.ns.query("status")["ready"]
    ktap.equal(traffic.udp(b4.host, server, SERVER), SHARED)


@ktap.test
def bad_settings_are_refused_by_name():
    relay, *_ = aftr()
    for line, why in ((f"aftr add 2001:db8::9 pool {SHARED}", "already"),
                      ("aftr del 2001:db8::9", "no such AFTR")):
        assert why in relay.ns.ctl(line, check=False).stderr
    for line, why in ((f"192.0.2.1 pool {SHARED}", "IPv6"), (f"fe80::1 pool {SHARED}", "global"),
                      (f"{RELAY} pool 10.0.0.0/8", "/16"), (f"{RELAY} pool 224.0.0.0/24", "uni")):
        path = net.scratch("conf", f"aftr add {line}\n")
        assert why in relay.ns.run(net.program("4map6d"), "-nc", path, check=False).stderr


@ktap.test
def subscribers_outlive_a_crash_and_a_reload_but_not_down():
    made = network()
    relay, (one, two) = made.relay, made.b4s
    line = f"rule add 0.0.0.0/0 local\naftr add {RELAY} pool {SHARED}"
    relay.ns.ctl(f"aftr add {RELAY} pool {SHARED}")
    ends = [connection(b4, made.server) for b4 in (two, one)]
    one.address = one.at(7)
    converse(*ends[1])
    for config in ("rule add 0.0.0.0/0 local", line):  # the command's is kept; then the file's
        relay.daemon.stop(signal.SIGKILL)
        relay.start(config)
        for client, peer in reversed(ends):
            converse(peer, client)
    pathlib.Path(relay.daemon.args[-1]).write_text(f"{line} max-connections 9\n")
    relay.ns.ctl("config reload")
    assert "max-connections 9" in relay.ns.ctl("config show").stdout
    dropped(relay, "drop-move-refused", lambda: one.send(ip4(udp()), one.at(8)))
    converse(*ends[0])
    relay.stop()
    left = relay.ns.sh("ip rule; ip route show table all; nft list tables; ls /run/4map6\n"
                       "cat /proc/net/nf_conntrack").stdout
    assert not any(word in left for word in ("fwmark", "aftr", "zone-orig", SHARED)), left


@ktap.test
def a_b4_announces_its_new_prefix():
    router, host = net.Namespace("b4", router=True), net.Namespace("host")
    net.cable(router, "lan", host, "eth0")
    router.ip("addr add 192.168.1.1/24 dev lan\naddr flush dev lan scope link\n"
              "addr add fe80::1/64 dev lan nodad")
    host.ip(f"addr add {PRIVATE}/24 dev eth0")
    router.daemon("ce add 2001:db8:12:3400::1 ds-lite").stop()
    router.daemon("ce add 2001:db8:12:3400::1 ds-lite")
    clients = {"192.168.1.1": udp_socket(host, "224.0.0.1", 5350),
               "fe80::1": host.socket(socket.AF_INET6, socket.SOCK_DGRAM)}
    clients["fe80::1"].bind(("ff02::1", 5350, 0, host.link("eth0")["ifindex"]))
    assert not select.select(clients.values(), [], [], 0.5)[0], "the prefix has not changed"
    router.ctl("ce replace 2001:db8:12:9900::1 ds-lite")
    # RFC 6887 section 7.2: version 2, a response to opcode 0, SUCCESS, lifetime 0, then the epoch.
    for source, client in clients.items():
        (first, sender), again = client.recvfrom(99), client.recv(99)
        ktap.equal(sender[:2], (source, 5351))
        for message in (first, again):
            ktap.equal(message[:11] + message[12:], bytes.fromhex("02800000") + bytes(19))
        assert first[11] <= again[11] < 20


@ktap.test
def a_b4_splits_the_outer_packet_too():
    router, far = net.Namespace("b4", router=True), net.Namespace("far")
    net.cable(router, "wan", far, "eth0")
    router.ip("addr add 2001:db8:ffff::2/64 dev wan nodad")
    far.ip(f"addr add {RELAY}/64 dev eth0 nodad")
    tunnel = far.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_IPIP)
    router.daemon(f"ce add 2001:db8:12:3400::1 ds-lite\nrule add 0.0.0.0/0 br {RELAY}")
    data = os.urandom(1472)
    udp_socket(router).sendto(data, (SERVER, CLOSED))
    ktap.equal(tunnel.recv(9000)[28:], data)


net.main()
