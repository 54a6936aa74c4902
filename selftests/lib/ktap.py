# SPDX-License-Identifier: GPL-2.0-or-later
"""Run a file's test functions and report them as KTAP.

A test is a function marked @test. It fails by raising, and skips by raising Skip.
Arguments on the command line pick the tests whose names contain them.
"""
import contextlib
import functools
import os
import socket
import sys
import time
import traceback

KSFT_SKIP = 4
SO_TIMESTAMP = 29
_tests = []
_cleanups = []


class Skip(Exception):
    """The test cannot run here; the message says why."""


def test(function):
    _tests.append((function.__name__, function))
    return function


def each(*cases):
    """Make one test for each case: a tuple of arguments, named by the first, or one argument."""
    def register(function):
        for case in cases:
            args = case if isinstance(case, tuple) else (case,)
            _tests.append((f"{function.__name__}[{args[0]}]", functools.partial(function, *args)))
        return function
    return register


def defer(function, *args):
    """Call function when the running test or shared fixture ends, last deferred first."""
    _cleanups[-1].callback(function, *args)


@contextlib.contextmanager
def kept():
    """What is deferred inside lasts until the file ends."""
    _cleanups.append(_cleanups[0])
    try:
        yield
    finally:
        _cleanups.pop()


def shared(function):
    """A fixture that is made once for each set of arguments, and lasts until the file ends."""
    @functools.cache
    def make(*args):
        with kept():
            return function(*args)
    return make


def note(text):
    for line in str(text).splitlines():
        print(f"# {line}", flush=True)


def equal(got, want, what="value"):
    assert got == want, f"{what} is {got!r}, expected {want!r}"


def wait_for(condition, what, timeout=20):
    """Return condition()'s first true value, or fail at the deadline."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"no {what} within {timeout} s"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def scope():
    """What is deferred inside is undone on the way out."""
    _cleanups.append(contextlib.ExitStack())
    try:
        with _cleanups[-1]:
            yield
    finally:
        _cleanups.pop()


def _run(number, name, function):
    try:
        with scope():
            function()
    except Skip as why:
        print(f"ok {number} {name} # SKIP {why}", flush=True)
        return "skip"
    except Exception:
        note(traceback.format_exc())
        print(f"not ok {number} {name}", flush=True)
        return "fail"
    print(f"ok {number} {name}", flush=True)
    return "pass"


def _hold_timestamps():
    """Each ping turns timestamps on and off, and the kernel patches its receive path for that.

    An emulated CPU can run a stale copy of the patch and die of "Oops: int3". So they stay on.
    """
    holder = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    defer(holder.close)
    holder.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)


def main():
    chosen = [t for t in _tests if any(word in t[0] for word in sys.argv[1:] or [""])]
    print(f"KTAP version 1\n1..{len(chosen)}", flush=True)
    with scope():
        if "M46_GUEST" in os.environ:
            _hold_timestamps()
        results = {_run(number, *entry) for number, entry in enumerate(chosen, 1)}
    sys.exit(1 if "fail" in results else 0 if "pass" in results else KSFT_SKIP)
