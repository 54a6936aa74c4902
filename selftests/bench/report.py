# SPDX-License-Identifier: GPL-2.0-or-later
"""How every benchmark starts, and how it prints its figures."""
import os
import pathlib
import re
import statistics
import sys

from lib import ktap, net


def spread(samples, digits=0):
    """The median, then the least and the greatest."""
    low, median, high = (f"{f(samples):,.{digits}f}" for f in (min, statistics.median, max))
    return f"{median} ({low} to {high})"


def ratios(ours, theirs):
    """Each round is compared with itself, as the machine's speed drifts."""
    return spread([a / b for a, b in zip(ours, theirs, strict=True)], 2)


def table(*rows):
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def main(title, benchmark):
    net.seal()
    model = re.search(r"model name\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
    print(f"\n{title}\n  {os.cpu_count()} x {model[1] if model else os.uname().machine},"
          f" Linux {os.uname().release}, load average {os.getloadavg()[0]:.1f}\n", flush=True)
    try:
        with ktap.scope():
            benchmark()
    except ktap.Skip as why:
        sys.exit(f"not measured: {why}")
