#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6d's RTR client, and MOV of learnt rules. All of it is on one loopback.

    scripted cache [::1]:323 --RTR--> 4map6d <--BGP-- scripted peer 2001:db8:12::2
"""
import json
import random
import signal

from rig import (BLOCK, FRESH, HALF, HELD, OTHER, OWNER, THIEF, expect_used, idle, ktap, net,
                 rtr, speaker, synced)

BEGIN = rtr.pdu(rtr.RESPONSE, rtr.SESSION)


@ktap.test
def takes_both_entry_sizes_and_every_payload():
    router = idle().attach().respond(
        HELD, rtr.moa(THIEF, ["0.0.0.0/0", "192.0.2.1/32"], padded=True, flags=0xff),
        rtr.roa(BLOCK, 24), rtr.roa("2001:db8::/32", 128), rtr.pdu(rtr.ROUTER_KEY, 256, bytes(115)))
    router.wait(address="::1", port=323, session=rtr.SESSION, tuples=2, moas=4, roas=2, ignored=1)
    status = router.ns.query("status")
    ktap.equal((status["caches"], status["caches_up"], status["moas"]), (1, 1, 4))


@ktap.test
def takes_a_byte_at_a_time():
    router = idle().attach()
    for byte in rtr.response(HELD):
        router.cache.send(bytes([byte]))
        router.show()
    router.wait(serial=1, moas=2)


@ktap.test
def tuples_are_sets_and_may_overlap():
    router = synced()
    router.update(rtr.moa(OWNER, [BLOCK]))
    ktap.equal(router.pairs(), 2)
    router.update(rtr.moa(OWNER, [OTHER, BLOCK, OTHER], flags=0, padded=True))
    ktap.equal(router.pairs(), 1)
    router.update(rtr.moa(OWNER, [BLOCK], flags=0), FRESH, rtr.moa(OWNER, [BLOCK]))
    ktap.equal(router.pairs(), 2)


@ktap.each(
    ("duplicate", rtr.moa(OWNER, [OTHER, BLOCK]), rtr.DUPLICATE),
    ("duplicate in one response", FRESH, rtr.DUPLICATE),
    ("withdrawal of a part", rtr.moa(OWNER, [BLOCK], flags=0), rtr.UNKNOWN_WITHDRAWAL),
    ("count 0", rtr.moa(OWNER, []), rtr.CORRUPT),
    ("count 0 with an entry", rtr.moa(OWNER, [HALF], count=0), rtr.CORRUPT),
    ("count too large", rtr.moa(OWNER, [HALF], count=2), rtr.CORRUPT),
    ("count too small", rtr.moa(OWNER, [HALF, BLOCK], count=1), rtr.CORRUPT),
    ("IPv4 length 33", rtr.moa(OWNER, ["10.0.0.0/33"]), rtr.CORRUPT),
    ("IPv4 stray bits", rtr.moa(OWNER, ["10.0.0.1/8"]), rtr.CORRUPT),
    ("IPv6 length 129", rtr.moa("2001:db8::/129", [HALF]), rtr.CORRUPT),
    ("IPv6 stray bits", rtr.moa("2001:db8::1/96", [HALF]), rtr.CORRUPT),
    ("length 7", rtr.pdu(rtr.MOA, length=7), rtr.CORRUPT),
    ("length 4G", rtr.pdu(rtr.MOA, length=2**32 - 1), rtr.CORRUPT),
    ("ROA max length", rtr.roa(BLOCK, 23), rtr.CORRUPT),
    ("ROA stray bits", rtr.roa("2001:db8::1/32", 48), rtr.CORRUPT),
    ("unknown ROA", rtr.roa(BLOCK, 24, flags=0), rtr.UNKNOWN_WITHDRAWAL),
    ("unknown router key", rtr.pdu(rtr.ROUTER_KEY, 0, bytes(115)), rtr.UNKNOWN_WITHDRAWAL),
    ("version 0", rtr.roa(BLOCK, 24, version=0), rtr.UNEXPECTED_VERSION),
    ("short router key", rtr.pdu(rtr.ROUTER_KEY, 256, bytes(20)), rtr.CORRUPT),
    ("short End of Data", rtr.pdu(rtr.END, rtr.SESSION, bytes(4)), rtr.CORRUPT),
    ("second Cache Response", BEGIN, rtr.CORRUPT),
    ("late Cache Reset", rtr.pdu(rtr.CACHE_RESET), rtr.CORRUPT),
    ("a router's PDU", rtr.pdu(rtr.RESET_QUERY), rtr.CORRUPT),
    ("unknown type", rtr.moa(OWNER, [HALF], kind=251), rtr.BAD_TYPE),
    ("other version", rtr.moa(OWNER, [HALF], version=2), rtr.UNEXPECTED_VERSION))
def reports_and_changes_nothing(_, bad, code):
    router = synced()
    router.prompt()
    router.cache.send(BEGIN, FRESH, bad, rtr.end_of_data(0))
    got, quote = router.cache.error_report()
    ktap.equal((got, quote), (code, bad))
    router.accept(rtr.RESET_QUERY)
    router.wait(serial=router.serial, tuples=1)
    ktap.equal(router.pairs(), 2)
    assert router.show()["last_error"].startswith("sent ")


@ktap.each(("version 2", rtr.pdu(rtr.RESPONSE, version=2), rtr.BAD_VERSION),
           ("payload first", FRESH, rtr.CORRUPT), ("end first", rtr.end_of_data(1), rtr.CORRUPT),
           ("Cache Reset", rtr.pdu(rtr.CACHE_RESET), rtr.CORRUPT))
def reports_a_bad_first_answer(_, bad, code):
    router = idle().attach()
    router.cache.send(rtr.notify(5, 9, version=7), bad)
    ktap.equal(router.cache.error_report(), (code, bad))


@ktap.each(("fatal", rtr.error(1, b"", b"disk\x1b"), "received Internal Error (code 1): disk?"),
           ("version 0", rtr.error(4, version=0), "received Unsupported Protocol Version"),
           ("malformed", rtr.pdu(rtr.ERROR, 0, b"\xff" * 8), "received Error Report whose"))
def never_answers_an_error_report(_, report, text):
    router = synced()
    router.cache.send(report)
    ktap.equal(router.cache.read(), None)
    assert router.show()["last_error"].startswith(text), router.show()
    ktap.equal(router.pairs(), 2)


@ktap.test
def asks_again_after_no_data():
    router = idle().attach()
    router.cache.send(rtr.error(rtr.NO_DATA))
    router.cache.expect(rtr.RESET_QUERY)
    router.respond(HELD)


@ktap.each(("Serial Notify", b"", rtr.notify(9, 1)), ("Cache Response", b"", rtr.pdu(3, 1)),
           ("End of Data", BEGIN, rtr.end_of_data(9, 1)))
def changed_session_voids_the_data(_, before, bad):
    router = synced()
    router.prompt()
    router.cache.send(before, bad)
    ktap.equal(router.cache.error_report(), (rtr.CORRUPT, bad))
    ktap.equal(router.pairs(), 0)


@ktap.test
def session_that_the_cache_disowns_is_void():
    router = synced()
    router.prompt()
    router.cache.send(rtr.error(rtr.CORRUPT, rtr.serial_query(rtr.SESSION, router.serial)))
    router.accept(rtr.RESET_QUERY)
    ktap.equal(router.pairs(), 0)


@ktap.test
def cut_response_changes_nothing_and_resumes():
    router = synced()
    router.prompt()
    router.cache.send(BEGIN, FRESH, rtr.moa(OWNER, [BLOCK, OTHER], flags=0),
                      rtr.roa(OWNER, 96), HELD[:9])
    router.cache.close()
    ktap.equal(router.accept(rtr.SERIAL_QUERY).raw, rtr.serial_query(rtr.SESSION, router.serial))
    ktap.equal(router.pairs(), 2)
    ktap.equal(router.respond(FRESH).pairs(), 3)
    ktap.equal(router.show()["roas"], 0)


@ktap.each(("Cache Reset", rtr.pdu(rtr.CACHE_RESET)), ("Error Report", rtr.error(rtr.CORRUPT)),
           ("new Session ID", rtr.pdu(rtr.RESPONSE, 7)), ("hang-up", b""))
def restarted_cache_replaces_the_data(how, answer):
    router = synced()
    router.cache.close()
    router.accept(rtr.SERIAL_QUERY)
    router.cache.send(answer)
    if how == "Cache Reset":
        router.cache.expect(rtr.RESET_QUERY)
    else:
        router.cache.finish()
        router.accept(rtr.RESET_QUERY)
    router.cache.send(rtr.pdu(rtr.RESPONSE, 7), FRESH, rtr.pdu(rtr.ROUTER_KEY, 256, bytes(115)))
    router.wait(ignored=1, session=rtr.SESSION)
    ktap.equal(router.pairs(), 2)
    router.cache.send(rtr.end_of_data(0, 7))
    router.wait(session=7, serial=0, tuples=1)
    ktap.equal(router.pairs(), 1)


@ktap.test
def notify_during_a_response_is_followed_up():
    router = idle().attach()
    router.cache.respond(HELD, rtr.notify(2), serial=1)
    ktap.equal(router.cache.read().raw, rtr.serial_query(rtr.SESSION, 1))


@ktap.test
def timers_are_clamped_and_obeyed():
    router = idle().attach().respond(HELD, timers=(0, 9999, 2**32 - 1))
    router.wait(refresh=1, retry=7200, expire=172800)
    router.cache.expect(rtr.SERIAL_QUERY)


@ktap.test
def data_does_not_outlast_a_short_expiry():
    router = idle().attach()
    router.cache.respond(HELD, timers=(1, 1, 2))
    ktap.wait_for(lambda: "its data expired, 2 s after" in router.process.log(), "expiry")
    ktap.equal(router.pairs(), 0)


@ktap.each(*(code for code in range(10) if code != rtr.NO_DATA))
def fatal_error_ends_the_connection_and_keeps_the_data(code):
    router = synced()
    router.cache.send(rtr.error(code))
    ktap.equal(router.cache.read(), None)
    router.accept(rtr.RESET_QUERY)
    assert f"(code {code})" in router.show()["last_error"]
    ktap.equal(router.pairs(), 2)


@ktap.each("answer", "Error Report", "hang-ups")
def goes_down_to_version_0(how):
    router = idle().attach()
    if how == "Error Report":
        router.cache.send(rtr.error(rtr.BAD_VERSION, version=0))
    for left in range({"answer": 0, "Error Report": 1, "hang-ups": 3}[how], 0, -1):
        router.cache.close()
        router.cache = router.listener.accept()
        router.cache.version = int(left > 1)
        router.cache.expect(rtr.RESET_QUERY)
    router.cache.version = 0
    router.cache.send(rtr.old_response(rtr.roa(OWNER, 96, version=0)))
    router.wait(version=0, roas=1, refresh=3600, expire=7200)
    router.cache.send(rtr.notify(2, version=0))
    router.cache.expect(rtr.SERIAL_QUERY)
    router.cache.send(rtr.old_response(rtr.moa(OWNER, [BLOCK], version=0)))
    ktap.equal(router.cache.expect(rtr.ERROR).word, rtr.BAD_TYPE)
    router.accept(rtr.RESET_QUERY)
    router.respond(HELD).wait(version=1, roas=0, moas=2)


@ktap.test
def hang_ups_do_not_downgrade_a_cache_that_gave_version_1():
    router = synced()
    for query in (rtr.SERIAL_QUERY, *[rtr.RESET_QUERY] * 3):
        router.cache.close()
        router.accept(query)


@ktap.test
def pdu_type_follows_the_setting():
    router = synced()
    router.ns.ctl("set rtr-pdu-type 99")
    ktap.defer(router.ns.ctl, "set rtr-pdu-type 250")
    router.accept(rtr.RESET_QUERY)
    ktap.equal(router.respond(rtr.moa(OWNER, [HALF], kind=99)).pairs(), 1)


@ktap.each(("::1", "Connection refused"), ("2001:db8:9::9", "Network is unreachable"))
def says_why_it_cannot_connect(address, cause):
    router = idle()
    router.ns.ctl(f"cache add {address}")
    ktap.defer(router.ns.ctl, f"cache del {address}")
    router.wait(last_error=f"cannot connect: {cause}")


@ktap.test
def two_caches_on_one_address():
    router = synced()
    listener = rtr.Listener(router.ns, "::1", 324)
    router.ns.ctl("cache add ::1 port 324")
    listener.accept().respond(HELD, FRESH)
    ktap.wait_for(lambda: router.pairs() == 3, "the union")
    for refused in ("add ::1 port 323", "del ::1 port 9", "add ::", "add ff02::1", "add fe80::1"):
        ktap.equal(router.ns.ctl(f"cache {refused}", check=False).returncode, 2, refused)
    router.ns.ctl("cache del ::1 port 324")
    ktap.equal(router.pairs(), 2)


@ktap.test
def survives_mutation():
    rng, router = random.Random(4), idle()
    valid = rtr.response(HELD, rtr.roa(BLOCK, 24), rtr.moa(THIEF, [HALF], padded=True),
                         rtr.moa(THIEF, [HALF], flags=0)) + rtr.error(2, b"abcd", b"text")
    for _ in range(150):
        with ktap.scope():
            router.attach().cache.send(rtr.mutate(rng, valid))
            router.cache.finish()
    ktap.equal(router.pairs(), 0)


@ktap.each(("reject-invalid", ("valid", "not-found")), ("valid-only", ("valid",)), ("off", None))
def rules_follow_moas(policy, usable):
    router = speaker(policy).attach().respond()
    wide = "198.51.0.0/16"
    for changes, states in (
            ([], ("not-found", "not-found", "not-found")),
            ([rtr.moa(OWNER, [BLOCK])], ("valid", "invalid", "not-found")),
            ([rtr.moa(THIEF, [wide])], ("valid", "valid", "not-found")),
            ([rtr.moa(OWNER, [BLOCK], flags=0)], ("invalid", "valid", "not-found")),
            ([HELD, rtr.moa(THIEF, [wide], flags=0)], ("valid", "invalid", "valid"))):
        router.update(*changes)
        want = dict(zip((BLOCK, HALF, OTHER), states))
        if usable:
            ktap.equal({r["prefix"]: r["mov"] for r in router.ns.query("rule show")}, want)
        expect_used(router, *(b for b, state in want.items() if not usable or state in usable))


@ktap.test
def follows_our_own_cache_through_reloads_and_a_restart():
    router, path = speaker("reject-invalid"), net.scratch("moas.json")

    def write(mapping):
        path.write_text(json.dumps({"moas": [{"mapping_prefix": mapping, "prefixes": [BLOCK]}]}))

    def serve():
        return router.ns.spawn(net.program("4map6-rpki", sanitized=True), "serve",
                               "--json", path, "--listen-moa", "[::1]:8323")
    write(OWNER)
    router.ns.ctl("cache add ::1 port 8323")
    server = serve()
    expect_used(router, BLOCK, OTHER)
    for mapping, block in ((THIEF, HALF), (OWNER, BLOCK)):
        write(mapping)
        server.send_signal(signal.SIGHUP)
        expect_used(router, block, OTHER)
    server.stop()
    write(THIEF)
    serve()
    expect_used(router, HALF, OTHER)


net.main()
