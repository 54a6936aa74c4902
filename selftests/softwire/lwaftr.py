# SPDX-License-Identifier: GPL-2.0-or-later
"""An lwAFTR between two packet sockets, which play the Internet and every B4."""
import collections
import json
import pathlib
import select
import socket
import struct

from cases import wire
from lib import ktap, net

SERVER, SHARED, WHOLE = "198.51.100.10", "192.0.2.1", "192.0.2.2"
BR, OTHER_BR = "2001:db8:ffff::1", "2001:db8:ffff::2"
# The first is figure 3 of the RFC, for 2001:db8:100:500::/56, 192.0.2.1 and PSID 5.
ONE, TWO, THREE = "2001:db8:100:500:0:c000:201:5", "2001:db8:101::b4", "2001:db8:102::b4"
PORT_ONE, PORT_TWO, PORT_FREE = 5 * 1024, 7 * 1024 - 1, 7 * 1024
MAC, GATEWAY, SECOND_GATEWAY = (f"02:00:00:00:00:0{n}" for n in (1, 2, 3))
BASE = f"set br-address {BR}\nrule add 0.0.0.0/0 local\n"
BINDINGS = f"""binding add {SHARED} psid 5 psid-len 6 b4 2001:db8:100:500::/56
binding add {SHARED} psid 6 psid-len 6 b4 {TWO}
binding add {WHOLE} b4 {THREE} br-address {OTHER_BR}
"""


def udp(sport, dport):
    return wire.raw(17, struct.pack("!4H", sport, dport, 12, 0) + b"data")


def inbound(port, address=SHARED):
    return wire.ip4(SERVER, address, udp(53, port))


def tunnelled(b4, packet, br=BR):
    return wire.ip6(b4, br, wire.raw(4, packet))


def outbound(b4, port, address=SHARED, br=BR):
    return tunnelled(b4, wire.ip4(address, SERVER, udp(port, 53)), br)


def forwarded(packet):
    head = wire.put(packet[:8] + bytes([packet[8] - 1]) + packet[9:20], 10, 0)
    return wire.put(head, 10, wire.checksum(head)) + packet[20:]


class Aftr:
    def __init__(self, hook="xdp", config=BINDINGS):
        self.ns, tester = net.Namespace("aftr", router=True), net.Namespace("tester")
        tester.sysctl({"ipv6.conf.default.disable_ipv6": 1})
        self.hook, self.socks, self.mac = hook, {}, None
        for v, ethertype in ((4, 0x0800), (6, 0x86dd)):
            net.cable(self.ns, f"v{v}", tester, f"t{v}")
            self.socks[v] = tester.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
            self.socks[v].bind((f"t{v}", ethertype))
        self.ns.ip(f"""link set v4 address {MAC}
                       link set v6 address {MAC}
                       address add 198.51.100.1/24 dev v4
                       address add 2001:db8:6::1/64 dev v6 nodad
                       neighbour add {SERVER} lladdr {GATEWAY} dev v4
                       neighbour add fe80::2 lladdr {GATEWAY} dev v6
                       neighbour add fe80::3 lladdr {SECOND_GATEWAY} dev v6
                       route add 2001:db8:100::/40 via fe80::2 dev v6""")
        self.base = BASE + "".join(f"interface add v{v} hook {hook}\n"
                                   for v in (4, 6) if hook != "none")
        if config is not None:
            self.start(config)

    def start(self, config=BINDINGS):
        self.daemon = self.ns.daemon(self.base + config)

    def _wait_for_routes(self):
        """They are written after the answer, and a packet is sent only once."""
        ktap.wait_for(lambda: not self.ns.query("status").get("routes_pending"), "kernel routes")

    def batch(self, text):
        self.ns.ctl("-batch -", input=text)
        self._wait_for_routes()

    def reload(self, config):
        path = pathlib.Path(self.daemon.args[-1])
        slow_path = [line for line in path.read_text().splitlines(True) if "slow-path" in line]
        path.write_text(self.base + config + "".join(slow_path))
        self.ns.ctl("config reload")
        self._wait_for_routes()

    def refuses(self, command, words, code=2):
        done = self.ns.ctl(command, check=False)
        assert done.returncode == code and words in done.stderr, (done.returncode, done.stderr)

    def status(self, key):
        return self.ns.query("status")[key]

    def psids(self, words=""):
        return [one.get("psid") for one in self.ns.query(f"binding show {words}")]

    def send(self, packet):
        sock = self.socks[packet[0] >> 4]
        sock.send(bytes.fromhex((MAC + GATEWAY).replace(":", ""))
                  + struct.pack("!H", sock.getsockname()[1]) + packet)

    def receive(self):
        """The next packet that is no multicast. Its destination goes to .mac."""
        while ready := select.select(list(self.socks.values()), [], [], 20)[0]:
            frame = ready[0].recv(65536)
            if not frame[0] & 1:
                self.mac = frame[:6].hex(":")
                return frame[14:]
        raise AssertionError(f"no packet; {self.counts()}")

    def counts(self):
        return collections.Counter({(path, name): count
                                    for path, counts in self.ns.query("stats").items()
                                    for name, count in counts.items()})

    def reaches(self, packet, b4, br=BR, inner=None):
        self.send(packet)
        got = self.receive()
        ktap.equal((got[6], got[8:40].hex(), got[40:].hex()),
                   (4, (wire.packed(br) + wire.packed(b4)).hex(),
                    (inner or forwarded(packet)).hex()), "the tunnelled packet")

    def leaves(self, packet):
        self.send(packet)
        ktap.equal(self.receive().hex(), forwarded(packet[40:]).hex(), "the inner packet")

    def drops(self, packet, reason):
        before = self.counts()
        self.send(packet)
        risen = ktap.wait_for(lambda: [name for _, name in self.counts() - before
                                       if name.startswith("drop_")], reason)
        ktap.equal(risen, [f"drop_{reason}"], "the counter")

    def carries_all(self):
        for b4, port, address, br in ((ONE, PORT_ONE, SHARED, BR), (TWO, PORT_TWO, SHARED, BR),
                                      (THREE, 80, WHOLE, OTHER_BR)):
            self.reaches(inbound(port, address), b4, br)
            self.leaves(outbound(b4, port, address, br))

    def watch(self):
        """Gives a function that lists the monitor's events so far."""
        monitor = self.ns.spawn(net.program("4map6"), "-j", "monitor", "binding")

        def events():
            return [json.loads(line) for line in monitor.log().splitlines(True)
                    if line.startswith("{") and line.endswith("\n")]

        def heard():
            self.batch(f"binding add 192.0.2.99 b4 {TWO}\nbinding del 192.0.2.99\n")
            return events()
        ktap.wait_for(heard, "listening monitor")
        return events
