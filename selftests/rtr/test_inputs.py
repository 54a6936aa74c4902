#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What 4map6-rpki serve makes of ROAs, of several inputs, and of time.

    moas.json --+-> 4map6-rpki --+-- [::1]:8323, with MOAs
    roas.json --+                +-- 127.0.0.1:8324, ordinary
"""
import json
import os
import signal
import time

from rig import BLOCK, OTHER, OWNER, THIEF, Server, document, ktap, net, rtr
from lib import pki

A, B = (OWNER, (BLOCK,)), (THIEF, (OTHER,))
V4, V6 = ("192.0.2.0/24", 24, 64496), ("2001:db8::/32", 48, 4294967295)


def roas(*entries, **keys):
    return json.dumps({"roas": [{"prefix": prefix, "maxLength": longest, "asn": asn, **keys}
                                for prefix, longest, asn in entries]})


def serve(content, *options):
    path = net.scratch("roas.json", content)
    return Server(A, options=("--json", path, *options)), path


def served(server):
    return set(server.router().ask().announced)


@ktap.test
def each_router_gets_what_it_can_take():
    server, path = serve(json.dumps({"roas": [
        {"asn": "AS64496", "prefix": V4[0]}, {"asn": 64496, "prefix": V4[0], "maxLength": 24},
        {"asn": V6[2], "prefix": V6[0], "maxLength": 48, "ta": "x"}]}))
    ordinary, old = rtr.connect(server.ns, "127.0.0.1", 8324), server.router()
    old.version = 0
    ktap.equal(served(server), {A, V4, V6})
    answers = [ordinary.ask(), old.ask()]
    assert answers[0].session != answers[1].session
    path.write_text(roas(V6))
    server.reload(document(B))
    for router, first in zip((ordinary, old), answers):
        ktap.equal(set(first.announced), {V4, V6})
        router.expect(rtr.NOTIFY)
        second = router.ask(first)
        ktap.equal((second.announced, second.withdrawn), ([], [V4]))


@ktap.test
def a_bad_input_holds_up_no_other():
    server, path = serve(roas(V4))
    path.write_text(roas(V6)[:-1])
    server.reload(document(B))
    ktap.equal(served(server), {B, V4})


@ktap.test
def a_changed_file_is_noticed():
    server, path = serve(roas(V4), "--interval", 1)
    net.scratch("draft", roas(V6)).replace(path)
    ktap.wait_for(lambda: served(server) == {A, V6}, "the new ROA")


@ktap.test
def a_slow_input_stalls_no_router():
    server, path = serve(roas(V4))
    path.unlink()
    os.mkfifo(path)
    server.process.send_signal(signal.SIGHUP)
    with open(path, "w") as pipe:
        ktap.equal(served(server), {A, V4})
        pipe.write(roas(V6))
    server.wait()
    ktap.equal(served(server), {A, V6})


@ktap.test
def objects_leave_when_they_expire():
    server, _ = serve(roas(V4, expires=1), "--interval", 0)
    ktap.equal(served(server), {A})
    soon = int(time.time()) + 2
    server.reload(json.dumps({"moas": [
        {"mapping_prefix": mapping, "prefixes": blocks, "expires": when}
        for (mapping, blocks), when in ((A, soon), (B, soon), (B, 2**40), (B, soon))]}))
    ktap.wait_for(lambda: served(server) == {B}, "expiry")
    assert time.time() >= soon


@ktap.test
def a_new_lifetime_counts_although_the_records_are_the_same():
    server, path = serve(roas(V4), "--interval", 0)
    path.write_text(roas(V4, expires=int(time.time()) + 2))
    server.reload(document(A))
    ktap.wait_for(lambda: served(server) == {A}, "expiry")


@ktap.test
def follows_a_repository():
    ca, tree, ns = net.scratch("ca"), net.scratch("tree"), net.Namespace("ca")

    def run_ca(verb, *words):
        ns.run(net.program("4map6-rpki"), "ca", verb, ca, *words)
    run_ca("init", "--uri", "rsync://rpki.example/repo", "--repository", tree, OTHER)
    run_ca("issue", "b", THIEF, OTHER)
    server = Server(A, options=("--tal", ca / "ca.tal", "--repository", tree, "--interval", 1))
    ktap.equal(served(server), {A, B})
    away = tree.rename(net.scratch("away"))
    server.reload(document())
    ktap.wait_for(lambda: served(server) == {B}, "last good data of the repository")
    away.rename(tree)
    run_ca("revoke", "b")
    ktap.wait_for(lambda: not served(server), "revocation")


@ktap.test
def the_input_that_has_grown_most_waits_when_all_are_too_large():
    """16,000 full tuples are just over half of the 8,000,000 prefixes. Too many to sanitize."""
    blocks = json.dumps([f"{n}.0.0.0/8" for n in range(255)], separators=",:")

    def full_tuples(label, count):
        return '{"moas": [%s]}' % ",".join(
            f'{{"mapping_prefix": "2001:db8:{label}:{n:x}::/64", "prefixes": {blocks}}}'
            for n in range(count))
    steady, growing, small = (net.scratch(f"{label}.json", full_tuples(label, count))
                              for label, count in (("a", 16000), ("b", 10), ("c", 1)))
    process = net.Namespace("cache").spawn(
        net.program("4map6-rpki"), "serve", "--json", small, "--json", growing, "--json", steady,
        "--interval", 0, "--listen-moa", "[::1]:8323")
    ktap.wait_for(lambda: "serving 16011 tuples" in process.log(), "the first reading", 60)
    growing.write_text(full_tuples("b", 16000))
    small.write_text(full_tuples("c", 2))
    process.send_signal(signal.SIGHUP)
    ktap.wait_for(lambda: "serving 16012 tuples" in process.log(), "the small change alone", 60)
    assert f"{growing}: the inputs together have more than" in process.log(), process.log()


@ktap.test
def expires_can_be_ignored():
    ktap.equal(served(serve(roas(V4, expires=1), "--ignore-expires")[0]), {A, V4})


def check(content, *options, code=0):
    return pki.run("serve", "-n", "--json", net.scratch("roas.json", json.dumps(content)),
                   *options, code=code, sanitized=True)


@ktap.test
def unknown_keys_are_named_once():
    entry = {"asn": 1, "prefix": V4[0], "max_length": 28}
    log = check({"roas": [entry, entry], "colour": {"shade": 1}}).stderr.splitlines()
    ktap.equal([line.split(":1: warning: ")[1] for line in log],
               ['the unknown key "max_length" is ignored; is "maxLength" meant?',
                'the unknown key "colour" is ignored'])
    for rest, code in (({"moas": []}, 0), ({}, 2)):
        assert '"ROAs" is ignored; is "roas"' in check({"ROAs": [entry], **rest}, code=code).stderr


@ktap.test
def the_keys_of_validators_are_not_warned_of():
    entry = {"asn": "AS1", "prefix": V4[0], "ta": "x", "source": [{"type": "roa"}]}
    others = "aspas bgpsec_keys routerKeys router-keys provider_authorizations rejected".split()
    done = check({"metadata": {"generated": int(time.time()), "roas": 1, "talfiles": ["x"]},
                  "roas": [entry], **dict.fromkeys(others, [{"ski": 1}])})
    ktap.equal((done.stdout, done.stderr), ("AS1 192.0.2.0/24-24\n", ""))


@ktap.each(("generated", {"metadata": {"generated": 1600000000}}),
           ("buildtime", {"metadata": {"buildtime": "2020-09-13T12:26:40Z"}}),
           ("generatedTime", {"metadata": {"generatedTime": "2020-09-13T14:26:40.25+02:00"}}),
           ("time", {"time": 1600000000}))
def old_data_is_warned_of_or_refused(_, keys):
    content = {**json.loads(roas(V4)), **keys}
    done = check(content)
    assert done.stdout and "stale: it was generated at 2020-09-13T12:26:40Z" in done.stderr, done
    assert "than --max-age 86400" in check(content, "--max-age", 86400, code=2).stderr


@ktap.test
def data_leaves_when_it_passes_the_age_limit():
    server, path = serve(roas(V4), "--interval", 0, "--max-age", 1000)
    for margin in (2, 20):  # one that is over before it is read is refused
        path.write_text(json.dumps({**json.loads(roas(V4)), "time": time.time() - 1000 + margin}))
        server.reload(document(A))
        if "longer ago" not in server.process.log():
            break
    ktap.wait_for(lambda: served(server) == {A}, "withdrawal", 60)


net.main()
