#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The "ce" object and its NAT, on the network of access.py.

  h1 --- ce1 ---+
                access --- relay --- server
  h2 --- ce2 ---+
"""
import pathlib
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, traffic  # noqa: E402
from reload import rig as reloading  # noqa: E402
from softwire import access  # noqa: E402
from softwire.access import SERVER, SHARED  # noqa: E402

USER = "2001:db8:12:3400::/56"
RULE = "map 2001:db8::/40 block 192.0.2.0/24 ea-len 16"
OWN_RULE = f"map {USER} block {SHARED}/32 ea-len 0 mode encap"
MAP_ADDRESS = "2001:db8:12:3400:0:c000:212:34"
WAY_OUT = f"rule add 0.0.0.0/0 br {access.RELAY}\n"
OTHER_SERVER = "198.51.100.11"


@ktap.shared
def alone():
    ns = net.Namespace("ce", router=True)
    ns.daemon(WAY_OUT, sanitized=True)
    return ns


@ktap.shared
def shared_network():
    network = access.Network("map-e")
    network.server.ip(f"addr add {OTHER_SERVER}/24 dev eth0")
    network.relay.start()
    return network


def running(config=None, relay=()):
    """ce1, started afresh. relay has commands that add to the relay, for this test."""
    network = shared_network()
    ce = network.ces[0]
    for command in relay:
        network.relay.ns.ctl(command)
        ktap.defer(network.relay.ns.ctl, command.replace(" add ", " del "))
    ktap.defer(ce.ns.run, "nft", "flush ruleset")
    ktap.defer(ce.ns.ctl, "down")
    ce.router = reloading.Router(config or ce.config(), ce.ns, sanitized=False)
    ktap.defer(ce.ns.ctl, "down")  # with the daemon, which deletes the connections
    ktap.defer(access.wait_tcp_closed, network.server, ce.host, ce.ns)
    return network, ce


def datagrams(ns, address="0.0.0.0", port=0):
    sock = ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.bind((address, port))
    return sock


def seen_as(client, server):
    """The client's address and port at the server, which can answer."""
    client.sendto(b"?", server.getsockname())
    seen = server.recvfrom(9)[1]
    server.sendto(b"!", seen)
    ktap.equal(client.recv(9), b"!")
    return seen


def tables(ns):
    return ns.run("nft", "list tables").stdout


@ktap.each(
    ("RFC 7597 example 1", f"{USER} {RULE} mode encap",
     {"ipv4": SHARED, "psid": 0x34, "psid_len": 8, "ipv6": MAP_ADDRESS, "range_count": 63,
      "port_count": 252}),
    ("example 4", f"{USER} {OWN_RULE}",
     {"ipv4": SHARED, "psid_len": 0, "ipv6": "2001:db8:12:3400:0:c000:212:0"}),
    ("example 5", f"{USER} {OWN_RULE} psid 52 psid-len 8", {"psid": 0x34, "ipv6": MAP_ADDRESS}),
    ("draft 03", f"{USER} {RULE} mode encap iid draft-03",
     {"ipv6": "2001:db8:12:3400:c0:2:1200:3400"}),
    ("prefix", f"{USER} map 2001:db8::/40 block 192.0.2.0/24 ea-len 4 mode translate",
     {"ipv4_prefix": "192.0.2.16/28", "ipv6_prefix": "2001:db8:12:3400:0:c000:210:0/108"}),
    ("lwB4", f"{USER} lw4o6 {SHARED} psid 52 psid-len 8",
     {"ipv6": MAP_ADDRESS, "ports": ["13312-13567"]}),
    ("one port in each range", f"2001:db8::7 lw4o6 {SHARED} psid 1 psid-len 4 psid-offset 12",
     {"ipv6": "2001:db8::7", "range_count": 4095, "port_count": 4095}),
    ("B4", "2001:db8::7 ds-lite", {"ipv6": "2001:db8::7"}))
