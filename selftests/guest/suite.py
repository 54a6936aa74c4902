# SPDX-License-Identifier: GPL-2.0-or-later
"""Run tests in one boot of a guest, and report each as a KTAP test with subtests."""
import os
import pathlib
import platform
import shutil
import sys
import time

from lib import ktap
from lib.net import ROOT
from run import Tally

EPILOGUE = "selftests/guest/epilogue"
# A kernel that has no share of its own runs those of others.
STANDS_FOR = {"backports": {"6.1", "6.12"}}


def listed(kernel):
    """What the file "tests" has for this kernel."""
    names = STANDS_FOR.get(kernel, {kernel})
    commands = []
    for line in pathlib.Path(__file__).with_name("tests").read_text().splitlines():
        if line.strip() and not line.startswith("#"):
            kernels, command = line.split(None, 1)
            if os.environ.get("M46_FULL") == "1":
                kernels = kernels.replace("+", "")
            if names.intersection(kernels.split(",")):
                commands.append(command)
    return commands


def _relay(guest, number, command):
    lines, start = [], time.monotonic()

    def emit(line):
        lines.append(line)
        print(f"  {line}", flush=True)
    code, fault = guest.follow(emit)
    tally = Tally()
    tally.read_tap(lines, code)
    if fault:
        tally.fail(fault)
    failed = tally.counts["failed"]
    if failed:
        ktap.note("\n".join(tally.remarks))
    ktap.note(f"{time.monotonic() - start:.0f} s")
    ran = failed or tally.counts["passed"]
    skip = "" if ran else " # SKIP" + tally.remarks[0].partition("# SKIP")[2]
    name = " ".join(command.replace("#", "").split())
    print(f"{'not ' if failed else ''}ok {number} {name}{skip}", flush=True)
    return not failed


def run(guest):
    """Whether all of the guest's commands passed as tests."""
    print(f"KTAP version 1\n1..{len(guest.commands)}", flush=True)
    with guest:
        ktap.note(f"Linux {guest.kernel.release} under {guest.accel}")
        return all([_relay(guest, *entry) for entry in enumerate(guest.commands, 1)])


def obstacle():
    """Why this machine can have no guests, or None."""
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        return "guests need Debian on x86-64"
    return "needs root" if os.geteuid() else None


def main(name):
    """Be the test program of one kernel."""
    if why := obstacle():
        print(f"KTAP version 1\n1..0 # SKIP {why}")
        sys.exit(ktap.KSFT_SKIP)
    runner = ROOT / "selftests/guest/run"
    os.execv(runner, [runner, "--kernel", name, "--tests"])
