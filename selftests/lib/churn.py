# SPDX-License-Identifier: GPL-2.0-or-later
"""Withdraw and announce rules over BGP, while counted packets of other flows cross the PE.

  h1 ------- pe1 ------- core ------- feed
                     takes what is for any egress
"""
import collections
import concurrent.futures
import itertools
import socket
import time

from . import bgp, fulltable, ktap, realtable, traffic

BATCH = 100  # changes that are sent at once
BURST = 100  # packets in flight: fewer than a veth's ring holds
EGRESSES = "2001:db8:e000::/39"
Result = collections.namedtuple("Result", "changes seconds flows sent lost misdirected")


def bystanders(routes, changing):
    """{address: egress} at the edges of the changing prefixes, where a steady rule decides."""
    matcher, moving = realtable.Matcher((*route[:2], route) for route in routes), set(changing)
    edges = (address for first, length, _ in changing for end in [first + (1 << 32 - length)]
             for address in (first - 1, first, end - 1, end))
    return {address: route[2] for address in edges
            if (route := matcher.egress(address)) and route not in moving}


def _sweeps(feed, changing, cycles):
    """Batches of UPDATEs, and the number of rules after them. Rules return to a new egress."""
    def batches(shift):
        rules = [(realtable.mapping((egress + shift) % realtable.EGRESSES), (address, length))
                 for address, length, egress in changing]
        return (rules[at:at + BATCH] for at in range(0, len(rules), BATCH))
    for cycle in range(cycles):
        yield [bgp.withdrawals(rules) for rules in batches(cycle)], feed.goal - len(changing)
        yield [bgp.announcements(rules, [fulltable.FEED_ASN], next_hop=feed.address)
               for rules in batches(cycle + 1)], feed.goal


def _change(feed, sweeps, rate):
    """Each sweep must show in the data plane before the next, so that no change cancels out."""
    start, due = time.monotonic(), itertools.count(0, BATCH / rate)
    for batches, rules in sweeps:
        for batch in batches:
            time.sleep(max(0, start + next(due) - time.monotonic()))
            feed.peer.send(*batch)
        ktap.wait_for(lambda: feed.rules() == rules, f"{rules} rules in the data plane", 60)
    return time.monotonic() - start


def _receiver(core):
    core.ip(f"route replace local {EGRESSES} dev lo")
    sock = core.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, traffic.SO_RCVBUFFORCE, 16 << 20)
    sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
    sock.bind(("::", 9))
    return sock


def _arrivals(sock, count):
    """The destinations of count datagrams, or of as many as come."""
    try:
        for _ in range(count):
            yield sock.recvmsg(64, 64)[1][0][2][:16]
    except TimeoutError:
        return


def run(feed, routes, changing, cycles, rate):
    """The PE holds routes. Those in changing go and come back cycles times, at rate a second."""
    site, frames = feed.site, fulltable.Frames(feed.site)
    flows = {fulltable.embedded(egress, address): frames.to(address)
             for address, egress in bystanders(routes, changing).items()}
    sender, receiver = site.host.socket(socket.AF_PACKET, socket.SOCK_RAW, 0), _receiver(site.core)
    sender.bind(("eth0", 0))
    packets, sent, arrived, misdirected = itertools.cycle(flows.values()), 0, 0, 0
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        changer = pool.submit(_change, feed, list(_sweeps(feed, changing, cycles)), rate)
        while not changer.done():
            for frame in itertools.islice(packets, BURST):
                sender.send(frame)
            sent += BURST
            for destination in _arrivals(receiver, BURST):
                arrived += 1
                misdirected += destination not in flows
    return Result(2 * cycles * len(changing), changer.result(), len(flows), sent, sent - arrived,
                  misdirected)
