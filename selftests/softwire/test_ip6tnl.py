#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The kernel's ip6tnl as both CEs, against our relay.

  h1 --- ce1 (ip6tnl) ---+
                       access --- relay --- server
  h2 --- ce2 (ip6tnl) ---+
"""
import pathlib
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
import access  # noqa: E402
import datagrams  # noqa: E402
import exchanges  # noqa: E402
from lib import ktap, net, traffic  # noqa: E402

# RFC 2473 section 5.1: next header 4, and the limit of 4 that is the kernel's default.
ENCAPSULATION_LIMIT = bytes([socket.IPPROTO_IPIP, 0, 4, 1, 4])


@ktap.shared
def need_ip6tnl():
    if not net.IN_GUEST and net.Namespace("probe").run(
            "ip", "link", "add", "type", "ip6tnl", "remote", access.RELAY, check=False).returncode:
        raise ktap.Skip("this kernel has no ip6tnl; the guests do")


@ktap.each("map-e", "lw4o6", "ds-lite")
def is_a_ce(mechanism):
    need_ip6tnl()
    network = access.Network(mechanism, offload=True)
    network.relay.start()
    for ce in network.ces:
        ce.use_ip6tnl()
    tap = traffic.Tap(network.access, "ce1")
    exchanges.everything_at_once(network)
    assert tap.frames(datagrams.packed(access.RELAY) + ENCAPSULATION_LIMIT), "no limit option"


net.main()
