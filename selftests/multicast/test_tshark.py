#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""tshark reads what the PEs said on the core link, for the addresses of RFC 8114 section 7.4.

                     +--- pe2 --- h2
  h1 --- pe1 --- bridge
                     +--- pe3 --- h3
"""
import pathlib
import shutil
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, traffic  # noqa: E402
from multicast.mesh import mesh  # noqa: E402
from multicast.streams import Receiver, Source  # noqa: E402

FIELDS = ("ipv6.src ipv6.dst ipv6.hlim ip.src ip.dst pim.type pim.cksum.status pim.holdtime"
          " pim.address_list_ip6 pim.upstream_neighbor_ip6 pim.group_ip6 pim.join_ip6"
          " pim.prune_ip6 pim.source_addr.flags pim.mask_len _ws.malformed").split()
HELLO, JOIN_PRUNE, GOOD = "0", "3", "1"
# 2001:db8::192.0.2.33, ff3e:20:2001:db8::233.252.0.1, and the RP 192.0.2.1 in the same prefix.
SOURCE6, GROUP6, RP6 = "2001:db8::c000:221", "ff3e:20:2001:db8::e9fc:1", "2001:db8::c000:201"


@ktap.shared
def decoded():
    """A source is joined and left, and then the whole group."""
    if not shutil.which("tshark"):
        raise ktap.Skip("tshark is not installed")
    with mesh().explained() as (one, two, three):
        source = Source(mesh(), one, "233.252.0.1")
        for wanted, trees in ((source.address, [source.tree]), (None, None)):
            receiver = Receiver(two, source.group, wanted)
            source.settle([receiver], trees)
            receiver.leave()
            source.settle([], [])
    frames = [frame for frame in mesh().core.frames() if b"barrier" not in frame]
    out = subprocess.run(["tshark", "-n", "-r", net.scratch("core.pcap", traffic.pcap(frames)),
                          "-Tfields", *(f"-e{field}" for field in FIELDS)],
                         stdout=subprocess.PIPE, text=True, check=True, timeout=600).stdout
    return [dict(zip(FIELDS, line.split("\t"))) for line in out.splitlines()]


def on_link(kind):
    return [p for p in decoded() if p["pim.type"] == kind and p["ipv6.dst"] == "ff02::d"]


@ktap.test
def every_message_is_well_formed():
    messages = [packet for packet in decoded() if packet["pim.type"]]
    assert messages
    for message in messages:
        assert message["pim.cksum.status"] == GOOD and not message["_ws.malformed"], message
    for message in on_link(HELLO) + on_link(JOIN_PRUNE):
        assert message["ipv6.hlim"] == "1" and message["ipv6.src"].startswith("fe80::"), message


@ktap.test
def hellos_list_the_global_address():
    ktap.equal({(p["ipv6.src"], p["pim.address_list_ip6"], p["pim.holdtime"])
                for p in on_link(HELLO)},
               {(site.link_local, site.address, "105") for site in mesh().sites}, "Hellos")


@ktap.each("join", "prune")
def both_trees_are_source_specific(verb):
    """RFC 8638 section 5.3 clears the WC and RPT bits, which leaves the S bit."""
    sent = [p for p in on_link(JOIN_PRUNE) if p["ipv6.src"] == "fe80::2" and p[f"pim.{verb}_ip6"]]
    ktap.equal({s for p in sent for s in p[f"pim.{verb}_ip6"].split(",")}, {SOURCE6, RP6}, verb)
    for message in sent:
        for field, value in (("upstream_neighbor_ip6", "fe80::1"), ("group_ip6", GROUP6),
                             ("source_addr.flags", "0x04"), ("mask_len", "128"),
                             ("holdtime", "210")):
            ktap.equal(set(message[f"pim.{field}"].split(",")), {value}, field)


@ktap.test
def data_is_ipv4_in_ipv6():
    seen = {(p["ipv6.src"], p["ipv6.dst"], p["ip.src"], p["ip.dst"])
            for p in decoded() if p["ip.src"] and not p["pim.type"]}
    ktap.equal(seen - {(RP6, GROUP6, "192.0.2.33", "233.252.0.1")},
               {(SOURCE6, GROUP6, "192.0.2.33", "233.252.0.1")}, "addresses")


net.main()
