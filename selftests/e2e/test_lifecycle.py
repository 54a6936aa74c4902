#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What happens to traffic when MOAs change and daemons come and go.

                         cache
                           |
  h1 ------- pe1 ------- core ------- pe2 ------- h2
"""
import pathlib
import signal
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net, topology, traffic  # noqa: E402


def running():
    network = topology.Network(mtu=1600, sanitized=True)
    network.start_cache()
    network.start_bgp()
    one, two = network.sites
    traffic.ping(one.host, two.host_address)
    return network, one, two


def bgp_segments(tap, site):
    """What the site sent on its BGP sessions, apart from KEEPALIVEs."""
    source = socket.inet_pton(socket.AF_INET6, site.address)
    return [frame for frame in tap.frames(bgp.MARKER)
            if frame[20] == socket.IPPROTO_TCP and frame[22:38] == source
            and frame[54 + 4 * (frame[66] >> 4):] != bgp.message(bgp.KEEPALIVE)]


@ktap.test
def revoking_a_moa_stops_traffic_and_restoring_it_needs_no_bgp():
    network, one, two = running()
    tap = traffic.Tap(one.core, one.core_dev)
    network.cache.publish({one.mapping: [one.block], "2001:db8:99::/96": [two.block]})
    ktap.wait_for(lambda: not one.rule(two.host_address), "end to the revoked rule")
    paths = [path for path in one.pe.query("rule show") if path["prefix"] == two.block]
    ktap.equal([path["mov"] for path in paths], ["invalid"], "the kept path's state")
    sent = one.count("translated_4to6")
    assert not traffic.answers(one.host, two.host_address)
    ktap.equal(one.count("translated_4to6"), sent, "the count of packets sent")

    network.cache.publish(network.moas())
    one.wait_for_rule(two.host_address, mov="valid")
    traffic.ping(one.host, two.host_address)
    ktap.equal(bgp_segments(tap, one) + bgp_segments(tap, two), [], "what BGP said")

    # The tap would have seen it.
    two.pe.ctl(f"rule del {two.block}")
    ktap.wait_for(lambda: bgp_segments(tap, two), "withdrawal on the wire")


@ktap.each(("SIGKILL", signal.SIGKILL), ("SIGTERM", signal.SIGTERM))
def the_fast_path_outlives_its_daemon(_, how):
    network, one, two = running()
    # Frozen first, so that neither sees the other's session end.
    two.daemon.send_signal(signal.SIGSTOP)
    one.daemon.stop(how)
    two.daemon.stop(signal.SIGKILL)
    traffic.ping(one.host, two.host_address)
    traffic.tcp(one.host, two.host, two.host_address)
    traffic.udp(one.host, two.host, two.host_address)


@ktap.test
def a_new_daemon_adopts_the_data_plane():
    network, one, two = running()
    two.daemon.send_signal(signal.SIGSTOP)
    one.daemon.stop(signal.SIGKILL)
    two.daemon.stop(signal.SIGKILL)
    vif = one.pe.link("4map6")["ifindex"]

    one.restart()
    one.wait_for_rule(two.host_address, source="adopted", via=two.mapping)
    ktap.equal(one.pe.link("4map6")["ifindex"], vif, "the VIF's index")
    traffic.tcp(one.host, two.host, two.host_address)

    two.restart()
    network.converge(source="bgp", mov="valid")
    traffic.ping(one.pe, two.gateway)


def kernel_state(ns):
    return ns.sh("ip -o link; ip -4 route show table all; ip -6 route show table all; ip rule;"
                 " tc qdisc").stdout


@ktap.each("running", "killed")
def down_leaves_nothing(daemon):
    network = topology.Network(sanitized=True)
    one, two = network.sites
    before = kernel_state(one.pe)
    network.start_bgp()
    traffic.ping(one.host, two.host_address)
    program = one.pe.link("lan")["xdp"]["prog"]["id"]
    if daemon == "killed":
        one.daemon.stop(signal.SIGKILL)
    one.pe.ctl("down")
    ktap.equal(kernel_state(one.pe), before, "the kernel's state")
    assert not traffic.answers(one.host, two.host_address)
    one.daemon.stop()
    ktap.wait_for(lambda: not net.bpf_exists("prog", program), "end to the XDP program")


net.main()
