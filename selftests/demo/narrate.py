# SPDX-License-Identifier: GPL-2.0-or-later
"""The demo's voice. On a terminal it has colour, and pauses for the reader."""
import itertools
import os
import sys
import textwrap
import time

TERMINAL = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
BOLD, CYAN = 1, 36
PAUSE_S = 2
_chapters = itertools.count(1)
_tenths_shown = set()


def _styled(code, text):
    return f"\033[{code}m{text}\033[m" if TERMINAL and not os.environ.get("NO_COLOR") else text


def heading(text):
    number = next(_chapters)
    if TERMINAL and number > 1:
        time.sleep(PAUSE_S)
    print("\n" + _styled(BOLD, f"== {number}. {text} ".ljust(79, "=")), flush=True)


def say(text):
    print(f"\n{textwrap.fill(text, 79)}\n", flush=True)


def listing(text):
    if text.strip():
        print(textwrap.indent(text.rstrip(), "    "), flush=True)


def typed(machine, command):
    listing(_styled(CYAN, " \\\n    ".join(textwrap.wrap(f"{machine}# {command}", 72,
                                                         break_on_hyphens=False))))


def show(ns, command):
    """Run the command on a machine, as if typed there."""
    typed(ns.name, command)
    listing(ns.run(*command.split()).stdout)


def progress(done, total, text):
    """A bar that redraws itself; in a log, at most a line for each tenth."""
    line = f"    [{'#' * (30 * done // total):30}] {done:7,} {text}"
    if TERMINAL:
        print(f"\r{line}", end="\n" if done >= total else "", flush=True)
    elif (tenth := 10 * done // total) not in _tenths_shown:
        _tenths_shown.add(tenth)
        print(line, flush=True)
