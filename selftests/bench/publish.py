#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Draw the plot from the saved results, and with --record copy it and them into the manual."""
import argparse
import json
import pathlib
import re
import shutil
import statistics
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report  # noqa: E402
from lib import net  # noqa: E402

PAGE = net.ROOT / "Documentation/performance.md"
PAGES = (PAGE, PAGE.with_stem("scale"))
PLOT = report.RESULTS / "performance.svg"
MARKED = re.compile(r"(<!-- bench (\w+) -->\n).*?(<!-- end -->)", re.S)
# Colours that stay apart for the colour-blind, each with a point of its own.
SERIES = {"lpm_trie": ("One LPM-trie lookup", "#d55e00", 5),
          "router": ("XDP router on bpf_fib_lookup", "#e69f00", 9),
          "4map6": ("4map6: look up, translate, route", "#0072b2", 7),
          "least": ("The least translator", "#009e73", 11),
          "driver": ("Empty program", "#777777", 13)}
SCRIPT = """
set terminal svg size 820,460 font "sans-serif,14" background "white" noenhanced
set title "The cost of a packet in XDP, over a million destinations"
set xlabel "Prefixes in the table"
set ylabel "ns a packet: median and range"
set logscale xy
set xrange [{least} / 1.5:{most} * 1.5]
set yrange [10:*]
set xtics ({ticks}) nomirror
set ytics (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000) nomirror
set border 3
set grid linecolor "#cccccc"
set key top left Left reverse
plot {curves}
"""


def draw(sizes):
    """sizes maps a number of prefixes to each program's samples."""
    curves = ", ".join(f"'-' with yerrorlines title '{title}' linecolor '{colour}' linewidth 2"
                       f" pointtype {point} pointsize 0.7"
                       for title, colour, point in SERIES.values())
    counts = sorted(map(int, sizes))
    script = SCRIPT.format(least=counts[0], most=counts[-1], curves=curves,
                           ticks=", ".join(f"'{count:,}' {count}" for count in counts))
    for program in SERIES:
        for count in counts:
            samples = sizes[str(count)][program]
            script += f"{count} {statistics.median(samples)} {min(samples)} {max(samples)}\n"
        script += "e\n"
    PLOT.write_text(subprocess.run(["gnuplot"], input=script, text=True, check=True,
                                   stdout=subprocess.PIPE).stdout)
    print(f"The plot is {PLOT}")


def markdown(block):
    if isinstance(block, str):
        return block
    heading, *rows = ("| " + " | ".join(row) + " |" for row in block)
    return "\n".join([heading, "|---" * len(block[0]) + "|", *rows])


def record(results):
    """A benchmark with no saved result keeps the figures that the page has."""
    def section(match):
        result = results.get(match[2])
        if not result:
            return match[0]
        blocks = [*map(markdown, result["blocks"]), f"*{result['date']}: {result['machine']}.*"]
        return match[1] + "\n" + "\n\n".join(blocks) + "\n\n" + match[3]

    marked = set()
    for page in PAGES:
        text = page.read_text()
        page.write_text(MARKED.sub(section, text))
        marked |= {name for _, name, _ in MARKED.findall(text)}
    if "cost" in results:
        shutil.copyfile(PLOT, PAGE.with_suffix(".svg"))
        shutil.chown(PAGE.with_suffix(".svg"), PAGE.stat().st_uid, PAGE.stat().st_gid)
    print(f"Recorded in the manual: {', '.join(sorted(marked & results.keys())) or 'nothing'}")
    if missing := sorted(results.keys() - marked):
        sys.exit(f"the manual has no <!-- bench NAME --> for: {', '.join(missing)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    results = {path.stem: json.loads(path.read_text()) for path in report.RESULTS.glob("*.json")}
    if "cost" in results:
        draw(results["cost"]["data"]["sizes"])
    if arguments.record:
        record(results)


main()
