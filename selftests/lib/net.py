# SPDX-License-Identifier: GPL-2.0-or-later
"""Sealed network namespaces, and the product's programs inside them.

seal() moves the whole test into network, mount and PID namespaces of its own, so
nothing can reach the machine's network and nothing outlives the test. Whatever is
made here is undone when the test that made it ends.
"""
import contextlib
import ctypes
import itertools
import json
import os
import pathlib
import re
import shutil
import signal
import socket
import subprocess
import sys

from . import ktap

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("M46_BUILD", "build")
SHARED = ROOT.parent / "shared"
SCRATCH = pathlib.Path("/run/scratch")
IN_GUEST = "M46_GUEST" in os.environ
# These do not look at /sys, so they need none of what "ip netns exec" adds to setns().
_NO_SYSFS = {"4map6", "ethtool", "ip", "nft", "ping", "ss", "tc"}
_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count(1)
NOBODY = 65534


def seal(own_pids=True):
    """Whoever pins the kernel's threads must see them, and so keeps the machine's PIDs."""
    if os.geteuid():
        print("KTAP version 1\n1..0 # SKIP needs root")
        sys.exit(ktap.KSFT_SKIP)
    if str(os.getpid()) not in ("1", os.environ.get("SEALED_PID")):
        os.environ["SEALED_PID"] = "1" if own_pids else str(os.getpid())
        os.environ["PATH"] += ":/usr/sbin:/sbin"
        pids = ["--pid", "--mount-proc", "--kill-child"] if own_pids else []
        os.execvp("unshare",
                  ["unshare", "--net", "--mount", *pids, sys.executable, "-B", *sys.argv])
    subprocess.run(["sh", "-ec", "mount -nt tmpfs run /run; ip link set lo up"], check=True)
    SCRATCH.mkdir()
    # The first process of a PID namespace ignores signals that it does not handle.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))


def main():
    seal()
    ktap.main()


def as_nobody(name):
    """The words that run a program unprivileged, from a place where that user can reach it."""
    copy = shutil.copy(program(name), scratch(name))
    return ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups", copy]


def scratch(name, content=None):
    """A fresh path that vanishes with the test; content is text or bytes."""
    path = SCRATCH / f"{next(_serial)}-{name}"
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def guest_test(function):
    """A test that needs the module. selftests/guest/tests must list it, or nothing runs it."""
    return ktap.test(function) if IN_GUEST else function


def program(name, sanitized=False):
    """A guest gets the plain build: sanitizers are too slow under emulation."""
    return str(BUILD / "san" / name if sanitized and not IN_GUEST else BUILD / name)


def faketime():
    for library in pathlib.Path("/usr/lib").glob("*/faketime/libfaketime.so.1"):
        return library
    raise ktap.Skip("needs libfaketime")


def bpf_exists(kind, number):
    """Whether the kernel still has the "prog" or "map" with this id."""
    return not subprocess.run(["bpftool", kind, "show", "id", str(number)],
                              capture_output=True).returncode


def bpf_held(pid):
    """The fdinfo of each BPF program and map that the process has open, as dictionaries."""
    held = []
    for path in pathlib.Path(f"/proc/{pid}/fdinfo").iterdir():
        with contextlib.suppress(FileNotFoundError):
            held.append(dict(re.findall(r"^(\w+):\s+(.*)", path.read_text(), re.M)))
    return [info for info in held if "map_id" in info or "prog_id" in info]


def proc_status(folder):
    """The fields of the status file of a process or thread, by its folder in /proc."""
    return dict(re.findall(r"^(\w+):\s*(.*)", pathlib.Path(folder, "status").read_text(), re.M))


