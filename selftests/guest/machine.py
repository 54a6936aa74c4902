# SPDX-License-Identifier: GPL-2.0-or-later
"""Boot a kernel under QEMU, with no network, and run shell commands in it."""
import contextlib
import fcntl
import importlib.util
import os
import pathlib
import py_compile
import re
import select
import shlex
import shutil
import subprocess
import tempfile
import time

from lib.net import BUILD, ROOT

BOOT_S = 180
KVM_PROBE_S = 15
GRACE_S = 60
TIMED_OUT = 124
MARK = "@@guest@@"
BOOT_MODULES = ("virtio_pci", "virtio_console", "9pnet_virtio", "9p", "overlay")
PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
# With fixed addresses, the emulator translates a program once and not at each start.
QUICK = "mitigations=off norandmaps nokaslr init_on_alloc=0 cryptomgr.notests audit=0"
# A busy host stalls a guest at any time. Hangs are found from outside, by deadline.
PATIENT = "nowatchdog no_timer_check tsc=reliable rcupdate.rcu_cpu_stall_timeout=120"
# Under KASAN and emulation, ACPI's interpreter takes minutes over the interrupt tables.
EXTRA = {"debug": "acpi=off"}
COMPLAINT = re.compile(r"WARNING:|BUG|Oops|Call Trace:|Kernel panic|UBSAN:|INFO: (task|rcu)"
                       r"|unregister_netdevice: waiting|Dead loop|hw csum failure")
HARMLESS_TAINTS = 1 << 12 | 1 << 13  # Out of tree, and unsigned.
# Four cables: each is a hub with two cards, which nothing leaves. No driver is loaded at boot.
CARDS = [word for card in range(8) for word in (
    "-netdev", f"hubport,id=card{card},hubid={card // 2}",
    "-device", f"virtio-net-pci,netdev=card{card},romfile=,speed=1000,duplex=full")]


class Broken(Exception):
    """The guest cannot start, or cannot go on."""


def _output(*argv, **kwargs):
    env = {**os.environ, "PATH": f"{os.environ['PATH']}:{PATH}"}
    done = subprocess.run(argv, stdout=subprocess.PIPE, text=True, env=env, **kwargs)
    if done.returncode:
        raise Broken(f"{pathlib.Path(argv[0]).name} failed")
    return done.stdout.strip()


class Kernel:
    """One that scripts/kernel knows."""

    def __init__(self, name):
        self.name = name
        self.folder = pathlib.Path(_output(ROOT / "scripts/kernel", name))
        self.release = (self.folder / "release").read_text().strip()

    def build_module(self):
        out = BUILD / "kmod" / self.name
        _output(ROOT / "scripts/module", "--strict", self.folder / "build", out)
        return out / "4map6.ko"

    def stage_modules(self, stage, module):
        """Index the kernel's modules and ours, and copy out those that lead to the root."""
        base = stage / "extra/usr"
        tree, own = (top / "lib/modules" / self.release for top in (base, self.folder))
        (tree / "updates").mkdir(parents=True)
        for entry in (*own.glob("kernel"), *own.glob("modules.order"),
                      *own.glob("modules.builtin"), *own.glob("modules.builtin.modinfo")):
            (tree / entry.name).symlink_to(entry)
        if module:
            _output("strip", "--strip-debug", "-o", tree / "updates" / module.name, module)
        _output("depmod", "-b", base, self.release)
        needed = _output("modprobe", "-d", base, "-S", self.release, "-C", os.devnull,
                         "--show-depends", "-a", *BOOT_MODULES)
        (stage / "modules").mkdir()
        for number, path in enumerate(dict.fromkeys(re.findall(r"^insmod (.*\.ko)", needed, re.M))):
            shutil.copy(path, stage / f"modules/{number:02}.ko")

    def kvm_serves(self):
        """/dev/kvm may open and still run nothing. Try it, once for each boot of the host."""
        if not os.access("/dev/kvm", os.R_OK | os.W_OK):
            return False
        boot = pathlib.Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        with open(self.folder.parent / "kvm", "a+") as memo:
            fcntl.flock(memo, fcntl.LOCK_EX)
            memo.seek(0)
            known = dict(line.split() for line in memo)
            if boot not in known:
                try:
                    with Guest(self, [], accel="kvm", boot_s=KVM_PROBE_S):
                        known[boot] = "yes"
                except Broken:
                    known[boot] = "no"
                memo.truncate(0)
                print(boot, known[boot], file=memo)
        return known[boot] == "yes"


