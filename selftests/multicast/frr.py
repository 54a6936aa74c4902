# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's zebra and pimd as an IPv4 router, with hosts on "lan" and a PIM neighbour on "up0"."""
import json
import os
import shutil
import socket

from lib import ktap, net

DAEMONS = "/usr/lib/frr"
CONFIG = """
ip pim rp {rp} 224.0.0.0/4
interface lan
 ip pim
 ip igmp
 ip igmp last-member-query-interval 3
interface up0
 ip pim
 ip pim hello 5 60
"""


class Router:
    def __init__(self, ns, rp):
        if not os.path.exists(f"{DAEMONS}/pimd"):
            raise ktap.Skip("FRR is not installed")
        self.ns, self.state = ns, net.scratch("frr")
        self.state.mkdir()
        shutil.chown(self.state, "frr", "frr")
        zebra = self._start("zebra", "")

        # A pimd that finds no zebra waits ten seconds before it tries again.
        def listening():
            assert zebra.poll() is None, f"zebra ended:\n{zebra.log()}"
            return (self.state / "zebra.vty").exists() and (self.state / "zserv").exists()
        ktap.wait_for(listening, "listening zebra", 120)
        self.pimd = self._start("pimd", CONFIG.format(rp=rp))

    def _start(self, name, config):
        return self.ns.spawn(f"{DAEMONS}/{name}", "--vty_port", "0", "--vty_socket", self.state,
                             "--socket", self.state / "zserv", "--log", "stdout",
                             "--pid_file", self.state / f"{name}.pid",
                             "-f", net.scratch(f"{name}.conf", config))

    def ask(self, *commands):
        """The last command's output. vtysh takes seconds to start under emulation."""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(60)
            vty.connect(str(self.state / "pimd.vty"))
            for command in ("enable", *commands):
                vty.sendall(command.encode() + b"\0")
                reply = b""
                while reply[-4:-1] != b"\0\0\0":
                    more = vty.recv(1 << 16)
                    assert more, f"pimd hung up:\n{self.pimd.log()}"
                    reply += more
                assert not reply[-1], f"{command}: {reply[:-4].decode()}"
        return reply[:-4].decode()

    def configure(self, line):
        self.ask("configure terminal", line)

    def wait_for_neighbour(self, address):
        def found():
            assert self.pimd.poll() is None, f"pimd ended:\n{self.pimd.log()}"
            return (self.state / "pimd.vty").exists() and \
                address in json.loads(self.ask("show ip pim neighbor json")).get("up0", {})
        ktap.wait_for(found, f"neighbour {address} in FRR", 120)

    def on_shortest_path(self, source, group):
        upstream = json.loads(self.ask("show ip pim upstream json"))
        return upstream.get(group, {}).get(source, {}).get("joinState") == "Joined"

    def describe(self):
        return "".join(self.ask(f"show ip {it}") for it in ("mroute", "pim upstream", "pim join"))
