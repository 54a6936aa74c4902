# SPDX-License-Identifier: GPL-2.0-or-later
"""Make the PE of rig.py a MAP-E and MAP-T border relay and an lwAFTR, with a flow through each.

The core router plays every CE and B4.
"""
import socket

from rig import IP_MTU_DISCOVER, IPV6_FREEBIND, ktap

BR, OWN_BR = "2001:db8:1:0:1::1", "2001:db8:1:0:1::2"
MAP_E, MAP_T = "2001:db8:e300::/40", "2001:db8:e400::/40"
MAP_RULES = {"172.16.1.0/24": (MAP_E, "encap"), "172.16.2.0/24": (MAP_T, "translate")}
# Each has an address, a port and an IPv6 end. Port 1232 has PSID 0x34 (RFC 7597 appendix A).
CE_E = ("172.16.1.18", 1232, "2001:db8:e312:3400:0:ac10:112:34")
CE_T = ("172.16.2.18", 1232, "2001:db8:e412:3400:0:ac10:212:34")
SHARED_B4 = ("172.16.3.1", 5 * 1024, "2001:db8:e500::b4")
WHOLE_B4 = ("172.16.3.2", 80, "2001:db8:e501::b4")
# The number of flows to each. All B4s together are one egress.
EGRESSES = {MAP_E: 1, MAP_T: 1, "::/128": 2}
LINES = [*(f"rule add {block} map {prefix} ea-len 16 mode {mode}"
           for block, (prefix, mode) in MAP_RULES.items()),
         f"binding add {SHARED_B4[0]} psid 5 psid-len 6 b4 {SHARED_B4[2]} lifetime 3600",
         f"binding add {WHOLE_B4[0]} b4 {WHOLE_B4[2]} br-address {OWN_BR}"]


class TunnelEnd:
    """It echoes UDP inside IPv6, and is used as a UDP socket would be."""
    HEADERS = 20 + 8

    def __init__(self, ns, address):
        self.sock = _bound(ns, socket.SOCK_RAW, socket.IPPROTO_IPIP, address, 0)

    def recvfrom(self, size):
        packet, relay = self.sock.recvfrom(size)
        return packet[self.HEADERS:], (packet[:self.HEADERS], relay)

    def sendto(self, data, source):
        """With the addresses and the ports swapped, both checksums still hold."""
        head, relay = source
        self.sock.sendto(head[:12] + head[16:20] + head[12:16] + head[22:24] + head[20:22] +
                         head[24:] + data, relay)


def _bound(ns, kind, protocol, address, port):
    sock = ns.socket(socket.AF_INET6, kind, protocol)
    sock.setsockopt(socket.IPPROTO_IPV6, IPV6_FREEBIND, 1)
    sock.bind((address, port))
    sock.settimeout(5)
    return sock


def start(rig, program, in_file):
    lines = "".join(f"{line}\n" for line in LINES)
    rig.configure(f"set br-address {BR}\n" + lines * in_file)
    rig.start(program)
    if not in_file:
        rig.pe.ctl("-batch -", input=lines)
    rig.map_rules = {block: prefix for block, (prefix, _) in MAP_RULES.items()}
    rig.more_routes = {"-4": [f"{b4[0]}/32" for b4 in (SHARED_B4, WHOLE_B4)],
                       "-6": [f"{address}/128" for address in (BR, OWN_BR)]}
    for address, _, _ in (CE_E, CE_T, SHARED_B4, WHOLE_B4):
        rig.site.wait_for_route(address)


def flows(site):
    """For Flows."""
    def near(address, port, _):
        sock = site.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sock.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, 0)
        sock.connect((address, port))
        sock.settimeout(5)
        return sock
    tunnels = {"MAP-E": CE_E, "a shared binding": SHARED_B4, "a whole binding": WHOLE_B4}
    return {"MAP-T": (near(*CE_T), _bound(site.core, socket.SOCK_DGRAM, 0, CE_T[2], CE_T[1])),
            **{name: (near(*end), TunnelEnd(site.core, end[2])) for name, end in tunnels.items()}}


def state(pe):
    """What a hand-over must leave as it was."""
    status, bindings = pe.query("status"), pe.query("binding show")
    ktap.equal([0 < one.pop("expires_in", 0) <= 3600 for one in bindings], [True, False],
               "which bindings expire")
    return (bindings, [pe.query(f"rule show {block}") for block in MAP_RULES],
            status["bindings_version"], status["bindings_changed"])
