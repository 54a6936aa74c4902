#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-pim's Hellos, neighbours and members, on a link that comes and goes. No daemon runs.

  [pe] lan 10.0.0.2 ------ 10.0.0.3 eth0 [peer: a scripted router, and the kernel as a host]
"""
import pathlib
import signal
import socket
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from multicast.mesh import need_multicast_routing, veth  # noqa: E402

CONFIG = "interface add lan pim igmp dr-priority 5\nset last-member-interval 100\n"
US, PEER, ROUTERS, OUTSIDER = "10.0.0.2", "10.0.0.3", "224.0.0.13", "192.0.2.9"
HOLDTIME, PRIORITY, GENERATION, ADDRESSES = 1, 19, 20, 24


def command():
    return net.program("4map6-pim"), "-c", net.scratch("pim.cfg", CONFIG)


class Rig:
    def __init__(self):
        need_multicast_routing()
        self.pe, self.peer = net.Namespace("pe", router=True), net.Namespace("peer")
        self.pe.sysctl({"ipv4.conf.all.rp_filter": 0, "ipv4.conf.default.rp_filter": 0})
        self.pim = self.pe.spawn(*command())
        ktap.wait_for(lambda: "lan: waiting" in self.pim.log(), "the start")
        self.plug()

    def plug(self):
        veth(self.pe, "lan", self.peer, "eth0")
        self.peer.ip(f"link set eth0 up\naddr add {PEER}/24 dev eth0\n"
                     f"addr add {OUTSIDER}/32 dev eth0")
        self.sock = self.join(ROUTERS, socket.SOCK_RAW, socket.IPPROTO_PIM)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        self.sock.settimeout(20)
        self.pe.ip(f"link set lan up\naddr add {US}/24 dev lan")
        self.first = self.hear()

    def join(self, group, *kind):
        sock = self.peer.socket(socket.AF_INET, *kind)
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                        socket.inet_aton(group) + socket.inet_aton(PEER))
        return sock

    def hear(self):
        """The next Hello's options."""
        packet, options = self.sock.recv(2000), {}
        ktap.equal((packet[8], packet[12:16], packet[20]), (1, socket.inet_aton(US), 0x20))
        rest = packet[24:]
        while rest:
            kind, size = struct.unpack_from("!HH", rest)
            options[kind], rest = int.from_bytes(rest[4:4 + size], "big"), rest[4 + size:]
        return options

    def say(self, kind, body, source=PEER, damage=0):
        first = (0x20 | kind) << 8
        total = -(first + int.from_bytes(body, "big")) % 0xffff
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(source))
        self.sock.sendto(struct.pack("!HH", first, total ^ damage) + body, (ROUTERS, 0))

    def hello(self, hold, priority=None, **how):
        option = b"" if priority is None else struct.pack("!HHI", PRIORITY, 4, priority)
        self.say(0, struct.pack("!HHH", HOLDTIME, 2, hold) + option, **how)

    def shows(self, *texts, without="\0"):
        def matches():
            start = len(self.pim.log())
            self.pim.send_signal(signal.SIGUSR1)
            ktap.wait_for(lambda: "dropped send-failed" in self.pim.log()[start:], "the state")
            state = self.pim.log()[start:]
            return all(text in state for text in texts) and without not in state
        ktap.wait_for(matches, f"{texts} without {without!r}")


@ktap.test
def a_kernel_without_multicast_routing_is_named():
    if pathlib.Path("/proc/net/ip_mr_vif").exists():
        raise ktap.Skip("the kernel has multicast routing")
    result = net.Namespace("pe").run(*command(), check=False)
    assert result.returncode == 2 and "lacks CONFIG_IP_MROUTE" in result.stderr, result


@net.guest_test
def neighbours_and_the_dr():
    rig = Rig()
    ktap.equal((rig.first[HOLDTIME], rig.first[PRIORITY]), (105, 5))
    rig.hello(100, 4)
    rig.hear()
    rig.shows(f"neighbour {PEER} on lan", "dr yes")
    for priority, dr in (5, "no"), (0, "yes"), (None, "no"):
        rig.hello(100, priority)
        rig.shows(f"dr {dr}")
    for hold in 0, 1:
        rig.hello(100, 9)
        rig.shows("dr no")
        rig.hello(hold, 9)
        rig.shows("dr yes", without=f"neighbour {PEER} on")

    rig.hello(100, damage=1)
    rig.hello(100, source=OUTSIDER)
    rig.say(0, struct.pack("!HHH", HOLDTIME, 4, 100))
    rig.say(3, b"\1\0" + socket.inet_aton(US) + b"\0\0\0\xd2")
    rig.say(4, bytes(10))
    rig.shows(*(f"dropped {why} 1\n" for why in ("bad-checksum", "off-link", "malformed",
                                                 "not-a-neighbour", "unsupported-type")),
              without="on lan holdtime")

    second = rig.pe.run(*command(), check=False)
    assert second.returncode == 2 and "another program holds it" in second.stderr, second


@net.guest_test
def a_link_goes_and_returns():
    rig = Rig()
    member = rig.join("233.252.0.1", socket.SOCK_DGRAM)
    rig.hello(100)
    rig.shows("member 233.252.0.1 on lan source any", f"neighbour {PEER} on lan")
    before = rig.first[GENERATION]
    rig.pe.ip("link del lan")
    rig.shows("interface lan down")
    rig.plug()
    assert rig.first[GENERATION] != before
    rig.shows("dr yes", without="member 233")

    member = rig.join("233.252.0.2", socket.SOCK_DGRAM)
    rig.shows("member 233.252.0.2")
    member.close()
    rig.shows(without="member 233")

    rig.pe.ip("addr add 10.0.1.2/24 dev lan")
    while not (listed := rig.hear().get(ADDRESSES)):
        pass
    ktap.equal(listed, 0x01000a000102)
    rig.pim.send_signal(signal.SIGTERM)
    while rig.hear()[HOLDTIME]:
        pass
    ktap.equal(rig.pim.wait(20), 0)


net.main()
