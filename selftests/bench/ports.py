#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""bench_rate.py's measurement on two real ports with a cable between them: ports.py TESTER ROUTER.

The router sends each packet back by the port that it came from.
"""
import functools
import json
import os
import pathlib
import statistics
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report, routers, tester  # noqa: E402
from bench.frames import Traffic  # noqa: E402
from lib import ktap  # noqa: E402

ROUNDS, PACKETS = 3, 100_000
CONTENDERS = {"Kernel": routers.Kernel, "Tayga": routers.Tayga,
              **{name: functools.partial(routers.Ours, path, "translate")
                 for name, path in (("XDP", "xdp"), ("TC", "tc"), ("VIF hook", "tun"))}}
HOME = "PORTS_NETNS"


def home():
    return f"/proc/{os.getpid()}/fd/{os.environ[HOME]}"


def ip_at_home(*words):
    done = subprocess.run(["nsenter", f"--net={home()}", "ip", *words], capture_output=True,
                          text=True)
    if done.returncode:
        sys.exit(f"ports.py: {done.stderr.strip()}")
    return done.stdout


def idle_port(name):
    port, = json.loads(ip_at_home("-j", "addr", "show", "dev", name))
    if "UP" in port["flags"] or port["addr_info"] or "master" in port:
        sys.exit(f"ports.py: {name} may be in use: it must be down, with no address and no master")
    return port


def give_back(ns, dev, port):
    ns.sh(f"cd /sys/class/net/{dev}; for key in threaded napi_defer_hard_irqs gro_flush_timeout;"
          " do echo 0 > $key; done", check=False)
    ns.ip(f"link set {dev} down xdp off\n"
          f"link set {dev} address {port['address']} mtu {port['mtu']} name {port['ifname']}\n"
          f"link set {port['ifname']} netns {home()}")


def lend(ports, near, near_dev, far, far_dev, mtu):
    for port, ns, dev in zip(ports, (near, far), (near_dev, far_dev)):
        ip_at_home("link", "set", port["ifname"], "netns", ns.name, "name", dev)
        ktap.defer(give_back, ns, dev, port)
        ns.ip(f"link set {dev} mtu {mtu} up")
    near.ip(f"link set {near_dev} promisc on")
    ktap.defer(near.ip, f"link set {near_dev} promisc off")


def cost_ns(make, number):
    """To the core and from it. Only one contender can have the ports at a time."""
    with ktap.scope():
        rig = make()
        return [rig.timer(Traffic(outward, "64"), PACKETS, bare=False)(number)
                for outward in (True, False)]


def benchmark():
    tester.Rig.real_cable = functools.partial(lend, [idle_port(name) for name in sys.argv[1:]])
    ns = tester.interleave({name: functools.partial(cost_ns, make)
                            for name, make in CONTENDERS.items()}, ROUNDS)
    report.table(("Million packets a second", "To the core", "From the core"),
                 *((name, *(report.significant(1e3 / statistics.median(way)) for way in zip(*runs)))
                   for name, runs in ns.items()))


if len(set(sys.argv[1:])) != 2:
    sys.exit('usage: make bench-ports PORTS="TESTER ROUTER"')
if HOME not in os.environ:
    descriptor = os.open("/proc/self/ns/net", os.O_RDONLY)
    os.set_inheritable(descriptor, True)
    os.environ[HOME] = str(descriptor)
report.main("Packets through two real ports, in CPU time of the forwarding core", benchmark,
            own_pids=False)
