#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What real routers sent to a RIPE RIS collector, read by our decoder and by bgpdump."""
import gzip
import shutil
import subprocess

from speaker import ktap, net

UPDATES = net.SHARED / "data/ris-updates.mrt.gz"


def output(*argv, **options):
    return subprocess.run(argv, stdout=subprocess.PIPE, check=True, timeout=120,
                          **options).stdout.decode().splitlines()


@ktap.test
def real_updates_decode_as_bgpdump_decodes_them():
    if not UPDATES.exists() or not shutil.which("bgpdump"):
        raise ktap.Skip(f"needs bgpdump and {UPDATES}")
    # All but the MRT header's fields, and LOCAL_PREF, which no external peer sends.
    rows = (line.split("|") for line in output("bgpdump", "-q", "-m", UPDATES))
    theirs = ["|".join([row[2], *row[5:9], *row[10:14]]) for row in rows if row[2] != "STATE"]
    ours = output(net.program("selftests/bgp/mrt_tool"),
                  input=gzip.decompress(UPDATES.read_bytes()))
    for number, (got, want) in enumerate(zip(ours, theirs, strict=True)):
        ktap.equal(got, want, f"route {number}")
    assert ours
    ktap.note(f"{len(ours)} announcements and withdrawals agree")


ktap.main()
