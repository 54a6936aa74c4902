#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The harness never takes a broken guest for a sound one.

  this test --- run --- QEMU [ shell lines that play tests ]
"""
import pathlib
import re
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from guest import suite  # noqa: E402
from lib import ktap, net  # noqa: E402

PASS = "echo 1..1; echo ok 1"
PLAYED = {
    "pass": (PASS, "ok"),
    "skip": ("echo '1..0 # SKIP why'; exit 4", "skip"),
    "failure": ("echo 1..1; echo not ok 1", "not ok"),
    "missing-result": ("echo 1..2; echo ok 1", "not ok"),
    "hang": (f"{PASS}; sleep 600", "not ok"),
    "warning": (f"echo '<4>WARNING: played' > /dev/kmsg; {PASS}", "not ok"),
    "unsigned-module": (f"echo 12288 > /proc/sys/kernel/tainted; {PASS}", "ok"),
    "taint": (f"echo 64 > /proc/sys/kernel/tainted; {PASS}", "not ok"),
    "pass-after-faults": (PASS, "ok"),
    "panic": (f"{PASS}; echo c > /proc/sysrq-trigger", None),
}


@ktap.shared
def boot():
    if why := suite.obstacle():
        raise ktap.Skip(why)
    return subprocess.run([net.ROOT / "selftests/guest/run", "--no-module", "--timeout", "8",
                           "--tests", *(line for line, _ in PLAYED.values())],
                          capture_output=True, text=True)


@ktap.each(*((name, number, want) for number, (name, (_, want)) in enumerate(PLAYED.items(), 1)))
def verdict_on(_, number, want):
    found = re.search(rf"^(ok|not ok) {number} .*?( # SKIP .*)?$", boot().stdout, re.M)
    ktap.equal(found and ("skip" if found[2] else found[1]), want, boot().stdout)


@ktap.test
def a_dead_guest_fails_with_its_last_words():
    assert boot().returncode and "Kernel panic" in boot().stderr, boot().stderr


ktap.main()
