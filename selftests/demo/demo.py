#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A guided tour of 4map6, in namespaces that vanish when it ends."""
import argparse
import os
import pathlib
import signal
import subprocess
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import fulltable, ktap, net, pki, realtable, topology, traffic  # noqa: E402
from narrate import heading, listing, progress, say, show, typed  # noqa: E402

DRAWING = """\
                                 cache
                                   |
    h1 --------- pe1 ----------- core ----------- pe2 --------- h2
          IPv4          IPv6       |      IPv6          IPv4
192.0.2.10    2001:db8:1::/96      |      2001:db8:2::/96    198.51.100.10
                                  pe3
                            2001:db8:3::/96"""
HINTS = """\
ip netns                                      the machines
ip netns exec h1 ping 198.51.100.10
ip netns exec pe1 4map6 help
ip netns exec pe1 4map6 stats
ip netns exec pe1 4map6 rule get 9.9.9.9
ip netns exec pe1 4map6 set mov off           let the hijack win
ip netns exec core tcpdump -ni pe1            tcpdump on a PE misses what XDP takes"""
MARK = b"4map6"
HIJACKED = "198.51.100.0/25"


def sign_moas(network):
    say("The address holders' CA signs a MOA for each site, and the cache serves those that"
        " validate:")
    home = net.scratch("pki")
    home.mkdir()
    sites = network.sites[:2]
    for command in (f"ca init ta --uri {pki.BASE} --repository repository "
                    + " ".join(site.block for site in sites),
                    *(f"ca issue ta {site.pe.name} {site.mapping} {site.block}" for site in sites),
                    "verify --tal ta/ca.tal --repository repository"
                    " repository/rpki.example/repo/ta/pe2.moa"):
        typed("ca", f"4map6-rpki {command}")
        listing(pki.run(*command.split(), cwd=home).stdout)
    pki.SignedCache(network, home)


def bring_up():
    heading("Two IPv4 sites and an IPv6-only core")
    listing(DRAWING)
    say("Each machine is a network namespace, sealed off from your own network. Each edge router"
        " (PE) owns an IPv6 mapping prefix, and tells the others by BGP which IPv4 blocks lie"
        " behind it. The cache serves MOAs: RPKI statements of who may say so.")
    network = topology.Network(sites=3, mtu=1600, numbered=False)
    one, two, three = network.sites
    sign_moas(network)
    one.start(one.bgp_config([two, three]))
    two.start(two.bgp_config([one]))
    say("This is all of pe1's configuration:")
    listing(one.config)
    for near, far in ((one, two), (two, one)):
        near.wait_for_rule(far.host_address, mov="valid")
    say("It has learnt pe2's block, and a MOA vouches for it:")
    show(one.pe, "4map6 rule show")
    return network


def send_traffic(one, two):
    heading("Ping and TCP cross")
    show(one.host, f"ping -c3 -i0.2 {two.host_address}")
    client = traffic.tcp(one.host, two.host, two.host_address, 10_000_000)
    say(f"TCP: 10 MB went each way and arrived intact. h2 saw its client as {client}.")
    show(one.pe, "4map6 stats")


def trace(one, two, links):
    """Ping once, and show the request as it crosses each (title, namespace, device)."""
    taps = [(title, traffic.Tap(ns, dev)) for title, ns, dev in links]
    traffic.ping(one.host, two.host_address, 1, ["-i1", "-p", MARK.hex()])
    for title, tap in taps:
        request = ktap.wait_for(lambda: tap.frames(MARK * 2), f"packet from {title}")[0]
        decoded = subprocess.run(["tcpdump", "-ntr", "-"], input=traffic.pcap([request]),
                                 capture_output=True, check=True).stdout.decode()
        listing(f"{title:12} {decoded}".replace(": IP ", ":\n" + 13 * " " + "IP "))
        tap.sock.close()


