#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""run.py never takes a broken test program for a passing one.

  this test --- run.py --- a shell script that plays a test
"""
import pathlib
import shutil
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402


@ktap.each(
    ("pass", "echo 1..2; echo ok 1; echo 'ok 2 # SKIP why'", (1, 0, 1), 0),
    ("failure", "echo 1..2; echo ok 1; echo not ok 2; exit 1", (1, 1, 0), 1),
    ("crash", "echo 1..1; echo ok 1; kill -KILL $$", (1, 1, 0), 1),
    ("hang", "echo 1..1; exec sleep 600", (0, 1, 0), 1),
    ("missing-result", "echo 1..2; echo ok 1", (1, 1, 0), 1),
    ("subtests", "echo 1..1; echo '  ok 1'; echo '  not ok 2'; echo not ok 1", (1, 1, 0), 1),
    ("failure-after-subtests", "echo 1..1; echo '  ok 1'; echo not ok 1", (1, 1, 0), 1),
    ("silence", "true", (0, 1, 0), 1),
    ("only-skips", "echo '1..0 # SKIP why'; exit 4", (0, 0, 1), 1),
    ("idle_fuzz", "true", (0, 1, 0), 1))
def verdict_on(name, script, counts, code):
    folder = net.scratch("selftests") / "subject"
    folder.mkdir(parents=True)
    runner = shutil.copy(net.ROOT / "selftests/run.py", folder.parent)
    if name == "hang":
        (folder / "settings").write_text("timeout=1\n")
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    done = subprocess.run([runner, folder / name], capture_output=True, text=True, timeout=60)
    ktap.equal((done.stdout.splitlines()[-1], done.returncode),
               ("%d passed, %d failed, %d skipped" % counts, code))


net.main()
