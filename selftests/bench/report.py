# SPDX-License-Identifier: GPL-2.0-or-later
"""How every benchmark starts, and how it prints and saves its figures.

What bench_NAME.py gives to table(), note() and save() is kept in build/bench/NAME.json
if it ends well. publish.py copies the tables and notes into Documentation/performance.md
or scale.md, between "<!-- bench NAME -->" and "<!-- end -->".
"""
import json
import math
import os
import pathlib
import re
import statistics
import sys
import time

from lib import ktap, net

RESULTS = net.BUILD / "bench"
STEP_S = 0.2
_results = {"blocks": [], "data": {}}


def significant(value):
    """Three significant digits, with no exponent."""
    value = float(f"{value:.3g}")
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value) or 1)))}f}"


def spread(samples, digits=0):
    """The median, then the least and the greatest. digits=None gives three significant ones."""
    low, median, high = (significant(f(samples)) if digits is None else f"{f(samples):,.{digits}f}"
                         for f in (min, statistics.median, max))
    return f"{median} ({low} to {high})"


def ratios(ours, theirs):
    """Each round is compared with itself, as the machine's speed drifts."""
    return spread([a / b for a, b in zip(ours, theirs, strict=True)], None)


def table(*rows):
    """Rows of text, of which the first is the heading."""
    _results["blocks"].append(rows)
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())
    print(flush=True)


def note(text):
    _results["blocks"].append(text)
    print(f"  {text}\n", flush=True)


def save(**data):
    """Keep raw samples, for the plot and for whoever doubts the tables."""
    _results["data"].update(data)


def settle(patience_s=0.2):
    """Wait for a quiet moment, as the kernel takes a namespace's routes apart in the background."""
    def idle_s():
        return int(pathlib.Path("/proc/stat").read_text().split()[4]) / os.sysconf("SC_CLK_TCK")
    for _ in range(round(patience_s / STEP_S)):
        before = idle_s()
        time.sleep(STEP_S)
        if idle_s() - before > 0.85 * STEP_S * os.cpu_count():
            return


def machine():
    """A hypervisor gives one name to many generations of processor, so the family is added."""
    cpu = re.search(r"cpu family\s*: (\d+)\n.*\nmodel name\s*: (.*)",
                    pathlib.Path("/proc/cpuinfo").read_text())
    name = f"{cpu[2]} (family {cpu[1]})" if cpu else os.uname().machine
    return (f"{os.cpu_count()} x {name},"
            f" Linux {'.'.join(os.uname().release.split('.')[:2])},"
            f" load average {os.getloadavg()[0]:.1f} at the start")


def main(title, benchmark, own_pids=True):
    net.seal(own_pids)
    path = RESULTS / f"{pathlib.Path(sys.argv[0]).stem.removeprefix('bench_')}.json"
    path.unlink(missing_ok=True)
    _results.update(title=title, machine=machine(), date=time.strftime("%Y-%m-%d"))
    print(f"\n{title}\n  {_results['machine']}\n", flush=True)
    try:
        with ktap.scope():
            benchmark()
    except ktap.Skip as why:
        sys.exit(f"not measured: {why}")
    RESULTS.mkdir(exist_ok=True)
    path.write_text(json.dumps(_results, indent=1) + "\n")