def follow_a_packet(one, two):
    heading("One packet, link by link")
    say("pe1 puts each IPv4 address at the end of its site's mapping prefix (198.51.100.10 is"
        " c633:640a), and pe2 takes them out again. Neither keeps any state for the flow.")
    core = [("pe1 -> core", one.core, one.core_dev), ("core -> pe2", two.core, two.core_dev)]
    trace(one, two, [("h1 -> pe1", one.host, "eth0"), *core, ("pe2 -> h2", two.host, "eth0")])
    say("The same rule can carry the packet whole instead:")
    show(one.pe, "4map6 set prefer encap")
    trace(one, two, core[:1])
    show(one.pe, "4map6 set prefer translate")


def hijack(one, two, three):
    heading("A hijack")
    say(f"pe3 claims {HIJACKED}. That is more specific than pe2's block, so it would win.")
    three.start(f"prefix add {three.mapping}\npeer add {one.address} as {one.asn}")
    show(three.pe, f"4map6 rule add {HIJACKED} local")
    ktap.wait_for(lambda: any(path["prefix"] == HIJACKED and path["mov"] == "invalid"
                              for path in one.pe.query("rule show")), "invalid path on pe1")
    say("No MOA names pe3's mapping prefix for it. pe1 marks it invalid, and keeps to pe2:")
    show(one.pe, "4map6 rule show")
    show(one.pe, f"4map6 rule get {two.host_address}")
    taps = [traffic.Tap(site.core, site.core_dev) for site in (two, three)]
    traffic.ping(one.host, two.host_address, 20, ["-p", MARK.hex()])
    rightful, stolen = (len(tap.frames(MARK * 2)) for tap in taps)
    assert rightful and not stolen, "the hijack drew traffic"
    say(f"20 more pings are answered. Packets on pe2's link: {rightful}. On pe3's: {stolen}.")
    for tap in taps:
        tap.sock.close()


def load_the_internet(one, two):
    heading("The whole IPv4 Internet")
    total = len(realtable.routes())
    say(f"One more BGP peer sends pe1 {total:,} real prefixes, behind {realtable.EGRESSES}"
        " egresses. (They are from the IPFire location database, CC BY-SA 4.0.)")
    feed = fulltable.Feed(one)
    show(one.pe, f"4map6 {feed.config}")
    feed.connect()
    start = time.monotonic()
    feed.start()

    def loaded():
        done = total - (feed.goal - feed.rules())
        progress(done, total, f"rules forwarding, {time.monotonic() - start:.1f} s")
        return done >= total
    ktap.wait_for(loaded, "whole table", 200)
    show(one.pe, "4map6 rule get 9.9.9.9")
    say("Kernel routes, which XDP does not wait for, follow in the background. h1 still"
        " reaches h2:")
    show(one.host, f"ping -c1 {two.host_address}")


def explore():
    heading("Over to you")
    say("This shell is inside the demo's namespaces. Leaving it removes the network. Try:")
    listing(HINTS)
    # A handler, unlike SIG_IGN, is not inherited by the shell.
    signal.signal(signal.SIGINT, lambda *_: None)
    subprocess.run(["bash", "--norc"], env={**os.environ, "PS1": "4map6 demo# ", "HISTFILE": ""})


def interrupted(signum, _):
    """Leave at once: when a PID namespace's first process ends, the kernel ends the rest."""
    os.write(2, b"\nInterrupted. The demo's network goes with it.\n")
    os._exit(128 + signum)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help="end with a shell in the network")
    keep = parser.parse_args().keep
    if os.geteuid():
        sys.exit("The demo makes network namespaces, and so needs root.")
    net.seal()
    for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(signum, interrupted)
    os.environ["PATH"] = f"{net.BUILD}:{os.environ['PATH']}"
    with ktap.scope():
        one, two, three = bring_up().sites
        send_traffic(one, two)
        follow_a_packet(one, two)
        hijack(one, two, three)
        load_the_internet(one, two)
        if keep:
            explore()
    say("Done, and nothing is left behind."
        + ("" if keep else ' To look around inside, run "sudo make demo KEEP=1".'))


if __name__ == "__main__":
    try:
        main()
    except (AssertionError, OSError, ktap.Skip) as error:
        sys.exit(f"\nThe demo failed: {error}")