def _setns(file):
    if _libc.setns(file.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns")


class Process(subprocess.Popen):
    """A background program. Its output is kept, and a sanitizer's report fails the test."""

    def __init__(self, argv):
        self.log_path = scratch("log")
        with open(self.log_path, "w") as log:
            super().__init__(argv, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        ktap.defer(self._finish)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def _live_children(self):
        for folder in pathlib.Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                status = proc_status(folder)
                if int(status["PPid"]) == self.pid and not status["State"].startswith("Z"):
                    yield status

    def confined_children(self):
        """{name: id}. A daemon may be ready before its children have named and confined themselves.

        The filter on system calls is their last step.
        """
        inherited = proc_status("/proc/self")["Seccomp_filters"]
        ktap.wait_for(lambda: all(child["Seccomp_filters"] != inherited
                                  for child in self._live_children()), "confined children", 120)
        return {child["Name"]: int(child["Pid"]) for child in self._live_children()}

    def stop(self, how=signal.SIGTERM):
        self.send_signal(how)
        try:
            return self.wait(30)
        finally:
            self.kill()

    def _finish(self):
        code = self.stop()
        log = self.log()
        crashed = -code in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE)
        assert not (crashed or "Sanitizer" in log or "runtime error:" in log), log


class Namespace:
    def __init__(self, name, router=False, numbered=True):
        assert "SEALED_PID" in os.environ, "net.main() or net.seal() must come first"
        self.name = f"{name}-{next(_serial)}" if numbered else name
        self.prefix = ["ip", "netns", "exec", self.name]
        subprocess.run(["ip", "netns", "add", self.name], check=True)
        ktap.defer(subprocess.run, ["ip", "netns", "del", self.name])
        self.sysctl({"ipv6.conf.default.accept_dad": 0, "ipv6.conf.all.accept_dad": 0,
                     "ipv4.conf.all.rp_filter": 0, "ipv4.conf.default.rp_filter": 0,
                     "ipv4.icmp_ratelimit": 0, "ipv6.icmp.ratelimit": 0,
                     "ipv4.ip_forward": int(router), "ipv6.conf.all.forwarding": int(router)})
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self):
        """Sockets that this thread makes inside belong to the namespace."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            _setns(there)
            try:
                yield
            finally:
                _setns(home)

    def socket(self, *args):
        with self.entered():
            sock = socket.socket(*args)
        sock.settimeout(20)
        ktap.defer(sock.close)
        return sock

    def sysctl(self, values):
        """Keys are relative to net., as in {"ipv4.ip_forward": 1}."""
        with self.entered():
            for key, value in values.items():
                pathlib.Path("/proc/sys/net", key.replace(".", "/")).write_text(str(value))

    def run(self, *argv, check=True, timeout=120, **kwargs):
        prefix = [] if os.path.basename(argv[0]) in _NO_SYSFS else self.prefix
        with self.entered():
            done = subprocess.run([*prefix, *map(str, argv)], capture_output=True, text=True,
                                  timeout=timeout, **kwargs)
        assert not check or done.returncode == 0, \
            f"{argv}: exit {done.returncode}\n{done.stdout}{done.stderr}"
        return done

    def sh(self, script, **kwargs):
        return self.run("sh", "-ec", script, **kwargs)

    def ip(self, commands):
        """Run ip commands, one on each line."""
        return self.run("ip", "-batch", "-", input=commands + "\n").stdout

    def spawn(self, *argv):
        return Process([*self.prefix, *map(str, argv)])

    def link(self, dev):
        """What "ip link" knows of the device."""
        return json.loads(self.run("ip", "-j", "link", "show", "dev", dev).stdout)[0]

    def ctl(self, command, sanitized=False, **kwargs):
        return self.run(program("4map6", sanitized), *command.split(), **kwargs)

    def query(self, command):
        """The command's JSON, or None if it printed none."""
        return json.loads(self.ctl(f"-j {command}", check=False).stdout or "null")

    def daemon(self, config, sanitized=False, speed=1, binary=None):
        """Start 4map6d, and wait until the configuration is in force.

        speed scales its clock. binary is another version's 4map6d, to run in place of ours.
        """
        slow_path = os.environ.get("M46_SLOW_PATH", "").split(",")[0]
        if slow_path and not re.search(r"^\s*set\s+slow-path\b", config, re.M):
            config += f"\nset slow-path {slow_path}\n"
        clock = [] if speed == 1 else ["env", f"LD_PRELOAD={faketime()}", f"FAKETIME=+0 x{speed}"]
        # The sanitizers' runtime and libfaketime do not load together.
        process = self.spawn(*clock, binary or program("4map6d", sanitized and not clock), "-c",
                             scratch("conf", config))

        def ready():
            assert process.poll() is None, f"4map6d ended:\n{process.log()}"
            # Until it listens, a link of the module's answers in its place.
            return "started" in process.log() and self.ctl("status", check=False).returncode == 0
        try:
            ktap.wait_for(ready, "ready daemon", 120)
        except AssertionError:
            ktap.note(process.log() + self.ctl("status", check=False).stderr)
            raise
        return process


def _has_link_local(ns, dev):
    """Whether the route to its link-local address is there, if it is to have one."""
    with ns.entered():
        disabled = pathlib.Path("/proc/sys/net/ipv6/conf", dev, "disable_ipv6")
        if not disabled.exists() or int(disabled.read_text()):
            return True
        routes = pathlib.Path("/proc/thread-self/net/ipv6_route").read_text()
    return re.search(rf"^fe80\w{{28}} 80 .* {re.escape(dev)}$", routes, re.M)


def cable(left, left_dev, right, right_dev, mtu=1500, offload=False):
    """Join two namespaces by a veth pair that takes redirected frames.

    Without offload, senders finish their checksums, as on a wire.
    """
    left.ip(f"link add {left_dev} mtu {mtu} type veth"
            f" peer name {right_dev} mtu {mtu} netns {right.name}")
    ends = ((left, left_dev), (right, right_dev))
    # A veth learns whether its peer has GRO as it comes up, so both ends are set first.
    for ns, dev in ends:
        ns.run("ethtool", "-K", dev, "gro", "on", *([] if offload else ["tx", "off"]))
    for ns, dev in ends:
        ns.ip(f"link set dev {dev} up")
    for ns, dev in ends:
        # Even with no DAD, a work queue adds the address and its routes, in its own time.
        ktap.wait_for(lambda: _has_link_local(ns, dev), f"link-local address on {dev}")
        ktap.wait_for(lambda: "state UP" in ns.ip(f"link show dev {dev}"), f"carrier on {dev}")
