#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The CAs of authority.py through the years, under wrong clocks, and from release 0.2.0.

  parent/ --+
            +-- rsync daemon -- the fetching unit's command -- fetched/ -- validators
  child/  --+
"""
import json
import os
import pathlib
import re
import shutil
import socket
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from cryptography import x509  # noqa: E402
from lib import ktap, net  # noqa: E402
from resilience import versions  # noqa: E402
from authority import (HOME, KID_POINT, ONE, TA_POINT, TWO, assert_revoked,  # noqa: E402
                       assert_valid, ca, clock, enter, fresh, listed, quick, snapshot, tool)

YEAR = 365
GONE = "2001:db8:9::/96 203.0.113.0/24"
MODULES = {"ta-repo": "parent", "kid-repo": "child"}


def unit_command(name, instance):
    """What the shipped unit runs, with its folders moved into the current one."""
    text = (net.ROOT / f"dist/systemd/4map6-rpki-{name}@.service.in").read_text()
    line = re.search(r"^ExecStart=(.*)", text.replace("\\\n", " "), re.M)[1]
    for old, new in (("%i", instance), ("%I", instance), ("@BINDIR@", str(net.BUILD)),
                     ("/var/lib/4map6-ca", "."), ("/var/cache/4map6-rpki", "fetched")):
        line = line.replace(old, new)
    return line.split()


def serve_by_rsync():
    def listening():
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", 873))

    tool("rsync", "--version")
    config = net.scratch("rsyncd.conf", "use chroot = no\nreverse lookup = no\n" + "".join(
        f"[{module}]\npath = {HOME}/{tree}/localhost/{module}\n"
        for module, tree in MODULES.items()))
    net.Process(["rsync", "--daemon", "--no-detach", f"--config={config}", "--log-file=/dev/null"])
    ktap.wait_for(listening, "rsync daemon")
    for module in MODULES:
        os.makedirs(f"fetched/localhost/{module}")


def run_timers(day, real_keys=False):
    for name in ("kid", "ta"):
        tool(*unit_command("refresh", name), env=clock(day) if real_keys else quick(day))
    for module in MODULES:
        tool(*unit_command("fetch", f"localhost/{module}"))


def others_accept(day):
    shutil.copytree("fetched", "cache")
    for directory in ("cache/ta/ca", "out"):
        os.makedirs(directory)
    shutil.copy("fetched/localhost/ta-repo/ta.cer", "cache/ta/ca")
    shutil.copy("ta/ca.tal", ".")
    tool("chmod", "-R", "a+rwX", "cache", "out")
    log = tool(*"rpki-client -n -j -t ca.tal -d cache out".split(), env=clock(day))
    result = json.loads(pathlib.Path("out/json").read_text())
    counts = dict(certificates=2, invalidcertificates=0, manifests=2, failedmanifests=0,
                  stalemanifests=0, crls=2, vrps=1)
    ktap.equal({key: result["metadata"][key] for key in counts}, counts, log)
    log = tool(*"fort --mode=standalone --work-offline=true --tal=ca.tal --output.roa=roas.csv"
               " --local-repository=fetched --log.output=console --validation-log.enabled=true"
               " --validation-log.output=console --validation-log.level=warning".split(),
               env=clock(day))
    assert "AS64496,2001:db8:2::/48,64" in pathlib.Path("roas.csv").read_text(), log
    assert "ERR" not in log, log


@ktap.test
def the_timers_keep_a_delegation_valid_for_three_years():
    """To save time they fire every 73 days, so manifests last longer. All certificates last 1y."""
    fresh()
    ca("renew ta --valid 1y")
    for name in ("ta", "kid"):
        ca(f"refresh {name} --next-update 74d")
    serve_by_rsync()
    for day in range(0, 3 * YEAR + 1, 73):
        run_timers(day, real_keys=day == 3 * YEAR)
        assert_valid({ONE, TWO}, day + 73, "fetched")
    others_accept(day)


def this_update():
    return x509.load_der_x509_crl((TA_POINT / "ta.crl").read_bytes()).last_update


def revoke_one():
    ca(f"issue ta gone {GONE}")
    shutil.copy(TA_POINT / "gone.moa", ".")
    ca("revoke ta gone")


@ktap.each(("refresh", 2, ["refresh ta"]),
           ("renew", 2, ["refresh ta --renew", "refresh kid --renew --fetched parent"]),
           ("past-the-anchor", 12, ["refresh ta --renew", "issue ta one", "refresh ta"]))
def a_clock_that_is_ahead_does_no_lasting_harm(_, years, commands):
    fresh()
    revoke_one()
    before = this_update(), listed("ta")["manifest_number"]
    for command in commands:
        ca(command, years * YEAR)
    ca("refresh ta")
    ca("refresh kid --fetched parent")
    assert_valid({ONE, TWO})
    assert_revoked("gone.moa")
    assert this_update() > before[0] and listed("ta")["manifest_number"] > before[1]
    ca(f"issue kid two {' '.join(TWO)}")


@ktap.test
def nothing_is_signed_under_a_clock_that_is_behind():
    fresh()
    for day in range(10, 100, 10):
        ca("refresh ta", day)
    before = snapshot()
    for day in (-2 * YEAR, 30):
        for command in ("refresh ta", "refresh ta --renew", "issue ta one", "revoke ta one"):
            assert "set the clock" in ca(command, day, code=2)
    assert snapshot() == before
    # It was those 90 days that were wrong.
    ca("refresh ta --trust-clock")
    ca("issue ta one")
    assert_valid({ONE, TWO})


@ktap.test
def a_clock_that_is_a_little_behind_shortens_nothing():
    fresh()
    ca("issue ta one --valid 14d")
    ca("refresh ta", -20)
    ca("refresh ta")
    ca("refresh kid --fetched parent")
    assert_valid({ONE, TWO})


@ktap.test
def a_state_from_a_backup_counts_on_from_what_is_published():
    fresh()
    shutil.copy("ta/state", "backup")
    ca("refresh ta")
    ca("refresh ta")
    reached = listed("ta")["manifest_number"]
    shutil.copy("backup", "ta/state")
    assert "older than what it has published" in ca("refresh ta")
    ktap.equal(listed("ta")["manifest_number"], reached + 1)


@ktap.test
def an_anchor_that_was_made_in_the_future_is_put_right():
    enter()
    ca("init ta --uri rsync://localhost/ta-repo --repository parent 0.0.0.0/0", 2 * YEAR)
    ca("refresh ta")
    assert_valid(set())


@ktap.test
def a_crl_entry_goes_a_month_after_its_certificate():
    fresh()
    ca(f"issue ta gone {GONE} --valid 1d")
    serial = listed("ta")["objects"][0]["serial"]
    ca("revoke ta gone")
    for day in range(7, 36, 7):
        ca("refresh ta", day)
        crl = x509.load_der_x509_crl((TA_POINT / "ta.crl").read_bytes())
        ktap.equal(int(serial, 16) in [entry.serial_number for entry in crl], day < 31, day)


@ktap.test
def refresh_succeeds_after_any_gap():
    fresh()
    day = 30 * YEAR
    assert "one.moa: expired" in ca("refresh ta", day)
    assert "kid: expired" in ca("refresh kid --renew", day, code=2)
    ca("refresh ta --renew", day)
    ca("refresh kid --renew --fetched parent", day)
    assert_valid({ONE, TWO}, day)


@ktap.test
def only_the_last_third_is_renewed_and_for_as_long_as_before():
    def ends():
        return listed("ta")["objects"][1]["not_after"]

    fresh()
    ca("issue ta one --valid 9d")
    shutil.copy(TA_POINT / "one.moa", ".")
    first = ends()
    ca("refresh ta --renew", 5)
    ca("refresh ta", 7)
    ktap.equal(ends(), first)
    ca("refresh ta --renew", 7)
    ktap.equal((ends() - first) // 86400, 7)
    assert_revoked("one.moa", 7)
    ca("issue ta one", 8)
    ktap.equal((ends() - first) // 86400, 8)


@ktap.test
def what_cannot_be_renewed_fails_until_it_is_revoked():
    fresh()
    ca("certify ta kid.csr 2001:db8:2::/48 -o kid.cer")
    ca("accept kid kid.cer")
    assert "does not hold 198.51.100.0/24" in ca("refresh kid --renew", 300, code=2)
    assert "two.moa: expired" in ca("refresh kid --renew", 400, code=2)
    ca("revoke kid two", 400)
    ca("refresh kid --renew", 400)
    ca("refresh ta --renew", 400)
    ktap.equal(len(assert_valid({ONE}, 400)["roas"]), 1)
    assert not (KID_POINT / "two.moa").exists()


@ktap.test
def a_folder_from_0_2_0_opens_whole():
    def old(command):
        return tool(release, "ca", *command.split(), env=quick())

    enter()
    release = str(versions.released("0.2.0", program="4map6-rpki"))
    for command in ("init ta --uri rsync://localhost/ta-repo --repository parent 0.0.0.0/0",
                    f"init kid --parent ta {TWO[1]}"):
        tool(release, "ca", *command.split())
    for command in (f"issue ta one {' '.join(ONE)}", f"issue kid two {' '.join(TWO)}",
                    f"issue ta gone {GONE}"):
        old(command)
    shutil.copy(TA_POINT / "gone.moa", ".")
    old("revoke ta gone")
    for name in ("ta", "kid"):
        ktap.equal(listed(name), json.loads(old(f"list {name} -j")))
    # As that release left it, if it was killed while revoking.
    shutil.copy("gone.moa", "ta/objects")
    assert "no such object" in ca("issue ta gone", code=1)
    for name in ("ta", "kid"):
        ca(f"refresh {name} --renew", 300)
    assert_revoked("gone.moa", 300)
    ca("renew kid --parent ta", 300)
    assert_valid({ONE, TWO}, 300)


net.main()