class Guest:
    """Boots on entry and runs the commands. Call follow() once for each."""

    def __init__(self, kernel, commands, module=None, timeout_s=1200, accel=None, boot_s=BOOT_S):
        self.kernel, self.commands, self.module = kernel, commands, module
        self.timeout_s, self.boot_s = timeout_s, boot_s
        self.accel = accel or ("kvm" if kernel.kvm_serves() else "tcg")
        self._pending = b""
        self._taints = HARMLESS_TAINTS
        self._logged = ""

    def _script(self):
        env = {key: value for key, value in os.environ.items() if key.startswith("M46_")}
        env.update(M46_GUEST=self.kernel.name, PATH=f"{BUILD}:{PATH}", HOME="/root",
                   M46_MODULE=f"/lib/modules/{self.kernel.release}/updates/4map6.ko",
                   CMOCKA_MESSAGE_OUTPUT="TAP")
        mark = f'echo "{MARK} $? $(cat /proc/sys/kernel/tainted)"'
        lines = [f"export {key}={shlex.quote(value)}" for key, value in env.items()]
        lines += [f"cd {shlex.quote(str(ROOT))}", mark]
        for command in self.commands:
            lines += [f"timeout -k 10 {self.timeout_s} sh -c {shlex.quote(command)}", mark]
        return "\n".join([*lines, "exec sleep infinity\n"])

    def _initramfs(self, stage):
        (stage / "bin").mkdir(parents=True)
        shutil.copy("/bin/busybox", stage / "bin")
        shutil.copy(ROOT / "selftests/guest/init", stage)
        self.kernel.stage_modules(stage, self.module)
        (stage / "extra/.commands").write_text(self._script())
        for source in ROOT.glob("selftests/*/*.py"):
            if not source.name.startswith("test_"):
                compiled = importlib.util.cache_from_source(source)
                py_compile.compile(source, f"{stage}/extra{compiled}", quiet=2)
        _output("sh", "-c", "find . | cpio --quiet -o -H newc -R 0:0 > ../initramfs", cwd=stage)
        return stage.parent / "initramfs"

    def _argv(self, scratch, port):
        # setpriv ends the guest if this process is killed.
        return ["setpriv", "--pdeathsig", "KILL", "qemu-system-x86_64", "-accel", self.accel,
                "-cpu", "host" if self.accel == "kvm" else "qemu64", "-smp", "2", "-m", "2G",
                "-nodefaults", "-display", "none", "-nic", "none", "-no-reboot",
                "-kernel", self.kernel.folder / "vmlinuz",
                "-initrd", self._initramfs(scratch / "stage"),
                "-append", f"console=ttyS0 loglevel=5 panic=-1 oops=panic {QUICK} {PATIENT}"
                           f" {EXTRA.get(self.kernel.name, '')}",
                "-serial", "stdio", "-device", "virtio-serial-pci",
                "-chardev", f"file,id=out,path=/dev/fd/{port}",
                "-device", "virtserialport,chardev=out",
                *CARDS, "-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,"
                           "multidevs=remap"]

    def __enter__(self):
        """An emulated kernel can panic as it boots, before any code of ours has run."""
        try:
            return self._boot()
        except Broken as why:
            if self.accel != "tcg" or "Kernel panic" not in str(why):
                raise
            print("# The kernel panicked while booting, and is booted once more.", flush=True)
            self._pending, self._logged = b"", ""
            return self._boot()

    def _boot(self):
        with contextlib.ExitStack() as stack:
            scratch = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self._console = scratch / "console"
            self._port, theirs = os.pipe()
            stack.callback(os.close, self._port)
            with open(theirs, "wb"), open(self._console, "wb") as console:
                qemu = stack.enter_context(subprocess.Popen(
                    self._argv(scratch, theirs), stdin=subprocess.DEVNULL, stdout=console,
                    stderr=console, pass_fds=[theirs]))
                stack.callback(qemu.kill)
            code, fault = self._follow(print, self.boot_s)
            if code or fault:
                raise Broken(fault or f"the guest does not see {ROOT}")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _news(self):
        """What the kernel has said since the last call."""
        old, self._logged = self._logged, self._console.read_text(errors="replace")
        return self._logged[len(old):]

    def _line(self, deadline):
        while b"\n" not in self._pending:
            left = deadline - time.monotonic()
            if left < 0 or not select.select([self._port], [], [], left)[0]:
                raise Broken(f"the guest hangs\n{self._news()}")
            if not (data := os.read(self._port, 65536)):
                raise Broken(f"the guest died\n{self._news()}")
            self._pending += data
        line, self._pending = self._pending.split(b"\n", 1)
        return line.decode(errors="replace")

    def _follow(self, emit, seconds):
        deadline = time.monotonic() + seconds
        while MARK not in (line := self._line(deadline)):
            emit(line)
        rest, _, status = line.partition(MARK)
        if rest:
            emit(rest)
        code, taints = map(int, status.split())
        news, fault = self._news(), None
        if COMPLAINT.search(news):
            fault = f"the kernel complains\n{news}"
        elif taints & ~self._taints:
            fault = f"the kernel's taint is {taints:#x}\n{news}"
        self._taints |= taints
        return None if code == TIMED_OUT else code, fault

    def follow(self, emit):
        """Give emit() each line of the next command's output.

        Returns its exit code, or None if its time ran out, and the kernel's fault, or None.
        """
        return self._follow(emit, self.timeout_s + GRACE_S)
