#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets recorded from Jool's test suite, replayed with each hook.

    tester t6 ---- v6 [ PE ] v4 ---- t4 tester
"""
import os
import pathlib
import re
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

FOLDER = net.SHARED / "conformance"
# It has two source-route options. The kernel answers with Parameter Problem before the VIF
# sees it, as RFC 1812 section 5.2.4.1 tells a router to.
REFUSED_BY_KERNEL = "aat2"


@ktap.each("xdp", "tc", "none")
def replay(hook):
    recorded = FOLDER / "siit.jsonl"
    if not recorded.exists():
        raise ktap.Skip("no ../shared/conformance")
    done = subprocess.run([sys.executable, FOLDER / "replay", "--bin", net.BUILD, "--hook", hook,
                           "--slow-path", os.environ.get("M46_SLOW_PATH", "tun"), recorded],
                          capture_output=True, text=True)
    results = re.findall(r"^(not )?ok \d+ (\S+)", done.stdout, re.M)
    failed = [name for fault, name in results if fault]
    assert len(results) == len(recorded.read_text().splitlines()), done.stdout + done.stderr
    assert len(failed) == 1 and failed[0].endswith(REFUSED_BY_KERNEL), done.stdout


net.main()
