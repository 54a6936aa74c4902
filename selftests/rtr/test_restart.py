#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A restarted daemon whose peer is quicker than its cache.

    scripted cache [::1]:323 --RTR--> 4map6d <--BGP-- scripted peer
"""
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "bgp"))
from speaker import BLOCK, VIA, Speaker, ktap, net, passive  # noqa: E402
from lib import rtr  # noqa: E402

OWNED, HIJACK = (VIA, BLOCK), ("2001:db8:3::/96", "198.51.100.0/25")
GONE = (VIA, "203.0.113.0/24")


def answer(listener):
    cache = listener.accept()
    cache.expect(rtr.RESET_QUERY)
    cache.respond(rtr.moa(VIA, [BLOCK, GONE[1]]))


def restarted(mov="reject-invalid", cache_up=True):
    config = passive(2) + f"set mov {mov}\ncache add ::1"
    pe = Speaker()
    listener = rtr.Listener(pe.ns, "::1")
    pe.start(config)
    answer(listener)
    pe.session().announce([OWNED, GONE])
    ktap.wait_for(lambda: pe.ns.query("status")["rules"] == 2, "two rules")
    pe.daemon.stop(signal.SIGKILL)
    if not cache_up:
        listener.sock.close()
    return pe.start(config), listener


def send_table(pe, rules):
    peer = pe.session()
    peer.announce(rules)
    peer.end_of_rib()
    pe.wait(2, lambda shown: shown["end_of_rib"])


def wait_swept(pe):
    ktap.wait_for(lambda: pe.ns.query("rule show source adopted") == [], "sweep")


@ktap.each("reject-invalid", "valid-only")
def traffic_stays_put_until_the_cache_answers(mov):
    pe, listener = restarted(mov)
    send_table(pe, [OWNED, HIJACK])
    ktap.equal(pe.ns.query("rule get 198.51.100.1")["via"], VIA)
    answer(listener)
    wait_swept(pe)
    rule = pe.ns.query("rule get 198.51.100.1")
    ktap.equal((rule["via"], rule["source"], rule["mov"]), (VIA, "bgp", "valid"))
    ktap.equal(pe.ns.query("status")["rules"], 1)


@ktap.each(("silent", True), ("refusing", False))
def a_broken_cache_holds_nothing_for_long(_, cache_up):
    pe, _ = restarted(cache_up=cache_up)
    send_table(pe, [OWNED])
    wait_swept(pe)
    ktap.equal(pe.ns.query("rule get 198.51.100.1")["mov"], "not-found")


@ktap.test
def valid_only_keeps_adopted_rules_while_the_cache_is_down():
    pe, _ = restarted("valid-only", cache_up=False)
    send_table(pe, [OWNED])
    ktap.equal(pe.ns.query("rule get 198.51.100.1")["source"], "adopted")
    pe.ns.ctl("cache del ::1")
    wait_swept(pe)


@ktap.test
def a_withdrawal_takes_the_adopted_rule_too():
    pe, listener = restarted()
    answer(listener)
    peer = pe.session()
    peer.announce([OWNED])
    pe.wait_learnt([OWNED])
    peer.withdraw([OWNED])
    pe.wait_learnt([])
    ktap.equal([rule["prefix"] for rule in pe.ns.query("rule show")], [GONE[1]])


net.main()