def it_derives(_, line, wanted):
    ns = alone()
    ns.ctl(f"ce replace {line}")
    shown, = ns.query("ce show")
    ktap.equal({key: shown.get(key) for key in wanted}, wanted)
    assert " dev 4map6 " in ns.ip(f"route get {shown['ipv6']}")
    config = ns.ctl("config show").stdout
    ns.ctl("ce del")
    ktap.equal((ns.query("ce show"), tables(ns)), ([], ""))
    ns.ctl(next(one for one in config.splitlines() if one.startswith("ce add")))
    ktap.equal(ns.query("ce show"), [shown])
    ns.ctl(f"ce del {line}")
    ktap.wait_for(lambda: "dev 4map6" in ns.ip("route show default"), "default route")


@ktap.each(("outside", f"2001:db9:12:3400::/56 {RULE} mode encap", "inside the rule's prefix"),
           ("short", f"2001:db8:12::/48 {RULE} mode encap", "too short to hold the EA bits"),
           ("lengths", f"{USER} {RULE} mode encap psid-len 6", "psid-len disagrees with ea-len"),
           ("no mode", f"{USER} {RULE}", "needs block, ea-len and mode"),
           ("psid", f"{USER} lw4o6 {SHARED} psid 4 psid-len 2", "psid does not fit"),
           ("no psid", f"{USER} lw4o6 {SHARED} psid-len 2", "psid-len needs psid"),
           ("loopback", f"{USER} lw4o6 127.0.0.1", "not one that a host can have"),
           ("B4 prefix", f"{USER} ds-lite", "needs an address"),
           ("B4 NAT", "2001:db8::7 ds-lite nat on", "no NAT"),
           ("second", "2001:db8::8 ds-lite", "there is a CE already"))
def it_refuses(_, line, why):
    ns = alone()
    ns.ctl("ce replace 2001:db8::9 ds-lite")
    ktap.defer(ns.ctl, "ce del")
    done = ns.ctl(f"ce add {line}", check=False)
    assert done.returncode and why in done.stderr, done
    ktap.equal(ns.query("ce show")[0]["ipv6"], "2001:db8::9")


@ktap.test
def every_port_is_used_and_a_mapping_serves_any_destination():
    network, ce = running()
    first, second = (datagrams(network.server, one) for one in (SERVER, OTHER_SERVER))
    clients = [datagrams(ce.host) for _ in ce.ports()]
    seen = [seen_as(client, first) for client in clients]
    ktap.equal(sorted(seen), [(SHARED, port) for port in ce.ports()])
    ktap.equal([seen_as(client, second) for client in reversed(clients)], seen[::-1])

    listener = network.server.socket(socket.AF_INET, socket.SOCK_STREAM)
    listener.bind((SERVER, 0))
    listener.listen()
    ports = []
    for _ in ce.ports():
        ce.host.socket(socket.AF_INET, socket.SOCK_STREAM).connect(listener.getsockname())
        accepted, (_, port) = listener.accept()
        ktap.defer(accepted.close)
        ports.append(port)
    ktap.equal(sorted(ports), ce.ports())

    echoes = network.server.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)
    pinger = ce.host.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)

    def identifier(own, to):
        pinger.sendto(b"\x08\0" + (0xf7ff - own).to_bytes(2) + own.to_bytes(2) + b"\0\0", (to, 0))
        ktap.equal(pinger.recv(99)[24:26], own.to_bytes(2))
        return int.from_bytes(echoes.recv(99)[24:26])
    identifiers = [identifier(own, SERVER) for own in range(252)]
    ktap.equal(sorted(identifiers), ce.ports())
    ktap.equal([identifier(own, OTHER_SERVER) for own in (200, 7)], identifiers[200:0:-193])


@ktap.test
def a_flow_whose_port_is_taken_gets_another():
    network, ce = running()
    server, client = datagrams(network.server, SERVER), datagrams(ce.host)
    taken = seen_as(datagrams(ce.host), server)
    ce.ns.run("nft", f"add element inet m46_ce mappings"
              f" {{ {access.PRIVATE} . udp . {client.getsockname()[1]} : {taken[1]} }}")
    client.sendto(b"lost", server.getsockname())
    assert seen_as(client, server)[1] in set(ce.ports()) - {taken[1]}


