# SPDX-License-Identifier: GPL-2.0-or-later
"""A router between the two ports of a tester, and the CPU time that a packet costs it.

        the tester's core                            the router's core
  rate_tool -- send==wire --+-- lan  ======== lan  --+
                 sinks -----+-- core ======== core --+-- NAPI threads, and any daemon

Every receiving veth has a NAPI thread, pinned to its side's core. The cost of a packet
is the run time of all the router's threads, as the scheduler counts it.
"""
import collections
import os
import pathlib
import subprocess

from lib import ktap, net

from . import frames

TESTER_CPU, ROUTER_CPU = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))
MTU = 1600
PAUSE_US = 1000 if net.IN_GUEST else 50
WARM_UP = 1200
GATEWAY4, GATEWAY6 = "203.0.113.2", "2001:db8:c1::2"


def _kernel_threads(start):
    """By the start of their names."""
    children = pathlib.Path("/proc/2/task/2/children")
    pids = children.read_text().split() if children.exists() else os.listdir("/proc")
    found = set()
    for pid in filter(str.isdigit, pids):
        try:
            if pathlib.Path("/proc", pid, "comm").read_text().startswith(start):
                found.add(int(pid))
        except OSError:
            pass
    return found


def _pin(thread, cpu):
    """A batch thread takes no core from another as it wakes, so bursts stay whole."""
    os.sched_setaffinity(thread, {cpu})
    os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))
    os.setpriority(os.PRIO_PROCESS, thread, -20)


def _thread_napi(ns, dev, cpu):
    before = _kernel_threads(f"napi/{dev}-")
    ns.sh(f"echo 1 > /sys/class/net/{dev}/threaded")
    made = _kernel_threads(f"napi/{dev}-") - before
    assert made, f"{dev} has no NAPI thread"
    for thread in made:
        _pin(thread, cpu)
    return made


class Rig:
    """The two namespaces. A contender sets .router up, and then calls start()."""
    mode = "plain"
    # Or a function like net.cable() that gives two real ports. That cable then carries both sides.
    real_cable = None

    def __init__(self):
        if TESTER_CPU == ROUTER_CPU:
            raise ktap.Skip("needs two cores")
        self.tester, self.router = net.Namespace("tester"), net.Namespace("router", router=True)
        self.threads, self.tool = set(), None
        self.tester.sysctl({"ipv6.conf.default.disable_ipv6": 1})
        net.cable(self.tester, "send", self.tester, "wire", MTU)
        (Rig.real_cable or net.cable)(self.tester, "lan", self.router, "lan", MTU)
        net.cable(self.tester, "core", self.router, "core", MTU)
        self.core = core = "lan" if Rig.real_cable else "core"
        neighbours = {frames.NEAR_HOST: "lan", GATEWAY4: core, GATEWAY6: core}
        self.router.ip("\n".join([
            *(f"link set dev {dev} address {frames.ROUTER_MAC}" for dev in ("lan", "core")),
            "addr add 192.0.2.1/24 dev lan", f"addr add 203.0.113.1/30 dev {core}",
            f"addr add 2001:db8:c1::1/64 dev {core} nodad",
            f"route add 2001:db8::/32 via {GATEWAY6}",
            *(f"neigh add {address} dev {dev} lladdr {frames.TESTER_MAC} nud permanent"
              for address, dev in neighbours.items())]))

    def start(self, daemon=None):
        self.tool = subprocess.Popen(
            [*self.tester.prefix, net.program("selftests/bench/rate_tool"),
             net.program("selftests/bench/rate_bpf.o"), str(PAUSE_US)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        ktap.defer(self.tool.wait)
        ktap.defer(self.tool.kill)
        ktap.equal(self.tool.stdout.readline(), "ready\n", "the tester's greeting")
        _pin(self.tool.pid, TESTER_CPU)
        _thread_napi(self.tester, "wire", TESTER_CPU)
        # A card may take its link down as it gets an XDP program.
        ktap.wait_for(lambda: "LOWER_UP" in self.router.link("lan")["flags"], "carrier", 60)
        for dev in ("lan", "core"):
            # The sinks poll by a timer. Waking them would be charged to the router.
            self.tester.sh(f"cd /sys/class/net/{dev}; echo 20 > napi_defer_hard_irqs;"
                           f" echo {PAUSE_US * 1000} > gro_flush_timeout")
            _thread_napi(self.tester, dev, TESTER_CPU)
            self.threads |= _thread_napi(self.router, dev, ROUTER_CPU)
        for thread in map(int, os.listdir(f"/proc/{daemon.pid}/task") if daemon else ()):
            _pin(thread, ROUTER_CPU)
            self.threads.add(thread)
        self.threads |= _kernel_threads(f"ksoftirqd/{ROUTER_CPU}\n")

    def converted(self, outward):
        """The router's own count of what it has converted, if it keeps one."""
        return None

    def _run_time_ns(self):
        return sum(int(pathlib.Path(f"/proc/{thread}/schedstat").read_text().split()[0])
                   for thread in self.threads)

    def _send(self, traffic, path, first, count, bare):
        port = "lan" if traffic.outward else self.core
        print("send" if bare else port, port, path, first, count, file=self.tool.stdin)
        *kinds, _, octets = map(int, self.tool.stdout.readline().split())
        ktap.equal([*kinds, octets], frames.expected(traffic, self.mode, count),
                   f"the sink's IPv4, IPv6, IPv4 in IPv6 and octets, behind {type(self).__name__}")

    def timer(self, traffic, count, bare=True):
        """For interleave(): nanoseconds a packet. It fails unless all came back, converted."""
        path = frames.file_of(traffic, self.mode)

        def cost_ns(number):
            self._send(traffic, path, number * count + count, WARM_UP, bare)
            counted, start = self.converted(traffic.outward), self._run_time_ns()
            self._send(traffic, path, number * count, count, bare)
            spent = self._run_time_ns() - start
            if counted is not None:
                ktap.equal(self.converted(traffic.outward) - counted, count, "the router's count")
            return spent / count
        return cost_ns


def interleave(runs, rounds):
    """Call each of {key: function of the round's number} once a round. Gives {key: samples}."""
    samples = collections.defaultdict(list)
    for number in range(rounds):
        for key in reversed(runs) if number % 2 else runs:
            samples[key].append(runs[key](number))
    return samples
