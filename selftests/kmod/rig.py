# SPDX-License-Identifier: GPL-2.0-or-later
"""What the module's tests share. They load and unload it, so they run only in a guest."""
import os
import pathlib
import re
import subprocess
import sys

from lib import ktap, net, traffic

MODULE = pathlib.Path(os.environ.get("M46_MODULE", ""))


def main():
    if not net.IN_GUEST:
        print("KTAP version 1\n1..0 # SKIP needs a guest: see selftests/guest/run")
        sys.exit(ktap.KSFT_SKIP)
    net.main()


def loaded():
    return os.path.exists("/sys/module/4map6")


def load():
    if not loaded():
        subprocess.run(["insmod", MODULE], check=True)


def unload():
    if loaded():
        subprocess.run(["rmmod", "4map6"], check=True)


def add_link(ns, routes=()):
    load()
    ns.ip("\n".join(["link add 4map6 up type 4map6",
                     *(f"route add {prefix} dev 4map6" for prefix in routes)]))
    return ns


def batch(ns, text, **kwargs):
    return ns.ctl(f"-batch {net.scratch('batch', text)}", **kwargs)


def standalone(site, far, mode="translate"):
    """Make the site a PE with no daemon."""
    add_link(site.pe, [far.block, site.mapping])
    batch(site.pe, f"prefix add {site.mapping}\nrule add {site.block} local\n"
                   f"rule add {far.block} via {far.mapping} mode {mode}\n")


def crosses(near, far, size=200_000):
    """UDP and TCP, there and back."""
    ktap.equal(traffic.udp(near.host, far.host, far.host_address), near.host_address, "client")
    traffic.tcp(near.host, far.host, far.host_address, size)


def vmalloc_kib():
    """What the module's own code holds of vmalloc's memory."""
    text = pathlib.Path("/proc/vmallocinfo").read_text()
    return 4 * sum(map(int, re.findall(r"\[4map6\] pages=(\d+)", text)))


def kernel_kib():
    """The kernel's memory that is no cache."""
    text = pathlib.Path("/proc/meminfo").read_text()
    return sum(map(int, re.findall(r"^(?:SUnreclaim|VmallocUsed|Percpu): +(\d+)", text, re.M)))


def wait_for_memory(before_kib, slack_kib):
    """KASAN holds freed memory back, so that kernel leaves leaks to kmemleak."""
    if os.environ["M46_GUEST"] == "debug":
        return
    try:
        ktap.wait_for(lambda: kernel_kib() <= before_kib + slack_kib, "return of memory", 30)
    finally:
        ktap.note(f"the kernel holds {kernel_kib() - before_kib} KiB more than before")
