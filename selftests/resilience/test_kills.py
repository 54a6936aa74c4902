#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""SIGKILL at random moments, under numbered traffic and BGP churn. M46_SEED repeats a run's plan.

  h1 ------- pe1 ------- core ------- feed
"""
import collections
import os
import random
import signal
import time

import audit
from rig import Flows, Rig, ktap, net

FULL = os.environ.get("M46_FULL") == "1"
KILLS = {"xdp": 50, "tc": 50 if FULL else 15}
# Loading the programs takes most of a start, so chance alone would seldom hit the steps around it.
MOMENTS = ["early", "adopted", "starting", "attaching", "running"]
LINES = {"adopted": "adopted the running", "attaching": "interface lan"}


def stage(daemon):
    """How far a daemon got, by its log."""
    log = daemon.log()
    return ("running" if " started" in log else "attaching" if LINES["attaching"] in log else
            "loading programs" if LINES["adopted"] in log else "before or in adoption")


def wait_for_line(daemon, line):
    deadline = time.monotonic() + 120
    while line not in daemon.log():
        assert daemon.poll() is None and time.monotonic() < deadline, daemon.log()
        time.sleep(0.0005)


def check_and_go_on(rig, rng):
    rig.wait_ready()
    rig.feed.frozen = True
    audit.agree(rig)
    rig.feed.frozen = False
    # Its halves hide this block from the trie, and it must outlive the daemon all the same.
    third = len(rig.commands)
    for block in (f"10.0.{third}.0/24", f"10.0.{third}.0/25", f"10.0.{third}.128/25"):
        rig.commands[block] = f"2001:db8:e200:{rng.randint(1, 99)}::/96"
        rig.pe.ctl(f"rule add {block} via {rig.commands[block]}")


@ktap.each("xdp", "tc")
def no_fast_path_packet_is_lost(hook):
    seed = int(os.environ.get("M46_SEED") or random.getrandbits(32))
    ktap.note(f"M46_SEED={seed}")
    rng, rig = random.Random(seed), Rig(hook, seed)
    start_s = rig.start()
    spans_s = {"early": start_s / 4, "starting": start_s, "running": 0.1}
    flows, slow, seen = Flows(rig.site), audit.kernel_forwarded(rig.pe), set()
    plan, stages = MOMENTS * (KILLS[hook] // len(MOMENTS)), collections.Counter()
    rng.shuffle(plan)
    if FULL:  # every kill in a start is followed by a whole start, and so by an audit
        plan = [step for moment in plan for step in dict.fromkeys(("running", moment))]
    plan.remove("running")
    for moment in ["running", *plan]:
        if moment == "running":
            check_and_go_on(rig, rng)
        elif moment in LINES:
            wait_for_line(rig.daemon, LINES[moment])
        time.sleep(rng.uniform(0, spans_s.get(moment, 0.0005)))
        rig.daemon.send_signal(signal.SIGSTOP)  # it dies here, once we know what it held
        seen |= audit.held(rig.daemon)
        ktap.equal(rig.daemon.stop(signal.SIGKILL), -signal.SIGKILL, rig.daemon.log() + "the exit")
        stages[stage(rig.daemon)] += 1
        flows.check()
        rig.spawn()
    check_and_go_on(rig, rng)
    ktap.note(f"{flows.check()} datagrams, {rig.feed.changes} BGP changes; kills: {dict(stages)}")
    ktap.equal(audit.kernel_forwarded(rig.pe), slow, "the count of packets off the fast path")
    audit.wait_freed(seen - audit.held(rig.daemon))
    seen |= audit.held(rig.daemon)
    rig.pe.ctl("down")
    audit.wait_freed(seen)


net.main()
