#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The cache's metrics, its warnings, and the shipped alerts as promtool evaluates them.

  TAL -> ta (top.moa) -> kid (a.moa, b.moa) --> 4map6-rpki serve --> /metrics
"""
import json
import re
import subprocess
import time

from tree import BLOCKS, MAPPING, Cache, Tree, issue, ktap, net, rtr
from forge import DAY, NOW

RULES = net.ROOT / "dist/examples/rpki-alerts.yml"
MANUAL = (net.ROOT / "Documentation/monitoring.md").read_text()


def promtool(*words, text=None):
    done = subprocess.run(["promtool", *words], input=text, text=True, capture_output=True,
                          timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def expect_alerts(cache, *names, before=None):
    """What fires after 70 minutes of the present samples. The first 30 may be other ones."""
    rtr.connect(cache.ns, "::1", 8323).ask()
    promtool("test", "rules", net.scratch("test.yml", json.dumps({
        "rule_files": [str(RULES)],
        "tests": [{
            "interval": "1m",
            "input_series": [
                {"series": series,
                 "values": f"{(before or {}).get(series, value)}+0x30 {value}+0x40"}
                for series, value in cache.samples().items()],
            "promql_expr_test": [{
                "expr": 'group by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "70m",
                "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1}
                                for name in names]}]}]})))


def moas(expires, **keys):
    return json.dumps({"moas": [{"mapping_prefix": MAPPING, "prefixes": [BLOCKS["far"]],
                                 "expires": expires}], **keys})


@ktap.test
def a_sound_cache_counts_and_raises_no_alert():
    tree, file = Tree(), net.scratch('a "b".json', moas(NOW + 30 * DAY))
    cache = Cache(*tree.inputs, "--json", file, "--json", file)
    expect_alerts(cache)
    text, got = cache.scrape(), cache.samples()
    promtool("check", "metrics", text=text)
    ktap.equal(len(got), len(re.findall(r"^m46", text, re.M)), "the number of different series")
    ktap.equal([got[f"m46_rpki_{name}"] for name in
                ("routers", "tuples", "moas", "roas", "earliest_expiry_timestamp_seconds")],
               [1, 4, 4, 0, NOW + 5 * DAY])
    ktap.equal([cache.metric("objects", tree.tal, kind) for kind in ("moa", "roa", "manifest")],
               [3, 0, 2])
    assert DAY <= cache.metric("input_age_seconds", tree.tal) <= DAY + time.time() - NOW
    assert "warning" not in cache.process.log(), cache.process.log()
    for name in re.findall(r"(?:alert: |\b(?=m46_))(\w+)", RULES.read_text() + text):
        assert f"`{name}`" in MANUAL, name


@ktap.each(("moa", "kid/a.moa", 6, "RpkiMoaExpiresSoon"),
           ("certificate", "ta/kid.cer", 6, "RpkiMoaExpiresSoon"),
           ("manifest", "kid/kid.mft", 1, "RpkiPublicationExpiresSoon"),
           ("crl", "kid/kid.crl", 1, "RpkiPublicationExpiresSoon"))
def warns_before_an_expiry(kind, file, days, alert):
    end = {"end": NOW + days * DAY}
    tree = Tree(**end if kind == "certificate" else {})
    issue(tree.kid, "a", ee=end if kind == "moa" else None)
    tree.publish(tree.kid, crl=end if kind == "crl" else None, **end if kind == "manifest" else {})
    cache = Cache(*tree.inputs)
    cache.reload()
    ktap.equal(cache.process.log().count(f"{file} expires at"), 1, cache.process.log())
    assert 0 < cache.metric("moa_expires_in_seconds", tree.tal, kind) <= days * DAY
    expect_alerts(cache, alert)
    ktap.equal(cache.served(), {"top", "a", "b"})


@ktap.test
def tells_of_an_expiry():
    file = net.scratch("moas.json", moas(NOW + DAY))
    cache = Cache("--json", file)
    assert f"{BLOCKS['far']} expires at" in cache.process.log(), cache.process.log()
    before = cache.samples()
    for lifetime in (2, 20):  # one that is over before it is read was never served
        file.write_text(moas(int(time.time()) + lifetime))
        cache.reload()
        if "records have expired" not in cache.process.log():
            break
    ktap.wait_for(lambda: "expired at" in cache.process.log(), "expiry", 60)
    ktap.equal(cache.served(), set())
    ktap.equal(cache.samples()["m46_rpki_expired_tuples_total"], 1)
    expect_alerts(cache, "RpkiMoaExpired", "RpkiPublicationExpiresSoon", before=before)


@ktap.test
def alerts_on_broken_and_stale_inputs():
    tree = Tree()
    old = net.scratch("old.json", moas(NOW + 30 * DAY, metadata={"generated": NOW - 900 * DAY}))
    cache = Cache(*tree.inputs, "--json", old, "--tal", net.scratch("absent.tal"))
    tree.path("kid/a.moa").unlink()
    cache.reload()
    assert cache.metric("input_age_seconds", old) >= 900 * DAY
    expect_alerts(cache, "RpkiInputStale", "RpkiInputFailing", "RpkiPointFailing",
                  "RpkiObjectsRejected")


net.main()
