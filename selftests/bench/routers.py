# SPDX-License-Identifier: GPL-2.0-or-later
"""The contenders on tester.py's rig."""
import shutil

from lib import ktap, net, realtable

from . import tester
from .frames import FAR_BLOCK, FAR_PREFIX, NEAR_BLOCK, NEAR_HOST, NEAR_PREFIX

MODES = {"translate": "translating", "encap": "encapsulating"}
COUNTERS = {("translate", True): "translated_4to6", ("translate", False): "translated_6to4",
            ("encap", True): "encapsulated", ("encap", False): "decapsulated"}


def start_tayga(ns, host, own_prefix, far_block, far_prefix):
    """Prefixes are /96s, with no length. Its own addresses are next to the host's."""
    if not shutil.which("tayga"):
        raise ktap.Skip("needs the package tayga")
    own = host.rpartition(".")[0] + ".254"
    lines = ("tun-device siit", f"ipv4-addr {own}", f"ipv6-addr {own_prefix}{own}",
             f"prefix {far_prefix}/96", f"map {host} {own_prefix}{host}", "")
    command = ("tayga", "--nodetach", "-c", net.scratch("tayga.conf", "\n".join(lines)))
    ns.ip(f"tuntap add siit mode tun\nlink set siit up mtu {tester.MTU}\n"
          f"route add {far_block} dev siit\nroute add {own_prefix}/96 dev siit")
    process = ns.spawn(*command)
    ktap.wait_for(lambda: "NO-CARRIER" not in ns.link("siit")["flags"], "running Tayga")
    return process


def _real_table():
    return ((f"{realtable.text(address)}/{length}", egress)
            for address, length, egress in realtable.routes())


class Kernel(tester.Rig):
    """Plain IPv4 forwarding."""

    def __init__(self, real_table=False):
        super().__init__()
        blocks = (block for block, _ in _real_table()) if real_table else [FAR_BLOCK]
        self.router.ip("\n".join(f"route add {block} via {tester.GATEWAY4}" for block in blocks))
        self.start()


class Tayga(tester.Rig):
    mode = "translate"

    def __init__(self):
        super().__init__()
        self.start(start_tayga(self.router, NEAR_HOST, NEAR_PREFIX, FAR_BLOCK, FAR_PREFIX))


class Jool(tester.Rig):
    """Its SIIT on the netfilter hook. The modules are loaded already."""
    mode = "translate"

    def __init__(self, program):
        super().__init__()
        self.router.run(program, "instance", "add", "--netfilter", "--pool6", f"{FAR_PREFIX}/96")
        ktap.defer(self.router.run, program, "instance", "flush")
        self.router.run(program, "eamt", "add", NEAR_BLOCK, f"{NEAR_PREFIX}c000:200/120")
        self.start()


class Ours(tester.Rig):
    """path is "xdp" or "tc", or else "tun" or "module" with no interface attached."""

    def __init__(self, path, mode, real_table=False, binary=None):
        super().__init__()
        hooked = path in ("xdp", "tc")
        self.mode, self.counters = mode, path if hooked else "vif"
        rules = (((block, realtable.mapping(egress)) for block, egress in _real_table())
                 if real_table else [(FAR_BLOCK, f"{FAR_PREFIX}/96")])
        daemon = self.router.daemon("\n".join([
            f"set slow-path {'tun' if hooked else path}",
            f"prefix add {NEAR_PREFIX}/96", f"rule add {NEAR_BLOCK} local",
            *(f"interface add {dev} hook {path}" for dev in ("lan", "core") if hooked),
            *(f"rule add {block} via {mapping} mode {mode}" for block, mapping in rules), ""]),
            binary=binary)
        ktap.wait_for(lambda: not self.router.query("status")["routes_pending"], "routes", 200)
        self.start(daemon)

    def converted(self, outward):
        return self.router.query("stats")[self.counters].get(COUNTERS[self.mode, outward], 0)
