#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Sources and IGMP receivers on the PEs' own links. Each test has a group of its own.

                     +--- pe2 --- h2
  h1 --- pe1 --- bridge
                     +--- pe3 --- h3
"""
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from multicast.mesh import RP, embed, mesh  # noqa: E402
from multicast.streams import Receiver, Source  # noqa: E402

# RFC 7761 section 4.11: J/P_Override_Interval is 3 s.
PAST_OVERRIDE_S = 4
ROAMING, ROAMER = "10.9.0.0/24", "10.9.0.33"


def flowing(group, *sites):
    """h1 sends, and the sites' hosts have joined (h1,group)."""
    source = Source(mesh(), mesh().sites[0], group)
    receivers = [Receiver(site, group, source.address) for site in sites]
    source.settle(receivers, [source.tree])
    return source, receivers


@ktap.test
def basic_each_receiver_gets_each_datagram_once():
    with mesh().explained() as (one, two, three):
        source, receivers = flowing("232.1.0.1", two, three)
        # 1,472 octets fill the link and have DF set, so only the outer packet can be split.
        source.check(receivers, [source.tree], (16, 1400, 1472, 3000, 3000, 9000))
        before = [site.mroutes(source.group)[0]["packets"] for site in (one, two, three)]
        source.check(receivers, [source.tree], [100] * 20)
        ktap.equal([site.mroutes(source.group)[0]["packets"] for site in (one, two, three)],
                   [count + 20 for count in before], "each PE's count")


@ktap.test
def basic_traffic_follows_joins_and_stops_after_the_last_leave():
    with mesh().explained() as (one, two, three):
        source = Source(mesh(), one, "232.1.0.2")
        source.check([], [])
        first = Receiver(two, source.group, source.address)
        source.settle([first], [source.tree])
        second = Receiver(three, source.group, source.address)
        source.settle([first, second], [source.tree])
        first.leave()
        source.settle([second], [source.tree])
        source.hold([second], [source.tree], PAST_OVERRIDE_S)
        second.leave()
        source.settle([], [])
        ktap.wait_for(lambda: not any(site.mroutes(source.group) for site in (two, three)),
                      "end of the state")


@ktap.each(2, 3)
def any_source_by_igmp(version):
    with mesh().explained() as (one, two, three):
        two.host.sysctl({"ipv4.conf.eth0.force_igmp_version": version})
        ktap.defer(two.host.sysctl, {"ipv4.conf.eth0.force_igmp_version": 0})
        source = Source(mesh(), one, f"239.1.0.{version}")
        receivers = [Receiver(site, source.group) for site in (two, three)]
        source.settle(receivers, None)
        data, = source.check(receivers, None, [3000])
        assert set(source.trees(data)) <= {source.tree, embed(one.mapping, RP)}
        for receiver in receivers:
            receiver.leave()
        source.settle([], [])


@ktap.test
def other_sources_of_the_group_stay_out():
    with mesh().explained() as (one, two, three):
        flowing("232.1.0.3", two)
        Source(mesh(), three, "232.1.0.3").check([], [])


@ktap.test
def a_jumbo_packet_is_split_only_in_the_core():
    with mesh().explained() as (one, two, three):
        for site in (one, two):
            for ns, dev in ((site.pe, "lan"), (site.host, "eth0")):
                ns.ip(f"link set {dev} mtu 9000")
                ktap.defer(ns.ip, f"link set {dev} mtu 1500")
        source, receivers = flowing("232.1.0.4", two)
        data, = source.check(receivers, [source.tree], [3000])
        ktap.equal(len(two.lan.frames(data)), 1, "whole packets at the receiver")


@ktap.test
def a_spent_ttl_stays_at_home():
    with mesh().explained() as (one, two, three):
        source, receivers = flowing("232.1.0.5", two)
        data, = source.check(receivers, [source.tree], [100])
        assert two.lan.frames(data)[0][22] < 16, "the TTL did not fall"
        Source(mesh(), one, source.group, ttl=1).check([], [])


def roaming_sources(group):
    """h1 and h3 both send from one address, whose rule pe2 learns by BGP."""
    one, two, three = mesh().sites
    for site in (one, three):
        site.pe.ip("addr replace 10.9.0.1/24 dev lan")
        site.host.ip(f"addr replace {ROAMER}/24 dev eth0")
        if not site.pe.query("peer show"):
            site.pe.ctl(f"peer add {two.address} as 65002")
            two.pe.ctl(f"peer add {site.address} as {65000 + site.number}")
        ktap.defer(lambda pe=site.pe: pe.ctl(f"rule del {ROAMING}", check=False))
    return [Source(mesh(), site, group, ROAMER) for site in (one, three)]


@ktap.test
def the_join_follows_a_rule_that_moves():
    with mesh().explained() as (one, two, three):
        old, new = roaming_sources("232.1.0.6")
        receivers = [Receiver(two, old.group, ROAMER)]
        old.check([], [])
        one.pe.ctl(f"rule add {ROAMING} local")
        old.settle(receivers, [old.tree])
        one.pe.ctl(f"rule del {ROAMING}")
        three.pe.ctl(f"rule add {ROAMING} local")
        new.settle(receivers, [new.tree])
        old.settle([], [])


@ktap.test
def the_join_follows_a_rule_that_turns_invalid():
    with mesh().explained() as (one, two, three):
        old, new = roaming_sources("232.1.0.7")
        ktap.defer(lambda: two.pe.ctl(f"moa del {ROAMING}", check=False))
        receivers = [Receiver(two, old.group, ROAMER)]
        one.pe.ctl(f"rule add {ROAMING} local")
        old.settle(receivers, [old.tree])
        two.pe.ctl(f"moa add {ROAMING} via {three.mapping}")
        old.settle([], [])
        three.pe.ctl(f"rule add {ROAMING} local")
        new.settle(receivers, [new.tree])
        old.check([], [])
        two.pe.ctl(f"moa add {ROAMING} via {one.mapping}")
        two.pe.ctl(f"moa del {ROAMING} via {three.mapping}")
        old.settle(receivers, [old.tree])
        new.settle([], [])


@ktap.test
def trees_return_after_a_restart():
    with mesh().explained() as (one, two, three):
        source, receivers = flowing("232.1.0.8", two)
        for site in (one, two):
            site.start_pim()
            source.settle(receivers, [source.tree])
            site.daemon.stop()
            with ktap.kept():
                site.daemon = site.pe.daemon(site.config)
            source.settle(receivers, [source.tree])


@ktap.test
def basic_traffic_stops_when_a_neighbour_times_out():
    with mesh().explained() as (one, two, three):
        three.start_pim("set hello-interval 1\nset join-interval 1")
        source, receivers = flowing("232.1.0.9", three)
        three.pim.send_signal(signal.SIGSTOP)
        ktap.defer(three.pim.send_signal, signal.SIGCONT)
        source.settle([], [])
        three.pim.send_signal(signal.SIGCONT)
        source.settle(receivers, [source.tree])


net.main()
