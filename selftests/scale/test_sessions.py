#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""BGP sessions under the Internet's IPv4 table: a graceful restart, and five feeds at once.

  h1 ------- pe1 ------- core ------- pe2 ------- h2
                           |
                         feeds (scripted peers of pe1)
"""
import concurrent.futures
import pathlib
import signal
import socket
import sys
import threading

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, fulltable, ktap, net, realtable, topology, traffic  # noqa: E402

END_OF_RIB = bgp.update(bgp.unreach())
# Kernel routes are not the subject here, and take longer than all the rest.
NO_ROUTES = "set routes none\n"


def drain(peer):
    """Read, and ignore, what the PE passes on."""
    def run():
        try:
            while peer.sock.recv(1 << 20):
                pass
        except OSError:
            pass
    threading.Thread(target=run, daemon=True).start()


class Echoes:
    """Numbered datagrams from one host to the other and back, each sent only once."""

    def __init__(self, near, far):
        self.server = far.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.server.bind((far.host_address, 0))
        self.client = near.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.client.connect(self.server.getsockname())
        self.done = threading.Event()
        ktap.defer(self.done.set)
        self.result = concurrent.futures.ThreadPoolExecutor(1).submit(self._run)

    def _run(self):
        count = 0
        while not self.done.wait(0.001):
            self.client.send(b"%d" % count)
            self.server.sendto(*self.server.recvfrom(64))
            ktap.equal(self.client.recv(64), b"%d" % count)
            count += 1
        return count

    def finish(self):
        self.done.set()
        return self.result.result()


@ktap.test
def a_restart_loses_no_packet_and_sweeps():
    network = topology.Network()
    one, two = network.sites
    feed = fulltable.Feed(one)
    dropped = "100.64.1.0/24"
    common = one.bgp_config([two]) + feed.config + "\n" + NO_ROUTES
    one.start(common + f"rule add {dropped} local")
    two.start(two.bgp_config([one]) + NO_ROUTES)
    for near, far in network.pairs():
        near.pe.ip(f"route add {far.block} dev 4map6")
    groups = realtable.by_egress()

    def send_table(first_egress):
        peer = bgp.connect(feed.ns, one.address).establish(fulltable.FEED_ASN, "192.0.2.254",
                                                           more=bgp.graceful())
        drain(peer)
        peer.announce((realtable.mapping(egress), block)
                      for egress in range(first_egress, realtable.EGRESSES)
                      for block in groups[egress])
        peer.end_of_rib()

    def wait_rules(count):
        ktap.wait_for(lambda: all(site.pe.query("status")["rules"] == count
                                  for site in network.sites), f"{count} rules on both PEs", 200)

    send_table(0)
    wait_rules(len(realtable.routes()) + 3)
    traffic.ping(one.host, two.host_address)
    before = two.count("translated_4to6", "xdp")
    echoes = Echoes(one, two)

    one.daemon.stop(signal.SIGKILL)
    ktap.wait_for(lambda: two.pe.query("peer show")[0]["paths_stale"] > len(realtable.routes()),
                  "stale paths on pe2")
    one.config = one.base_config() + common
    one.restart()
    send_table(1)
    wait_rules(len(realtable.routes()) + 2 - len(groups[0]))
    count = echoes.finish()

    shown, = two.pe.query("peer show")
    ktap.equal((shown["paths_stale"], shown["sessions"]), (0, 2), "stale paths and sessions")
    assert two.rule("100.64.1.1").get("prefix") != dropped
    assert count and two.count("translated_4to6", "xdp") - before == count
    ktap.note(f"{count} round trips, none lost; {len(groups[0]) + 1} stale rules swept")


@ktap.test
def five_feeds_at_once_drop_no_session():
    site, = topology.Network(sites=1).sites
    feeds = [site.network.attach(f"feed{n}", f"f{n}") for n in range(5)]
    site.start(f"prefix add {site.mapping}\n{NO_ROUTES}" +
               "".join(f"peer add {address} as {fulltable.FEED_ASN} passive hold-time 9\n"
                       for _, address in feeds))
    wire = b"".join(realtable.updates(fulltable.FEED_ASN, feeds[0][1]))
    peers = [bgp.connect(ns, site.address).establish(fulltable.FEED_ASN, f"192.0.2.{200 + n}")
             for n, (ns, _) in enumerate(feeds)]
    for peer in peers:
        peer.sock.settimeout(200)
        drain(peer)
    with concurrent.futures.ThreadPoolExecutor(len(peers)) as pool:
        list(pool.map(lambda peer: peer.send(wire, END_OF_RIB), peers))
    ktap.wait_for(lambda: all(shown["end_of_rib"] for shown in site.pe.query("peer show")),
                  "End-of-RIB from every feed", 200)
    ktap.equal([(shown["state"], shown["sessions"], shown["paths_received"])
                for shown in site.pe.query("peer show")],
               [("established", 1, len(realtable.routes()))] * len(peers))


net.main()
