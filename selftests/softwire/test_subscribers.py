#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Two subscribers on one IPv4 address, with 4map6d on the CEs and the relay.

  h1 --- ce1 ---+
              access --- relay --- server
  h2 --- ce2 ---+
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
import access  # noqa: E402
import datagrams  # noqa: E402
import exchanges  # noqa: E402
from lib import ktap, net  # noqa: E402

CASES = [(f"{mechanism},{hook or 'none'}", mechanism, hook)
         for mechanism in access.MECHANISMS for hook in (None, "xdp", "tc")]
CONVERSIONS = {"encap": ("encapsulated", "decapsulated"),
               "translate": ("translated-4to6", "translated-6to4")}


def neighbours_port_is_refused(network):
    one, two = network.ces
    sink = datagrams.listener(network.server)
    to = (access.SERVER, sink.getsockname()[1])
    before = network.relay.count("drop-spoofed-port")
    datagrams.send(one.ns, datagrams.from_ce(one, two.ports()[0], to, b"theirs") +
                   datagrams.from_ce(one, one.ports()[0], to, b"ours"))
    ktap.equal(sink.recvfrom(100), (b"ours", (access.SHARED, one.ports()[0])), "the datagram")
    ktap.wait_for(lambda: network.relay.count("drop-spoofed-port") == before + 1, "count")


@ktap.each(*CASES)
def share_an_address(_, mechanism, hook):
    network = access.Network(mechanism, hook, offload=hook != "xdp", sanitized=not hook)
    network.start()
    exchanges.everything_at_once(network)
    if mechanism == "ds-lite":
        return
    for reason in CONVERSIONS[network.mode]:
        assert network.relay.count(reason, hook or "vif"), f"nothing was {reason} there"
    ktap.equal(network.relay.drops().keys() - {"drop-too-big"}, set(), "the relay's drops")
    neighbours_port_is_refused(network)
    exchanges.to_neighbour(*network.ces)
    assert network.relay.count("hairpinned"), "nothing was hairpinned"


@ktap.each("map-e", "map-t")
def mesh_needs_no_relay(mechanism):
    network = access.Network(mechanism, offload=True)
    for ce in network.ces:
        ce.start(ce.config(mesh=True))
    exchanges.to_neighbour(*network.ces)


net.main()
