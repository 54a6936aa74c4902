# SPDX-License-Identifier: GPL-2.0-or-later
"""A lone PE whose kernel has many links or routes."""
import ipaddress
import pathlib
import signal

from . import ktap, net

PREFIX = "2001:db8:1::/96"
GATEWAY = "2001:db8:ffff::2"
CONFIG = f"prefix add {PREFIX}\n"


def router():
    pe = net.Namespace("pe", router=True)
    pe.ip("link add core type veth peer name far\nlink set far up\nlink set core up\n"
          "address add 2001:db8:ffff::1/64 dev core")
    ktap.wait_for(lambda: "state UP" in pe.ip("link show dev core"), "carrier")
    return pe


def add_links(pe, count):
    """Makes v0, v1 and so on, in pairs. Returns the lines that attach them."""
    pe.run("ip", "-batch", "-", timeout=600, input="".join(
        f"link add v{n} type veth peer name v{n + 1}\n" for n in range(0, count, 2)))
    return "".join(f"interface add v{n}\n" for n in range(count))


def egress(n):
    return f"3fff:{n >> 16:x}:{n & 0xffff:x}::"


def add_routes6(pe, count):
    """A route for each of the first egresses."""
    pe.ip("\n".join(f"route add {egress(n)}/48 via {GATEWAY}" for n in range(count)))


def block(n):
    return f"{ipaddress.IPv4Address((16 << 24) + (n << 8))}/24"


def rules(count, egresses=1):
    return "".join(f"rule add {block(n)} via {egress(n % egresses)}/96\n" for n in range(count))


def routed(pe):
    """How many IPv4 routes of ours the main table has."""
    return pe.ip("route show proto 46").count("\n")


def overrun(pe, daemon):
    """Stops the daemon until the kernel has dropped some of its events."""
    def dropped():
        lines = pathlib.Path(f"/proc/{daemon.pid}/net/netlink").read_text().splitlines()
        return sum(int(line.split()[8]) for line in lines[1:])
    before = dropped()
    noise = "route add blackhole 10.9.0.0/16\nroute del 10.9.0.0/16\n" * 4000
    daemon.send_signal(signal.SIGSTOP)
    ktap.defer(daemon.send_signal, signal.SIGCONT)
    ktap.wait_for(lambda: pe.ip(noise) or dropped() > before, "lost event", 60)
