#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6d with the module as its VIF. No interface is attached, so all traffic is the VIF's.

  h1 --- pe1 --- core --- pe2 --- h2
"""
import pathlib
import signal
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import rig  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402


@ktap.shared
def network():
    return topology.Network(hook=None, mtu=1600)


def start(site, config):
    site.start(config)
    ktap.defer(site.pe.ctl, "down")


def static(near, far):
    return f"prefix add {near.mapping}\nrule add {far.block} via {far.mapping}"


def far_end():
    one, two = network().sites
    rig.standalone(two, one)
    ktap.defer(two.pe.ctl, "down")
    return one, two


def expect(site, slow_path):
    def there():
        status = site.pe.query("status")
        return status["ready"] and status["slow_path"] == slow_path and status
    status = ktap.wait_for(there, f"slow path {slow_path}", 60)
    assert ("tun type" if slow_path == "tun" else "\n    4map6 ") in \
        site.pe.run("ip", "-d", "link", "show", "4map6").stdout
    return status


@ktap.test
def tun_takes_over_from_a_module_that_does_not_load():
    one, two = network().sites
    rig.unload()
    ktap.defer(rig.MODULE.write_bytes, rig.MODULE.read_bytes())
    rig.MODULE.write_bytes(b"built for no kernel")
    start(one, static(one, two))
    assert "does not load" in expect(one, "tun")["slow_path_why"]
    assert "the VIF is a TUN device" in one.daemon.log()
    done = one.pe.ctl("set slow-path module", check=False)
    assert done.returncode == 2 and "no 4map6 module" in done.stderr, done
    start(two, static(two, one))
    rig.crosses(one, two, 50_000)


@ktap.test
def the_daemon_loads_the_module_and_switches_live():
    one, two = network().sites
    rig.unload()
    start(one, static(one, two))
    assert rig.loaded()
    expect(one, "module")
    far_end()
    for slow_path in ("tun", "module"):
        one.pe.ctl(f"set slow-path {slow_path}")
        expect(one, slow_path)
        one.wait_for_route(two.host_address)
        rig.crosses(one, two, 50_000)
    one.pe.ip("link del 4map6")
    one.wait_for_route(two.host_address)
    traffic.ping(one.host, two.host_address, timeout=60)


@ktap.test
def a_new_link_is_filled_by_the_time_of_the_answer():
    """The table takes several steps, and other commands change it meanwhile."""
    one, _ = network().sites
    blocks = [f"10.{n >> 8}.{n & 255}.0/24" for n in range(600)]
    start(one, f"set slow-path tun\nset br-address 2001:db8:b::1\nprefix add {one.mapping}\n" +
          "".join(f"rule add {block} via 2001:db8:9:{n % 50}::/96\n"
                  f"binding add 100.64.{n >> 8}.{n & 255} b4 2001:db8:8::{n + 1}\n"
                  for n, block in enumerate(blocks)))
    switch = one.pe.spawn(net.program("4map6"), "set", "slow-path", "module")
    ktap.wait_for(lambda: "making it again" in one.daemon.log(), "new link", 60)
    one.pe.ctl(f"rule del {blocks.pop()}")
    ktap.equal(switch.wait(120), 0)
    one.daemon.stop(signal.SIGKILL)
    ktap.equal([rule["prefix"] for rule in one.pe.query("rule show")], [*blocks, one.block])
    ktap.equal(len(one.pe.query("binding show")), 600, "the module's bindings")


@ktap.test
def the_daemon_adopts_a_standalone_pe_and_leaves_one_behind():
    one, two = far_end()
    rig.standalone(one, two)
    index = one.pe.link("4map6")["ifindex"]
    start(one, "rule add 10.1.0.0/16 via 2001:db8:9::/96\nset prefer encap")
    config = one.pe.ctl("config show").stdout
    assert f"prefix add {one.mapping}" in config and f"rule add {two.block} via" in config, config
    ktap.equal(one.pe.link("4map6")["ifindex"], index, "index")
    one.pe.ctl("rule add 10.2.0.0/16 via 2001:db8:9::/96")
    one.daemon.stop(signal.SIGKILL)
    rig.crosses(one, two, 50_000)
    ktap.equal(one.pe.query("set show")["prefer"], "encap", "the module's setting")
    ktap.equal(one.pe.query("status")["rules"], 4, "the module's rules")
    rig.batch(one.pe, "rule del 10.2.0.0/16\nrule add 10.3.0.0/16 via 2001:db8:9::/96\n")
    one.start("")
    one.daemon.stop()
    ktap.equal([rule["prefix"] for rule in one.pe.query("rule show")],
               ["10.3.0.0/16", one.block, two.block], "rules after the file lost one")


@ktap.test
def a_backup_egress_is_a_known_source_until_it_is_withdrawn():
    one, two = network().sites
    for near, far in ((one, two), (two, one)):
        start(near, near.bgp_config([far]))
    network().converge(source="bgp")
    one.pe.ctl(f"rule add {two.block} via 2001:db8:9::/96")
    server = one.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.bind(("", 9))
    client = two.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    client.sendto(b"backup", (one.host_address, 9))
    ktap.equal(server.recv(99), b"backup")
    two.pe.ctl(f"rule del {two.block}")

    def refused():
        client.sendto(b"withdrawn", (one.host_address, 9))
        return one.count("drop_source_unknown")
    ktap.wait_for(refused, "drop of an unknown source")


rig.main()
