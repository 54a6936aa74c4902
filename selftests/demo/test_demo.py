#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The demo tells its story and leaves nothing behind, however it ends.

  this test's namespaces [ the demo's [ h1 - pe1 - core - pe2 - h2, pe3, cache, feed ] ]
"""
import contextlib
import os
import pathlib
import re
import signal
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

DEMO = pathlib.Path(__file__).with_name("demo.py")
STORY = (r"pe2.moa\s+valid +yes", r"3 received", r"TCP: 10 MB went each way",
         r"h1 -> pe1 +IP 192.0.2.10 > 198.51.100.10: ICMP echo request",
         r"core -> pe2 +IP6 2001:db8:1::c000:20a > 2001:db8:2::c633:640a: ICMP6, echo request",
         r"pe2 -> h2 +IP 192.0.2.10 > 198.51.100.10", r"c633:640a:\s+IP 192.0.2.10 >",
         r"198.51.100.0/25.*invalid", r"On pe3's: 0\.", r"968,428 rules forwarding")


def processes():
    """Every process here but the test, once the orphans that have ended are collected."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    return [name for name in os.listdir("/proc") if name.isdigit() and name != "1"]


def surroundings():
    return subprocess.check_output(["sh", "-ec", "ip -o link; ip netns; ls /run; findmnt"])


class Demo:
    def __init__(self, *options):
        self.before, self.objects = surroundings(), set()
        self.process = subprocess.Popen([DEMO, *options], stdin=subprocess.PIPE, text=True,
                                        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                        start_new_session=True)
        ktap.defer(self.process.kill)
        self.output = ""

    def read_until(self, text):
        """Also notes the BPF programs and maps that the daemons hold by then."""
        while text not in self.output:
            line = self.process.stdout.readline()
            assert line, f"the demo ended before {text!r}:\n{self.output}"
            self.output += line
        for pid in subprocess.check_output(["pgrep", "-x", "4map6d"], text=True).split():
            self.objects |= {(kind, info[f"{kind}_id"]) for info in net.bpf_held(pid)
                             for kind in ("prog", "map") if f"{kind}_id" in info}

    def finish(self, typed=""):
        self.process.stdin.write(typed)
        self.process.stdin.close()
        self.output += self.process.stdout.read()
        code = self.process.wait(60)
        assert "Traceback" not in self.output, self.output
        ktap.wait_for(lambda: not processes(), "end to the demo's processes")
        ktap.equal(surroundings(), self.before, "what surrounds the demo")
        assert self.objects
        for kind, number in self.objects:
            ktap.wait_for(lambda: not net.bpf_exists(kind, number), f"end to {kind} {number}", 60)
        return code


@ktap.test
def runs_to_the_end_and_can_be_explored():
    demo = Demo("--keep")
    demo.read_until("Over to you")
    code = demo.finish("ip netns exec pe1 4map6 -j rule get 198.51.100.10\n")
    assert code == 0, demo.output
    for pattern in (*STORY, r'"via": ?"2001:db8:2::/96"', "nothing is left behind"):
        assert re.search(pattern, demo.output), f"no {pattern!r} in:\n{demo.output}"


@ktap.each(("ctrl-c", signal.SIGINT, "Ping and TCP"),
           ("ctrl-c-while-loading", signal.SIGINT, "rules forwarding"),
           ("hangup", signal.SIGHUP, "One packet"), ("kill", signal.SIGKILL, "Ping and TCP"))
def leaves_nothing_after(_, how, moment):
    demo = Demo()
    demo.read_until(moment)
    os.killpg(demo.process.pid, how)
    assert demo.finish() != 0, demo.output


net.main()
