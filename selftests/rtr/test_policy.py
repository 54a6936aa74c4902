#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Which data judges the rules: preference, ROAs, local exceptions, and having none.

    scripted caches [::1]:323, :324 --RTR--> 4map6d <--BGP-- scripted peer 2001:db8:12::2
"""
import contextlib

from rig import (BLOCK, FRESH, HALF, HELD, OTHER, OWNER, THIEF, expect_used, idle, ktap, net, rtr,
                 speaker, synced)

WIDE = "2001:db8:2::/47"


@ktap.shared
def learnt():
    return speaker("reject-invalid")


def states(router, key):
    shown = {rule["prefix"]: rule[key] for rule in router.ns.query("rule show")}
    return shown[BLOCK], shown[HALF], shown[OTHER]


def exception(router, words):
    router.ns.ctl(f"moa add {words}")
    ktap.defer(lambda: router.ns.ctl(f"moa del {words}", check=False))


@ktap.test
def the_most_preferred_cache_that_works_is_used():
    router = learnt().attach().respond(HELD)
    listener = rtr.Listener(router.ns, "::1", 324)

    def in_use(*want):
        ktap.wait_for(lambda: tuple(one["in_use"] for one in router.ns.query("cache show")) == want,
                      f"use of {want}")
    router.ns.ctl("cache add ::1 port 324 preference 5")
    better = listener.accept()
    in_use(True, False)
    better.respond(rtr.moa(THIEF, [BLOCK]), rtr.roa(OWNER, 96, 1))
    in_use(False, True)
    expect_used(router, HALF)
    router.update(FRESH)
    ktap.equal(router.pairs(), 1)
    better.finish()
    in_use(True, False)
    expect_used(router, BLOCK, OTHER)
    ktap.equal(router.pairs(), 3)
    router.cache.finish()
    router.accept(rtr.SERIAL_QUERY)
    in_use(True, False)
    listener.accept().respond()
    in_use(False, True)
    router.ns.ctl("cache del ::1 port 324")
    ktap.equal(router.pairs(), 3)


@ktap.test
def rules_follow_roas():
    router = learnt().attach().respond(HELD, rtr.moa(THIEF, [HALF]))
    for changes, owner, thief in (
            ([rtr.roa("0.0.0.0/0", 32, 1), rtr.roa("2001:db8:2::/97", 97, 1)],
             "not-found", "not-found"),
            ([rtr.roa("2001:db8:3::/48", 48, 65003)], "not-found", "invalid"),
            ([rtr.roa(WIDE, 47, 65002), rtr.roa(WIDE, 48, 65002)], "valid", "valid"),
            ([rtr.roa(WIDE, 47, 65002, flags=0)], "valid", "valid"),
            ([rtr.roa(WIDE, 48, 65002, flags=0), rtr.roa(WIDE, 48, 0)], "invalid", "invalid"),
            ([rtr.roa(WIDE, 48, 0, flags=0)], "not-found", "invalid")):
        router.update(*changes)
        want = (owner, thief, owner)
        ktap.equal(states(router, "rov"), want)
        expect_used(router, *(b for b, s in zip((BLOCK, HALF, OTHER), want) if s != "invalid"))
    assert "ROAs that cover its mapping prefix" in router.ns.query(f"rule show {HALF}")[0]["why"]
    router.ns.ctl("set rov off")
    ktap.equal(states(router, "rov"), ("unchecked",) * 3)
    expect_used(router, BLOCK, HALF, OTHER)
    router.ns.ctl("set del rov")
    expect_used(router, BLOCK, OTHER)


@ktap.test
def the_origin_is_the_last_as_of_each_path():
    router = speaker("off").attach().respond(rtr.roa(WIDE, 48, 65002))
    router.peer.announce([(OWNER, OTHER)], [65002, 65009])
    expect_used(router, BLOCK, HALF)
    router.update(rtr.roa(WIDE, 48, 65002, flags=0), rtr.roa(WIDE, 48, 65009))
    expect_used(router, OTHER)


@ktap.test
def assertions_and_filters():
    router = learnt().attach().respond(HELD)
    exception(router, f"{HALF} via {THIEF}")
    ktap.equal(states(router, "mov"), ("valid", "valid", "valid"))
    for words in (f"{HALF} filter", f"0.0.0.0/0 via {THIEF} filter"):
        exception(router, words)
        ktap.equal(states(router, "mov"), ("valid", "valid", "valid"))
    exception(router, "198.51.0.0/16 via 2001:db8::/32 filter")
    ktap.equal(states(router, "mov"), ("not-found", "valid", "valid"))
    router.update(rtr.moa(THIEF, [OTHER]), rtr.moa(OWNER, [BLOCK, OTHER], flags=0))
    ktap.equal((states(router, "mov"), router.pairs()), (("not-found", "valid", "not-found"), 1))
    router.ns.ctl("moa del 0.0.0.0/0")
    expect_used(router, BLOCK, HALF)
    for words, code in ((f"add {HALF} filter", 2), (f"del {OTHER}", 2), (f"add {OTHER}", 1)):
        ktap.equal(router.ns.ctl(f"moa {words}", check=False).returncode, code, words)
    router.ns.ctl(f"moa del {HALF}")
    ktap.equal(len(router.ns.query("moa show source local")), 1)


@ktap.test
def shows_pairs_with_their_source():
    router = synced()
    exception(router, f"{BLOCK} via {OWNER}")
    exception(router, f"{OTHER} filter")
    ktap.equal(router.ns.ctl("moa show").stdout.splitlines(), [
        f"{OTHER} filter source local",
        f"{BLOCK} via {OWNER} source cache cache ::1 port 323",
        f"{BLOCK} via {OWNER} source local",
        f"{OTHER} via {OWNER} source cache cache ::1 port 323 filtered"])
    ktap.equal([one["source"] for one in router.ns.query(f"moa show {BLOCK}")], ["cache", "local"])


@ktap.test
def a_long_listing_is_whole():
    pairs = [(f"10.0.{n}.0/{length}", mapping) for n in range(255) for length in range(24, 33)
             for mapping in (OWNER, THIEF)] + [("255.255.255.255/32", OWNER)]
    router = idle().attach().respond(*(rtr.moa(mapping, [block]) for block, mapping in pairs))
    ktap.equal([(one["prefix"], one["via"]) for one in router.ns.query("moa show")], pairs)
    ktap.equal(len(router.ns.query(f"moa show 10.0.7.0/24 via {THIEF}")), 9)


@ktap.each(("reject-invalid", (BLOCK, HALF, OTHER), (BLOCK, OTHER)),
           ("valid-only", (OTHER,), (BLOCK, OTHER)),
           ("off", (BLOCK, HALF, OTHER), (BLOCK, OTHER)))
def before_any_answer_and_after_expiry(policy, without_data, with_data):
    router = speaker(policy, f"cache add ::1\nmoa add {OTHER} via {OWNER}\n", speed=300)
    expect_used(router, *without_data)
    listener = rtr.Listener(router.ns, "::1")

    def refreshed():
        cache = listener.accept()
        with contextlib.suppress(OSError):  # At this speed the router may have given up on us.
            cache.respond(HELD, rtr.roa(THIEF, 96, 65003), timers=(500, 1, 600))
            cache.finish()
        return {rule["prefix"] for rule in router.ns.query("rule show")
                if rule["state"] == "active"} == set(with_data)
    ktap.wait_for(refreshed, "data in force")
    listener.sock.close()
    expect_used(router, *without_data)
    ktap.wait_for(lambda: "data expired, 600 s" in router.process.log(), "expiry")
    ktap.equal(router.pairs(), 1)


net.main()
