#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Run test programs, a few at a time, and add up their results.

A program reports in TAP. One that crashes, hangs, or reports fewer results than it
planned counts as a failure. A folder's "settings" file may hold timeout=SECONDS.
"""
import argparse
import collections
import concurrent.futures
import contextlib
import os
import pathlib
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time

SELFTESTS = pathlib.Path(__file__).resolve().parent
KSFT_SKIP = 4
DEFAULT_TIMEOUT_S = 300
DETAIL_LINES = 200
PLAN = re.compile(r"1\.\.(\d+)")
RESULT = re.compile(r"(not )?ok \d+")
stopping = threading.Event()


class Tally:
    """The results of one program."""

    def __init__(self):
        self.counts = collections.Counter()
        self.remarks = []

    def fail(self, why):
        self.counts["failed"] += 1
        self.remarks.append(why)

    def count(self, line):
        if line.startswith("not"):
            self.fail(line)
        elif "# SKIP" in line:
            self.counts["skipped"] += 1
            self.remarks.append(line)
        else:
            self.counts["passed"] += 1

    def count_all(self, lines):
        """Subtests are indented. They stand for their test, unless that alone failed."""
        subtests = []
        for line in lines:
            if line.startswith("  ") and RESULT.match(line[2:]):
                subtests.append(line[2:])
                self.count(line[2:])
            elif RESULT.match(line):
                explained = any(subtest.startswith("not") for subtest in subtests)
                if explained and line.startswith("not"):
                    self.remarks.append(line)
                elif not subtests or line.startswith("not"):
                    self.count(line)
                subtests = []

    def read_tap(self, lines, code):
        """code is the program's exit code, or None if its time ran out."""
        self.count_all(lines)
        plans = [plan for line in lines if (plan := PLAN.match(line))]
        planned = sum(int(plan[1]) for plan in plans)
        reported = len(list(filter(RESULT.match, lines)))
        if code is None:
            self.fail("still running when its time was up")
        elif code not in (0, KSFT_SKIP) and not self.counts["failed"]:
            self.fail(f"ended by signal {-code}" if code < 0 else f"exit code {code}")
        elif planned != reported:
            self.fail(f"planned {planned} results, reported {reported}")
        elif not reported and plans and "# SKIP" in plans[0].string:
            self.counts["skipped"] += 1
            self.remarks.append(plans[0].string)
        elif not reported:
            self.fail("reported no results")


class Job(Tally):
    """One program, and what came of running it."""

    def __init__(self, path, fuzz_s):
        super().__init__()
        self.path = pathlib.Path(path)
        self.folder = SELFTESTS / self.path.parent.name
        self.name = f"{self.folder.name}/{self.path.name}"
        self.fuzz_s = fuzz_s if self.path.name.endswith("_fuzz") else None
        self.output = ""
        self.seconds = 0

    def timeout_s(self):
        settings = self.folder / "settings"
        found = settings.exists() and re.search(r"^timeout=(\d+)", settings.read_text(), re.M)
        return (int(found[1]) if found else DEFAULT_TIMEOUT_S) + (self.fuzz_s or 0)

    def is_serial(self):
        settings = self.folder / "settings"
        return settings.exists() and "serial=1" in settings.read_text().splitlines()

    def argv(self, scratch):
        argv = [self.path.absolute()]
        if self.fuzz_s:
            # libFuzzer adds to the first corpus, so the committed one goes second.
            seeds = self.folder / f"{self.path.name}_corpus"
            argv += ["-seed=1", f"-max_total_time={self.fuzz_s}", "-timeout=30",
                     f"-artifact_prefix={self.path}-", scratch, *[seeds] * seeds.is_dir()]
        return argv

    def execute(self):
        """The exit code, or None if time ran out."""
        env = {**os.environ, "CMOCKA_MESSAGE_OUTPUT": "TAP", "PYTHONDONTWRITEBYTECODE": "1"}
        deadline = time.monotonic() + self.timeout_s()
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
            process = subprocess.Popen(self.argv(scratch), stdin=subprocess.DEVNULL, stdout=log,
                                       stderr=log, env=env, start_new_session=True)
            while process.poll() is None and time.monotonic() < deadline:
                if stopping.wait(0.05):
                    break
            code = process.poll()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            log.seek(0)
            self.output = log.read().decode(errors="replace")
        return code

    def read_fuzzer(self, code):
        if code == 0 and re.search(r"^Done [1-9]\d* runs", self.output, re.M):
            self.counts["passed"] += 1
        else:
            self.fail("the fuzzer did not finish clean")

    def run(self):
        start = time.monotonic()
        try:
            code = self.execute()
            if self.fuzz_s:
                self.read_fuzzer(code)
            else:
                self.read_tap(self.output.splitlines(), code)
        except OSError as error:
            self.fail(f"cannot run: {error}")
        self.seconds = time.monotonic() - start
        return self

    def keep_output(self, folder):
        path = folder / f"{self.name}.log"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.output)

    def report(self):
        verdict = "FAIL" if self.counts["failed"] else "ok" if self.counts["passed"] else "skip"
        print(f"{verdict:4} {self.name:44} {self.seconds:6.1f} s  {summary(self.counts)}")
        details = []
        if self.counts["failed"]:
            details = [f"| {line}" for line in self.output.splitlines()
                       if not line.lstrip().startswith("ok ")][-DETAIL_LINES:]
        for line in details + self.remarks:
            print(f"     {line}")
        sys.stdout.flush()


def summary(counts):
    return ", ".join(f"{counts[kind]} {kind}" for kind in ("passed", "failed", "skipped"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2, help="programs at a time")
    parser.add_argument("--fuzz-seconds", type=int, default=3, help="for each fuzzer")
    parser.add_argument("--logs", type=pathlib.Path, help="keep each program's output here")
    parser.add_argument("programs", nargs="+")
    args = parser.parse_args()
    for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(signum, lambda signum, _: sys.exit(128 + signum))

    total = collections.Counter()
    pool, lane = (concurrent.futures.ThreadPoolExecutor(size) for size in (args.jobs, 1))
    slots = threading.Semaphore(args.jobs)

    def run_in_turn(job):
        with slots:
            return job if stopping.is_set() else job.run()

    try:
        jobs = [Job(path, args.fuzz_seconds) for path in args.programs]
        runs = [(lane if job.is_serial() else pool).submit(run_in_turn, job) for job in jobs]
        for run in concurrent.futures.as_completed(runs):
            run.result().report()
            total += run.result().counts
            if args.logs:
                run.result().keep_output(args.logs)
    finally:
        stopping.set()
        for executor in (pool, lane):
            executor.shutdown(cancel_futures=True)
    print(summary(total))
    return int(bool(total["failed"] or not total["passed"]))


if __name__ == "__main__":
    sys.exit(main())
