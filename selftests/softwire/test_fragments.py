#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Fragments to and from a shared address, in orders that hosts seldom send.

  h1 --- ce1 ---+
              access --- relay --- server
  h2 --- ce2 ---+
"""
import itertools
import pathlib
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
import access  # noqa: E402
import datagrams  # noqa: E402
from lib import ktap, net, traffic  # noqa: E402

CASES = (("map-e,xdp", "map-e", "xdp"), ("map-t,tc", "map-t", "tc"),
         ("lw4o6,xdp", "lw4o6", "xdp"))
ORDERS = list(itertools.permutations(range(3)))
FAR = (access.SERVER, 7)
idents = itertools.count(1)


@ktap.shared
def started(mechanism, hook):
    network = access.Network(mechanism, hook)
    network.start()
    for ce in network.ces:
        ce.service = (access.SHARED, ce.ports()[-1])
        ce.forward_port(ce.service[1])
        ce.sink = datagrams.listener(ce.host, ce.service[1])
    network.sink = datagrams.listener(network.server, FAR[1])
    return network


def in_every_order(ns, build, sink):
    for order in ORDERS:
        ident = next(idents)
        packets = build(datagrams.noise(ident), ident)
        datagrams.send(ns, [packets[n] for n in order])
        assert sink.recv(1 << 16) == datagrams.noise(ident), f"the order {order} changed it"


def counted(router, reason, count, ns, packets):
    before = router.count(reason)
    datagrams.send(ns, packets)
    ktap.wait_for(lambda: router.count(reason) == before + count, f"{count} of {reason}")


@ktap.each(*CASES)
def later_ones_follow_the_first(_, *case):
    network = started(*case)
    one, two = network.ces
    for ce in network.ces:
        in_every_order(network.server, lambda *what: datagrams.fragments(FAR, ce.service, *what),
                       ce.sink)
    for to, sink in ((FAR, network.sink), (two.service, two.sink)):
        in_every_order(one.ns, lambda *what: datagrams.from_ce(one, one.ports()[0], to, *what),
                       sink)
    assert network.relay.count("fragment-held")


@ktap.each(*CASES)
def another_first_does_not_redirect(_, *case):
    network = started(*case)
    one, two = network.ces
    ident, data = next(idents), datagrams.noise("redirect")
    tap = traffic.Tap(network.access, "ce2")
    real, forged = (datagrams.fragments(FAR, ce.service, data, ident) for ce in (one, two))
    counted(network.relay, "drop-fragment-conflict", 1, network.server,
            [real[0], forged[0], *real[1:]])
    ktap.equal(one.sink.recv(1 << 16), data, "the datagram")
    ktap.equal(tap.frames(data[:16]) + tap.frames(data[-16:]), [], "what the neighbour got")


@ktap.test
def tiny_tcp_fragments_are_dropped():
    """RFC 1858 section 3.2: the flags must not be left to, or overwritten by, the second."""
    network = started(*CASES[0][1:])
    header = datagrams.udp(FAR, network.ces[0].service, b"")
    counted(network.relay, "drop-fragment-tiny", 2, network.server,
            [datagrams.ip4(access.SERVER, access.SHARED, header, 9999, datagrams.MORE | offset,
                           socket.IPPROTO_TCP) for offset in (0, 1)])


@ktap.test
def only_a_bound_b4_sends_later_ones():
    network = started(*CASES[2][1:])
    one = network.ces[0]
    data, ident = datagrams.noise("bound"), next(idents)
    real = datagrams.from_ce(one, one.ports()[0], FAR, data, ident)
    forged = datagrams.from_ce(one, one.ports()[0], FAR, bytes(len(data)), ident,
                               address="2001:db8:12:3400::bad")
    before = sum(network.relay.drops().values())
    datagrams.send(one.ns, [forged[2], real[0], forged[1], *real[1:]])
    ktap.equal(network.sink.recv(1 << 16), data, "the datagram")
    ktap.wait_for(lambda: sum(network.relay.drops().values()) == before + 2, "two drops")


@ktap.each(*CASES)
def identifiers_come_from_the_port_set(_, *case):
    """RFC 7599 section 10.3. The hosts pick the same ones."""
    network = started(*case)
    for ce in network.ces:
        tap, seen = traffic.Tap(network.server, "eth0"), set()
        # Fragments, and a whole packet that the CE has to split.
        sent = [datagrams.fragments((access.PRIVATE, 9), FAR, datagrams.noise(n), n)
                for n in (1, 2, 65535)]
        sent.append([datagrams.ip4(access.PRIVATE, access.SERVER, ident=4, payload=datagrams.udp(
            (access.PRIVATE, 9), FAR, datagrams.noise(4, 1400)))])
        for packets in sent:
            datagrams.send(ce.host, packets)
            network.sink.recv(1 << 16)
        for frame in tap.frames(datagrams.packed(access.SHARED) + datagrams.packed(access.SERVER)):
            seen.add(int.from_bytes(frame[18:20]))
        assert len(seen) == len(sent) and seen <= set(ce.ports()), f"{ce.name} used {seen}"


@ktap.each(CASES[0] + (socket.IPPROTO_IPIP,), CASES[2] + (socket.IPPROTO_FRAGMENT,))
def only_lw4o6_splits_the_outer_packet(_, mechanism, hook, next_header):
    """RFC 7596 sections 5.2 and 6.2. MAP-E's relays may be anycast: RFC 7597 section 8.3.1."""
    network = started(mechanism, hook)
    ce, data = network.ces[0], datagrams.noise("outer", 1400)
    tap = traffic.Tap(network.access, ce.name)
    for ns, source, to, sink in ((ce.host, (access.PRIVATE, 9), FAR, network.sink),
                                 (network.server, FAR, ce.service, ce.sink)):
        datagrams.send(ns, [datagrams.ip4(source[0], to[0], datagrams.udp(source, to, data),
                                          next(idents))])
        ktap.equal(sink.recv(1 << 16), data, "the datagram")
    ktap.equal([frame[20] for frame in tap.frames(datagrams.packed(ce.address))],
               [next_header] * 4, "the next headers")


@ktap.test
def a_mesh_ce_holds_early_ones():
    """With no NAT, nothing puts them in order first."""
    network = access.Network("map-t")
    one, two = network.ces
    one.start(one.config(mesh=True).replace("\n", " nat off\n", 1))
    two.start(two.config(mesh=True))
    two.forward_port(two.ports()[0])
    ends = [(access.SHARED, ce.ports()[0]) for ce in network.ces]
    in_every_order(one.ns, lambda *what: datagrams.fragments(*ends, *what),
                   datagrams.listener(two.host, two.ports()[0]))
    assert one.count("fragment-held")


@ktap.test
def an_aftr_keeps_equal_identifiers_apart():
    """Its NAT reassembles, and the two datagrams differ in nothing but their softwire."""
    network = access.Network("ds-lite")
    network.relay.start()
    sink = datagrams.listener(network.server, FAR[1])
    for index in (2, 0, 1):
        for ce in network.ces:
            inner = datagrams.fragments((access.PRIVATE, 9), FAR, datagrams.noise(ce.name), 1)
            datagrams.send(ce.ns, [datagrams.ip6(ce.address, access.RELAY, socket.IPPROTO_IPIP,
                                                 inner[index])])
    assert {sink.recv(1 << 16) for _ in network.ces} == \
        {datagrams.noise(ce.name) for ce in network.ces}, "they were mixed"


net.main()
