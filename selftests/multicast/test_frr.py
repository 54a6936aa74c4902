#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's pimd builds trees through the PEs. r1 is the RP.

                            +--- pe2 --- r2 --- h2
  h1 --- r1 --- pe1 --- bridge
                            +--- pe3 --- r3 --- h3
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from multicast.mesh import MAPPINGS, RP, embed, mesh  # noqa: E402
from multicast.streams import Receiver, Source  # noqa: E402

RP_TREE = embed(MAPPINGS[0], RP)
NEVER_SWITCH = "ip pim spt-switchover infinity-and-beyond"
# Longer than RFC 7761's J/P_Override_Interval, after which a prune takes effect.
LASTING_S = 4


def stay_on_the_shared_tree(site):
    site.frr.configure(NEVER_SWITCH)
    ktap.defer(site.frr.configure, f"no {NEVER_SWITCH}")


@ktap.test
def ssm():
    with mesh(True).explained() as (one, two, three):
        source = Source(mesh(True), one, "232.2.0.1")
        receivers = [Receiver(site, source.group, source.address) for site in (two, three)]
        source.settle(receivers, [source.tree])
        source.check(receivers, [source.tree], (1472, 3000))
        for receiver in receivers:
            receiver.leave()
        source.settle([], [])


@ktap.each(("beside_the_rp", 1, 3), ("behind_another_pe", 3, 1))
def asm_switches_to_a_source(_, near, other):
    """Once the receiver's router has switched, the core carries the source's tree alone."""
    with mesh(True).explained() as sites:
        source = Source(mesh(True), sites[near - 1], f"239.2.0.{near}")
        receivers = [Receiver(sites[1], source.group)]
        source.settle(receivers, [source.tree])
        assert sites[1].frr.on_shortest_path(source.address, source.group)
        receivers.append(Receiver(sites[other - 1], source.group))
        source.settle(receivers, [source.tree])
        source.hold(receivers, [source.tree], LASTING_S)
        source.check(receivers, [source.tree], [3000])
        for receiver in receivers:
            receiver.leave()
        source.settle([], [])


@ktap.test
def the_shared_tree_carries_a_source_behind_another_pe():
    """The RP pulls the source across the core, and pe1 must send it back on the RP's tree."""
    with mesh(True).explained() as (one, two, three):
        stay_on_the_shared_tree(two)
        source = Source(mesh(True), three, "239.2.1.1")
        receivers = [Receiver(two, source.group)]
        source.settle(receivers, [source.tree, RP_TREE])
        source.hold(receivers, [source.tree, RP_TREE], LASTING_S)


@ktap.test
def the_agent_prunes_only_when_every_pe_has():
    with mesh(True).explained() as (one, two, three):
        stay_on_the_shared_tree(three)
        source = Source(mesh(True), one, "239.2.1.2")
        both = [source.tree, RP_TREE]
        stays = Receiver(three, source.group)
        source.settle([stays], [RP_TREE])
        switches = Receiver(two, source.group)
        source.settle([stays, switches], both)
        source.hold([stays, switches], both, LASTING_S)
        stays.leave()
        source.settle([switches], [source.tree])
        stays = Receiver(three, source.group)
        source.settle([stays, switches], both)
        three.frr.configure(f"no {NEVER_SWITCH}")
        source.settle([stays, switches], [source.tree])


net.main()