@ktap.test
def own_programs_and_the_mss():
    network, ce = running()
    traffic.ping(ce.ns, SERVER)
    ktap.equal(traffic.tcp(ce.ns, network.server, SERVER, 100000), SHARED)
    listener = network.server.socket(socket.AF_INET, socket.SOCK_STREAM)
    listener.bind((SERVER, 0))
    listener.listen()
    ktap.defer(ce.ns.ip, "link set wan mtu 1500")
    for mtu in (1500, 1400):
        ce.ns.ip(f"link set wan mtu {mtu}")
        ktap.wait_for(lambda: ce.ns.query("ce show")[0]["mss"] == mtu - 80, "new MSS")
        client = ce.host.socket(socket.AF_INET, socket.SOCK_STREAM)
        client.connect(listener.getsockname())
        with listener.accept()[0] as server:
            ktap.equal([end.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG)
                        for end in (client, server)], [mtu - 80 - 12] * 2, "MSS less timestamps")


@ktap.test
def what_cannot_cross_is_counted():
    network, ce = running()
    ce.host.socket(socket.AF_INET, socket.SOCK_RAW, 253).sendto(bytes(20), (SERVER, 0))
    datagrams(network.server).sendto(b"?", (SHARED, ce.ports()[9]))
    ktap.wait_for(lambda: ce.ns.query("ce show")[0]["unsolicited"] == 1, "unsolicited packet")
    ktap.wait_for(lambda: ce.count("drop-no-port") == 1, "packet with no port")
    ktap.equal(ce.count("encapsulated"), 0)
    assert "m46_ce_unsolicited_packets_total 1\n" in ce.ns.ctl("metrics").stdout


@ktap.test
def it_lives_with_a_firewall():
    network, ce = running()
    ce.ns.run("nft", "add table ip own; add chain ip own out"
              " { type nat hook postrouting priority srcnat; }; add rule ip own out masquerade")
    own = ce.ns.run("nft", "list table ip own").stdout
    ktap.equal(traffic.udp(ce.host, network.server, SERVER), SHARED)
    saved = ce.ns.run("nft", "list ruleset").stdout
    for damage in ("flush table inet m46_ce", "flush ruleset\n" + saved, "flush ruleset\n" + own):
        ce.ns.run("nft", "-f", net.scratch("nft", damage))
        ktap.wait_for(lambda: "numgen" in ce.ns.run("nft", "list ruleset").stdout, "repair")
        ktap.equal(traffic.udp(ce.host, network.server, SERVER), SHARED)
    ce.ns.ctl("down")
    ktap.equal(ce.ns.run("nft", "list ruleset").stdout, own)


@ktap.each("file", "command")
def a_restart_keeps_connections(source):
    network, ce = running(WAY_OUT if source == "command" else None)
    if source == "command":
        ce.ns.ctl(ce.config().splitlines()[0])
        ktap.equal(ce.router.reload(WAY_OUT), {})
    first, second = (datagrams(network.server, one) for one in (SERVER, OTHER_SERVER))
    clients = [datagrams(ce.host) for _ in range(3)]
    seen = [seen_as(client, first) for client in clients]
    ce.router.daemon.stop(9)
    assert "m46_ce" in tables(ce.ns)
    ce.router.start()
    first.sendto(b"still", seen[2])
    ktap.equal(clients[2].recv(9), b"still")
    ktap.equal(seen_as(clients[1], second), seen[1])


@ktap.each("command", "reload", "restart")
def a_new_prefix_leaves_no_stale_connection(how):
    network, ce = running()
    route = f"2001:db8:13:700::/56 via {ce.link_address}"
    network.access.ip(f"route replace {route}")
    server, client = datagrams(network.server, SERVER), datagrams(ce.host)
    ktap.equal(seen_as(client, server)[0], SHARED)
    config = ce.config().replace(USER, route.split()[0])
    if how == "command":
        ce.ns.ctl(config.splitlines()[0].replace(" add ", " replace "))
    elif how == "reload":
        ce.router.reload(config)
    else:
        ce.router.daemon.stop()
        ce.router.write(config)
        ce.router.start()
    address, port = seen_as(client, server)
    ktap.equal((address, port >> 2 & 255), ("192.0.2.19", 7))
    assert "4map6" not in ce.ns.ip(f"route get {MAP_ADDRESS}")


