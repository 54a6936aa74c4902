#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Links that come late, go, change their names, and move between namespaces.

  h1 ------- pe1 ------- core ------- pe2 ------- h2
          lan  :
             other
"""
import signal

import audit
from rig import ktap, net, topology, traffic

HOOKS = ("xdp", "tc")


@ktap.shared
def sites(hook):
    network = topology.Network(hook=hook)
    network.start_static()
    return network.sites


def hooked(site):
    return {dev for dev, _ in audit.programs(site.pe)} - {"4map6"}


def wait_missed(site):
    ktap.wait_for(lambda: "lan: no such link" in str(site.pe.ctl("status", check=False)),
                  "complaint from status")


def check_carries(hook):
    """Once lan has its address again, the fast path takes traffic from it and sends to it."""
    one, two = sites(hook)
    one.pe.ip(f"link set lan up\naddr replace {one.gateway}/24 dev lan")
    ktap.wait_for(lambda: "state UP" in one.host.ip("link show eth0"), "carrier")
    one.host.ip(f"addr replace {one.host_address}/24 dev eth0\n"
                f"route replace default via {one.gateway}")
    ktap.wait_for(lambda: not one.pe.ctl("status", check=False).returncode, "good status")

    def all_fast():
        before = one.pe.query("stats")[hook]
        traffic.ping(one.host, two.host_address)
        after = one.pe.query("stats")[hook]
        return all(after[way] - before[way] >= 3 for way in ("translated_4to6", "translated_6to4"))
    ktap.wait_for(all_fast, "ping by the fast path")
    ktap.equal(hooked(one), {"lan", "core"}, "the links with programs")


@ktap.each(*HOOKS)
def deleted_and_made_again(hook):
    one = sites(hook)[0]
    one.pe.ip("link del lan")
    wait_missed(one)
    net.cable(one.host, "eth0", one.pe, "lan")
    check_carries(hook)


@ktap.each(*HOOKS)
def replaced_under_the_same_index_before_the_daemon_looks(hook):
    one = sites(hook)[0]
    index = one.pe.link("lan")["ifindex"]
    one.daemon.send_signal(signal.SIGSTOP)
    try:
        one.pe.ip(f"link del lan\nlink add lan index {index} type veth"
                  f" peer name eth0 netns {one.host.name}")
        for ns, dev in ((one.pe, "lan"), (one.host, "eth0")):
            ns.run("ethtool", "-K", dev, "gro", "on", "tx", "off")
        one.host.ip("link set eth0 up")
    finally:
        one.daemon.send_signal(signal.SIGCONT)
    check_carries(hook)


@ktap.each(*HOOKS)
def renamed_and_back(hook):
    one = sites(hook)[0]
    one.pe.ip("link set lan down\nlink set lan name spare")
    wait_missed(one)
    ktap.equal(hooked(one), {"core"}, "the links with programs")
    one.pe.ip("link set spare name lan")
    check_carries(hook)


@ktap.each(*HOOKS)
def stripped_of_its_program(hook):
    one = sites(hook)[0]
    one.pe.sh("ip link set lan xdpdrv off" if hook == "xdp" else "tc qdisc del dev lan clsact")
    check_carries(hook)


@ktap.each(*HOOKS)
def moved_out_and_back(hook):
    one, two = sites(hook)
    other = net.Namespace("other")
    one.pe.ip(f"link set lan netns {other.name}")
    wait_missed(one)
    # Whatever program came along leaves the link's packets to its new owner.
    other.ip(f"link set lan up\naddr add {one.gateway}/24 dev lan\n"
             f"addr add {two.host_address}/32 dev lo")
    traffic.ping(one.host, two.host_address)
    other.ip(f"link set lan netns {one.pe.name}")
    check_carries(hook)


@ktap.test
def a_moved_link_does_not_bring_its_rules_to_another_router():
    one = sites("xdp")[0]
    other = net.Namespace("other", router=True)
    one.pe.ctl("rule add 10.0.0.0/8 via 2001:db8:9::/96")
    one.pe.ip(f"link set lan netns {other.name}")
    assert "xdp" in other.link("lan"), "the kernel has taken the program off"
    other.daemon("prefix add 2001:db8:8::/96\ninterface add lan hook xdp")
    rules = other.query("rule show")
    other.ip(f"link set lan netns {one.pe.name}")
    ktap.equal(rules, [], "the other router's table")
    check_carries("xdp")


@ktap.each(*HOOKS)
def absent_at_the_start_and_named_later(hook):
    """It comes last, since the shared daemon ends with it."""
    one = sites(hook)[0]
    one.daemon.stop(signal.SIGKILL)
    one.pe.ip("link set lan down\nlink set lan name eth7")
    one.daemon = one.pe.spawn(net.program("4map6d"), "-c", net.scratch("conf", one.config))
    wait_missed(one)
    ktap.equal(hooked(one), {"core"}, "the links with programs")
    one.pe.ip("link set eth7 name lan")
    check_carries(hook)


net.main()
