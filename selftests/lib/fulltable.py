# SPDX-License-Identifier: GPL-2.0-or-later
"""A PE that learns the real table over BGP, and frames to try its XDP program with.

  h1 ------- pe1 ------- core ------- feed (a scripted BGP peer)
"""
import socket
import struct
import subprocess
import threading

from . import bgp, ktap, net, realtable, tables, topology

FEED_ASN = 65010
XDP_REDIRECT = 4


class Feed:
    """Add .config to the site's configuration, then connect() and start()."""

    def __init__(self, site):
        self.site = site
        self.ns, self.address = site.network.attach("feed", "fe")
        self.config = f"peer add {self.address} as {FEED_ASN} passive"
        self.peer = self.wire = self.goal = None

    def connect(self, table=None):
        """table is a tables.Table or a list of routes; by default, the real ones."""
        table = table or realtable.routes()
        self.wire = (table.updates(FEED_ASN, self.address) if isinstance(table, tables.Table)
                     else b"".join(realtable.updates(FEED_ASN, self.address, table)))
        self.goal = self.rules() + len(table)
        self.peer = bgp.connect(self.ns, self.site.address).establish(FEED_ASN, "192.0.2.254")

    def start(self):
        """Send the table in the background."""
        self.peer.sock.settimeout(600)  # It bounds the whole of sendall().
        threading.Thread(target=self.peer.send, args=(self.wire, bgp.update(bgp.unreach())),
                         daemon=True).start()

    def rules(self):
        return self.site.pe.query("status")["rules"]

    def wait(self):
        ktap.wait_for(lambda: self.rules() == self.goal, "whole table in the data plane", 200)

    def wait_for_routes(self):
        ktap.wait_for(lambda: not self.site.pe.query("status")["routes_pending"],
                      "end to the writing of kernel routes", 200)


def pin_neighbours(site):
    """A test run sends nothing, so no reply would keep the neighbours fresh."""
    for address, dev, link in ((site.next_hop, "core", site.core.link(site.core_dev)),
                               (site.host_address, "lan", site.host.link("eth0"))):
        site.pe.ip(f"neigh replace {address} dev {dev} nud permanent lladdr {link['address']}")


def lone_pe(config="", table=None, **network):
    """The network drawn above, with its BGP session up and the table not yet sent."""
    site, = topology.Network(sites=1, **network).sites
    feed = Feed(site)
    site.start(f"prefix add {site.mapping}\n{feed.config}\n{config}")
    pin_neighbours(site)
    feed.connect(table)
    return feed


def checksum(data):
    """RFC 1071, for an even number of octets."""
    return 0xffff - (int.from_bytes(data, "big") % 0xffff or 0xffff)


class Frames:
    """60-octet UDP frames, as the site's host would send them."""
    PAYLOAD = b"eighteen octets..."

    def __init__(self, site):
        macs = site.pe.link("lan")["address"] + site.host.link("eth0")["address"]
        self.ethernet = bytes.fromhex(macs.replace(":", "")) + b"\x08\x00"
        self.source = socket.inet_aton(site.host_address)

    def to(self, address):
        ends, size = self.source + address.to_bytes(4, "big"), 8 + len(self.PAYLOAD)
        ip = struct.pack("!BBHHHBB", 0x45, 0, 20 + size, 0, 0x4000, 64, socket.IPPROTO_UDP)
        udp = struct.pack("!3H", 4000, 9, size)
        pseudo = ends + struct.pack("!HH", socket.IPPROTO_UDP, size)
        return b"".join((self.ethernet, ip, struct.pack("!H", checksum(ip + ends)), ends, udp,
                         struct.pack("!H", checksum(pseudo + udp + self.PAYLOAD) or 0xffff),
                         self.PAYLOAD))


def embedded(egress, address):
    """The IPv6 destination, as octets, that RFC 6052 gives under the egress's /96."""
    prefix = socket.inet_pton(socket.AF_INET6, realtable.mapping(egress).split("/")[0])
    return prefix[:12] + address.to_bytes(4, "big")


def run_xdp(ns, dev, frames):
    """Put each frame through the program attached to dev. Yields (verdict, frame)."""
    records = b"".join(struct.pack("=I", len(frame)) + frame for frame in frames)
    out = subprocess.run([*ns.prefix, net.program("selftests/scale/xdp_run_tool"), dev],
                         input=records, stdout=subprocess.PIPE, check=True, timeout=200).stdout
    at = 0
    while at < len(out):
        verdict, size = struct.unpack_from("=II", out, at)
        at += 8 + size
        yield verdict, out[at - size:at]