@ktap.test
def a_new_prefix_with_the_same_ports_keeps_connections():
    line = f"ce add {MAP_ADDRESS} lw4o6 {SHARED} psid 52 psid-len 8 psid-offset 6\n{WAY_OUT}"
    network, ce = running(line)
    server, client = datagrams(network.server, SERVER), datagrams(ce.host)
    seen = seen_as(client, server)
    ktap.equal(ce.router.reload(line.replace(MAP_ADDRESS, USER)), {"ce": (1, 0, 1)})
    server.sendto(b"still", seen)
    ktap.equal(client.recv(9), b"still")


@ktap.each("spoke", "mesh")
def two_ces_of_one_address_reach_each_other(kind):
    one, two = shared_network().ces
    running(one.config(kind == "mesh"))
    two.start(two.config(kind == "mesh"))
    ktap.defer(two.ns.run, "nft", "flush ruleset")
    ktap.defer(two.ns.ctl, "down")
    two.forward_port(two.ports()[0])
    server, client = datagrams(two.host, port=two.ports()[0]), datagrams(one.host)
    client.sendto(b"?", (SHARED, two.ports()[0]))
    server.sendto(b"!", server.recvfrom(9)[1])
    ktap.equal(client.recvfrom(9), (b"!", (SHARED, two.ports()[0])))


@ktap.test
def nat_off_leaves_it_to_the_user():
    network, ce = running(f"ce add {USER} {RULE} mode encap nat off\n{WAY_OUT}")
    server, client = datagrams(network.server, SERVER), datagrams(ce.host)
    client.sendto(b"?", server.getsockname())
    ktap.wait_for(lambda: ce.count("drop-spoofed-address") == 1, "drop")
    ce.ns.run("nft", "add table ip own; add chain ip own out { type nat hook postrouting priority"
              f" srcnat; }}; add rule ip own out meta l4proto udp snat to {SHARED}:2256")
    ktap.equal(seen_as(client, server), (SHARED, 2256))


@ktap.each(("address", "2001:db8:112::/48", 8, "203.0.113.18"),
           ("prefix", "2001:db8:110::/44", 4, "203.0.113.16"))
def an_unshared_address_has_every_port(kind, prefix, ea_len, address):
    rule = f"map 2001:db8:100::/40 ea-len {ea_len} mode encap"
    network, ce = running(f"ce add {prefix} block 203.0.113.0/24 {rule}\n{WAY_OUT}",
                          [f"rule add 203.0.113.0/24 {rule}"])
    network.access.ip(f"route replace 2001:db8:110::/44 via {ce.link_address}")
    server = datagrams(network.server, SERVER)
    ktap.equal(seen_as(datagrams(ce.host, port=5060), server), (address, 5060))
    ktap.equal(seen_as(datagrams(ce.ns, port=5061), server), (address, 5061))
    if kind == "address":
        traffic.ping(network.server, address)
        return
    ce.host.ip("addr add 203.0.113.20/32 dev eth0")
    ce.ns.ip(f"route add 203.0.113.20/32 via {access.PRIVATE}")
    ktap.equal(seen_as(datagrams(ce.host, "203.0.113.20", 80), server), ("203.0.113.20", 80))


@ktap.test
def a_b4_does_no_nat():
    network, ce = running(f"ce add {MAP_ADDRESS} ds-lite\n{WAY_OUT}")
    tap = traffic.Tap(network.access, "ce1")
    for ns, source in ((ce.host, access.PRIVATE), (ce.ns, "192.0.0.2")):
        datagrams(ns, port=5060).sendto(b"?", (SERVER, 9))
        wanted = socket.inet_aton(source) + socket.inet_aton(SERVER) + (5060).to_bytes(2)
        ktap.wait_for(lambda: tap.frames(wanted), f"packet from {source}")


net.main()
