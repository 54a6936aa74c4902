#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Each command is killed, or finds the disk full, at each call that changes the disk.

The CAs are those of authority.py, and ca_preload.c counts the calls.
"""
import itertools
import os
import pathlib
import shutil
import signal
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from cryptography import x509  # noqa: E402
from lib import ktap, net, pki  # noqa: E402
from authority import (CERTIFY, HOME, KID_POINT, ONE, REQUEST, TA_POINT, TWO,  # noqa: E402
                       assert_valid, ca, enter, fresh, moas, quick, validate)

MOVED = ("2001:db8:3::/96", ONE[1])


def interruptions(command, days=0):
    """Yields after each failed run, each from the folder as it is now, and ends with a whole one.

    A fault that leaves the same files as an earlier one is passed over.
    """
    start, seen = shutil.copytree(HOME, net.scratch("start")), set()
    before = {path: path.read_bytes() for path in HOME.rglob("*") if path.is_file()}
    for fault, code in (("M46_KILL_AT", -signal.SIGKILL), ("M46_FULL_AT", 2)):
        for call in itertools.count(1):
            shutil.rmtree(HOME)
            os.chdir(shutil.copytree(start, HOME))
            done = subprocess.run([net.program("4map6-rpki"), "ca", *command.split()], text=True,
                                  env=quick(days, **{fault: str(call)}), capture_output=True)
            if not done.returncode:
                assert call > 4, "the calls are not being counted"
                break
            ktap.equal(done.returncode, code, f"the exit code with {fault}={call}")
            assert code < 0 or "No space left" in done.stderr, done.stderr
            if (left := outline(before)) not in seen:
                seen.add(left)
                yield
    ktap.note(f"{len(seen)} different outcomes")


def outline(before):
    """Which files there are, and how they differ from before, leaving out what is random."""
    def change(path):
        data = path.read_bytes() if path.is_file() else None
        if path.name == "state":
            return data.count(b"\n"), data.split(b"\nnumber ")[1].split()[0]
        return data == before.get(path), bool(data)

    return frozenset((path, change(path)) for path in HOME.rglob("*")
                     if not path.name.startswith(".new-"))


def serial(file):
    return int(pki.query("show", "-j", file)["certificate"]["serial"], 16)


def on_crl(number):
    crl = x509.load_der_x509_crl((TA_POINT / "ta.crl").read_bytes())
    return crl.get_revoked_certificate_by_serial_number(number) is not None


def published(days=0):
    result = validate(days)
    ktap.equal(result["rejected"], [], "what is rejected")
    return moas(result)


@ktap.each(("replace", f"issue ta one {' '.join(MOVED)}", {MOVED, TWO}),
           ("revoke", "revoke ta one", {TWO}))
def a_change_is_whole_or_absent(_, command, changed):
    fresh()
    old, outcomes = serial(TA_POINT / "one.moa"), set()
    for _ in interruptions(command):
        at_once = published()
        assert at_once in ({ONE, TWO}, changed), at_once
        ca("refresh ta")
        settled = published()
        assert settled in (at_once, changed), settled
        ktap.equal(on_crl(old), settled == changed, "whether the old MOA is revoked")
        outcomes.add(settled == changed)
    ktap.equal(outcomes, {False, True})


@ktap.test
def renewing_loses_nothing_and_revives_nothing():
    """It renews a MOA and the child's certificate together."""
    fresh()
    ca("issue ta gone 2001:db8:9::/96 203.0.113.0/24")
    gone = serial(TA_POINT / "gone.moa")
    ca("revoke ta gone")
    for name in ("ta", "kid"):
        ca(f"refresh {name} --next-update 1y")
    for _ in interruptions("refresh ta --renew", days=300):
        assert_valid({ONE, TWO}, 300)
        ca("refresh ta", 300)
        assert_valid({ONE, TWO}, 300)
        assert on_crl(gone)


@ktap.test
def certifying_again_keeps_the_child():
    fresh()
    for _ in interruptions(CERTIFY):
        ca("refresh ta")
        assert_valid({ONE, TWO})


@ktap.test
def renewing_a_child_beside_its_parent_keeps_it():
    fresh()
    for _ in interruptions("renew kid --parent ta"):
        ca("refresh ta")
        assert_valid({ONE, TWO})


@ktap.test
def accepting_can_be_repeated():
    fresh(waiting=True)
    for _ in interruptions("accept kid kid.cer"):
        ca("accept kid kid.cer")
        assert_valid({ONE})
        assert (KID_POINT / "kid.mft").exists()


@ktap.test
def a_request_can_be_repeated():
    enter()
    for _ in interruptions(REQUEST):
        ca(REQUEST)
        assert x509.load_pem_x509_csr(pathlib.Path("kid.csr").read_bytes()).is_signature_valid


@ktap.test
def a_new_anchor_is_whole_or_can_be_made_again():
    enter()
    command = "init ta --uri rsync://localhost/ta-repo --repository parent 0.0.0.0/0"
    for _ in interruptions(command):
        ca("refresh ta" if os.path.exists("ta/state") else command)
        assert_valid(set())


@ktap.test
def a_new_child_is_whole_or_can_be_made_again():
    fresh()
    command, three = "init sub --parent ta 203.0.113.0/24", ("2001:db8:3::/96", "203.0.113.0/24")
    for _ in interruptions(command):
        assert_valid({ONE, TWO})
        ca("renew sub --parent ta" if os.path.exists("sub/state") else command)
        ca(f"issue sub three {' '.join(three)}")
        assert_valid({ONE, TWO, three})


net.main()
