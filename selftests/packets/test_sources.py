#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets from the core whose IPv4 source lies on the PE's own side.

    tester t4 ---- v4 [ PE ] v6 ---- t6 tester
                        bgp
                         |
                   scripted peer
"""
import errno
import ipaddress
import pathlib
import random
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from cases import base, wire  # noqa: E402
from kmod import genl  # noqa: E402
from lib import bgp, ktap, net  # noqa: E402
from rig import Rig  # noqa: E402

HOOKS = ("none", "xdp", "tc")
HERE, PEER = "2001:db8:12::1", "2001:db8:12::2"
CONFIG = base.CONFIG + f"""
set asn 65001
set router-id 192.0.2.1
peer add {PEER} as 65002 passive
"""
SITE, IN_SITE, ALSO_IN_SITE = "192.0.2.0/24", "192.0.2.77", "192.0.2.177"
ON_LINK, STRANGER = "10.99.0.9", "203.0.113.9"
OTHER_PE = "2001:db8:4::/96"


def both_modes(source, prefix=base.FAR):
    outer = prefix + source, base.OWN + base.HOST
    return (wire.ip6(*outer, wire.udp()),
            wire.ip6(*outer, wire.raw(4, wire.ip4(source, base.HOST, wire.udp()))))


class Site(Rig):
    def __init__(self, hook):
        super().__init__(hook, CONFIG)
        self.far = net.Namespace("far")
        net.cable(self.pe, "bgp", self.far, "bgp")
        self.pe.ip(f"address add {HERE}/64 dev bgp nodad")
        self.far.ip(f"address add {PEER}/64 dev bgp nodad")

    def session(self):
        ktap.wait_for(lambda: self.pe.query("peer show")[0]["state"] != "established", "idle peer")
        peer = bgp.connect(self.far, HERE, source=PEER).establish(65002, "192.0.2.2")
        ktap.defer(peer.close)
        return peer

    def change(self, command, undo):
        self.pe.ctl(command)
        ktap.defer(self.pe.ctl, undo)

    def passing(self, *sources):
        """Each source, once for each mode in which it crosses. The rest must be counted."""
        for source in sources:
            for packet in both_modes(source):
                self.send(packet)
        counts, self.slow = self.settle(2 * len(sources))
        crossed = counts.pop(base.TO4, 0) + counts.pop("decapsulated", 0)
        ktap.equal(counts.pop("drop-source-local", 0), 2 * len(sources) - crossed, str(counts))
        seen = [str(ipaddress.ip_address(packet[12:16])) for packet in self.receive(crossed)]
        return sorted(seen)

    def check(self, passes=(), drops=()):
        ktap.equal(self.passing(*passes, *drops), sorted([*passes] * 2), "the sources that pass")

    def wait(self, passes=(), drops=()):
        ktap.wait_for(lambda: self.passing(*passes, *drops) == sorted([*passes] * 2),
                      f"{passes} passing, and {drops} not")

    def restart(self, config=""):
        self.daemon.stop(signal.SIGKILL)
        self.daemon = self.pe.daemon(self.config + config)
        self.settle(0)


site_for = ktap.shared(Site)


@ktap.each(*HOOKS)
def own_sources_are_dropped(hook):
    site = site_for(hook)
    site.wait([base.ANY, STRANGER, "192.0.3.0", "10.99.1.0"], [IN_SITE, ON_LINK, base.ROUTER4])
    site.check(drops=["192.0.2.0", "192.0.2.255", ON_LINK])
    ktap.equal(site.slow, 6 if hook == "none" else 0, "drops by the VIF")
    trace = site.pe.query(f"trace {base.FAR}{IN_SITE} {base.OWN}{base.HOST} udp iif v6")
    ktap.equal((trace["verdict"], trace["reason"]), ("drop", "drop-source-local"), "the trace")


@ktap.each(*HOOKS)
def exemptions(hook):
    site = site_for(hook)
    with ktap.scope():
        site.change("set source-check off", "set del source-check")
        site.check([IN_SITE, ON_LINK])
    with ktap.scope():
        site.change("rule add 0.0.0.0/0 local", "rule del 0.0.0.0/0")
        site.check([STRANGER], [IN_SITE, ON_LINK])
    with ktap.scope():
        site.change(f"rule add 0.0.0.0/0 via {OTHER_PE}", "rule del 0.0.0.0/0")
        site.check([IN_SITE, ON_LINK])
    with ktap.scope():
        site.change(f"rule add {IN_SITE}/32 eam 2001:db8:a::1/128", f"rule del {IN_SITE}/32")
        site.send(wire.ip6("2001:db8:a::1", base.OWN + base.HOST, wire.udp()))
        ktap.equal(site.settle(1)[0], {base.TO4: 1}, "the fate of an EAM's packet")
        site.receive(1)
    site.check(drops=[IN_SITE, ON_LINK])


@ktap.each(*HOOKS)
def a_router_with_softwires_checks_too(hook):
    site = site_for(hook)
    site.change("rule add 192.0.2.128/25 map 2001:db8:f00::/40 ea-len 7 mode encap",
                "rule del 192.0.2.128/25")
    site.wait([ALSO_IN_SITE, base.ANY], [IN_SITE, ON_LINK])


@ktap.test
def an_error_from_such_a_source_comes_from_icmp_source():
    site = site_for("none")
    error = wire.icmp(1, 4, 0, base.out6(wire.udp()))
    for source, shown in ((STRANGER, STRANGER), (IN_SITE, base.ICMP_SOURCE)):
        site.send(base.from6(error, source))
        ktap.equal(str(ipaddress.ip_address(site.receive(1)[0][12:16])), shown, "the source")
        site.settle(1)


@ktap.each(*HOOKS)
def a_dual_homed_site(hook):
    site = site_for(hook)
    peer = site.session()
    peer.announce([(OTHER_PE, SITE)])
    site.wait([IN_SITE], [ON_LINK])
    with ktap.scope():
        site.pe.ip(f"route add unreachable {OTHER_PE}")
        ktap.defer(site.pe.ip, f"route del unreachable {OTHER_PE}")
        site.wait(drops=[IN_SITE])
    site.wait([IN_SITE])
    with ktap.scope():
        site.change("set mov valid-only", "set del mov")
        site.check(drops=[IN_SITE])
    site.check([IN_SITE])
    peer.withdraw([(OTHER_PE, SITE)])
    site.wait(drops=[IN_SITE])
    peer.announce([(OTHER_PE, "192.0.0.0/16")])
    site.wait([IN_SITE])
    peer.close()
    site.wait(drops=[IN_SITE])


@ktap.each(*HOOKS)
def addresses_come_and_go(hook):
    site, host, far_end = site_for(hook), "10.98.0.9", "10.97.0.9"
    site.check([host, far_end])
    site.pe.ip(f"""address add 10.98.0.1/24 dev v4
                   address replace 10.98.0.1/24 dev v4 valid_lft 900 preferred_lft 900
                   address add 10.98.0.2/24 dev bgp
                   address add 10.96.0.1 peer {far_end} dev v4""")
    site.wait(["10.97.0.8"], [host, far_end, "10.96.0.1"])
    site.pe.ip(f"address del 10.98.0.2/24 dev bgp\naddress del 10.96.0.1 peer {far_end} dev v4")
    site.wait([far_end], [host])
    site.pe.ip("address del 10.98.0.1/24 dev v4")
    site.wait([host])


@ktap.test
def nested_blocks_follow_a_model():
    site, chance = site_for("xdp"), random.Random(1)
    peer, local, remote = site.session(), set(), set()
    sources = [ipaddress.ip_address(f"172.{second}.{third}.{fourth}")
               for second in (16, 17) for third in (0, 1, 128) for fourth in (1, 65, 129)]
    ktap.defer(lambda: site.configure([f"rule del {block}" for block in local]))

    def passes(source):
        return any(source in one for one in remote) or not any(source in one for one in local)

    for _ in range(60):
        for blocks in chance.choices((local, remote), k=2):
            length = chance.choice((7, 15, 16, 17, 23, 24, 25, 26, 32))
            block = ipaddress.ip_network((chance.choice(sources), length), strict=False)
            if len(blocks) > (5 if blocks is local else 2):
                block = chance.choice(sorted(blocks))
            blocks ^= {block}
            if blocks is local:
                site.pe.ctl(f"rule add {block} local" if block in local else f"rule del {block}")
            else:
                (peer.announce if block in remote else peer.withdraw)([(OTHER_PE, str(block))])
        site.wait([str(one) for one in sources if passes(one)],
                  [str(one) for one in sources if not passes(one)])


@ktap.each(*HOOKS)
def a_restart_waits_for_backup_paths(hook):
    """The remote paths are not the best, so the next daemon does not adopt them."""
    site, whole, new = Site(hook), "172.16.0.9", "172.17.0.9"
    site.configure(["rule add 192.0.2.0/25 local", "rule add 172.16.0.0/24 local"])
    site.session().announce([(OTHER_PE, "192.0.2.0/25"), (OTHER_PE, "172.16.0.0/24")])
    site.wait([IN_SITE, whole], [ALSO_IN_SITE])
    for _ in range(2):
        site.restart("rule add 172.17.0.0/24 local\n")
        site.check([IN_SITE, whole, new], [ALSO_IN_SITE, ON_LINK])
    peer = site.session()
    peer.announce([(OTHER_PE, "172.16.0.0/24")])
    peer.end_of_rib()
    site.wait([whole], [IN_SITE, ALSO_IN_SITE, new])


@ktap.test
def a_full_table_lifts_the_check():
    site, ours = Site("none"), "172.31.255.200"
    site.configure(["set table-size 4", "rule add 172.16.0.0/12 local"])
    site.check(drops=[ours])
    site.session().announce([(OTHER_PE, f"172.{16 + n // 256}.{n % 256}.0/25")
                             for n in range(2500)])
    site.wait([ours, "172.16.0.1", "172.25.195.1"], [IN_SITE])
    site.pe.ctl("set table-size 8")
    site.wait(["172.16.0.1", "172.25.195.1"], [ours, IN_SITE])


@ktap.test
def the_module_forgets_it_for_another_writer():
    """An older daemon is such a writer, and would never bring the prefixes up to date."""
    site = site_for("none")
    if site.pe.query("status")["slow_path"] != "module":
        raise ktap.Skip("needs M46_SLOW_PATH=module, in a guest")
    other = genl.Client(site.pe)
    site.wait(drops=[IN_SITE])
    rule = genl.attr(genl.PREFIX, genl.prefix("172.30.0.0/16")) + genl.attr(genl.LOCAL)
    ktap.equal(other.ask(genl.RULE_ADD, rule).errno, 0, "error")
    site.check([IN_SITE])
    for bad in (bytes([10, 0, 0, 1, 8, 0, 0, 0]), bytes([10, 0, 0, 0, 33, 0, 0, 0])):
        ktap.equal(other.ask(genl.GUARD_SET, genl.attr(1, bad)).errno, errno.EINVAL, "error")
    site.restart()
    site.check(drops=[IN_SITE])


net.main()
