#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What the two daemons tell a service manager, as sd_notify(3) describes it.

  4map6d, or 4map6-rpki serve --- NOTIFY_SOCKET --- this test
"""
import os
import pathlib
import signal
import socket
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

PE = "prefix add 2001:db8:1::/96\nrule add 198.51.100.0/24 via 2001:db8:2::/96\n"
MOAS = '{"moas": [{"mapping_prefix": "2001:db8:2::/96", "prefixes": ["198.51.100.0/24"]}]}'
WATCHDOG = "WATCHDOG_USEC=150000"


class Service:
    """A program with one input file, and the manager's end of its socket."""

    def __init__(self, program, text, *environment, name=None):
        self.ns, self.file = net.Namespace("pe", router=True), net.scratch("input", text)
        self.name, self.heard = name or str(net.scratch("notify")), []
        self.bind()
        words = ["-c"] if program == "4map6d" else ["serve", "--listen-moa", "[::1]:323", "--json"]
        self.process = self.ns.spawn("env", f"NOTIFY_SOCKET={self.name}", *environment,
                                     net.program(program), *words, self.file)

    def bind(self):
        self.socket = self.ns.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(self.name.replace("@", "\0"))
        self.socket.settimeout(60)

    def expect(self, start):
        """Read up to a datagram that starts so, and give it."""
        deadline = time.monotonic() + 60
        while True:
            self.heard.append(self.socket.recv(4096).decode())
            if self.heard[-1].startswith(start):
                return self.heard[-1]
            assert time.monotonic() < deadline, f"no {start}:\n{self.process.log()}"

    def rest(self):
        """What has been sent and not read."""
        self.socket.setblocking(False)
        count = len(self.heard)
        try:
            self.expect("nothing starts so")
        except BlockingIOError:
            self.socket.settimeout(60)
        return self.heard[count:]


BOTH = (("4map6d", PE), ("4map6-rpki", MOAS))


@ktap.each(("path", None), ("abstract", "@manager"))
def ready_daemon_has_its_routes(_, name):
    service = Service("4map6d", PE, name=name)
    service.expect("READY=1")
    ktap.equal(service.heard[-2], "STATUS=The configuration is in force", "what came before")
    service.ns.ctl("status")
    service.process.stop()
    service.expect("STOPPING=1")
    assert "dev 4map6" in service.ns.ip("route get 198.51.100.1")
    assert "WATCHDOG=1" not in service.heard


@ktap.test
def missing_interface_is_in_the_status():
    service = Service("4map6d", PE + "interface add late\n")
    service.expect("READY=1")
    assert service.heard[-2].startswith("STATUS=interface late: "), service.heard
    service.ns.ip("link add late up type veth")
    service.expect("STATUS=The configuration is in force")


@ktap.test
def ready_cache_listens():
    service = Service("4map6-rpki", MOAS)
    service.expect("READY=1")
    assert service.heard[0].startswith("STATUS=serving 1 tuple "), service.heard
    service.ns.socket(socket.AF_INET6).connect(("::1", 323))


@ktap.each("4map6d", "4map6-rpki")
def bad_file_is_never_ready(program):
    service = Service(program, "nonsense")
    ktap.equal(service.process.wait(60), 2, "exit code")
    assert "READY=1" not in service.rest()


@ktap.each(*BOTH)
def reload_ends_in_ready_even_if_it_fails(program, good):
    service = Service(program, good)
    service.expect("READY=1")
    for text in (good, "nonsense"):
        service.file.write_text(text)
        before_us = time.monotonic_ns() // 1000
        service.process.send_signal(signal.SIGHUP)
        stamp_us = int(service.expect("RELOADING=1\nMONOTONIC_USEC=").rpartition("=")[2])
        assert before_us <= stamp_us <= time.monotonic_ns() // 1000
        service.expect("READY=1")


@ktap.each(*BOTH)
def watchdog_follows_a_new_socket(program, text):
    service = Service(program, text, WATCHDOG)
    service.expect("WATCHDOG=1")
    service.socket.close()
    os.unlink(service.name)
    service.bind()
    for _ in range(3):
        service.expect("WATCHDOG=1")


@ktap.each(("of_another_process", [WATCHDOG, "WATCHDOG_PID=1"]),
           ("unreadable", ["WATCHDOG_USEC=150000s"]))
def watchdog_is_left_alone(_, environment):
    service = Service("4map6-rpki", MOAS, *environment)
    service.expect("READY=1")
    fed = Service("4map6-rpki", MOAS, WATCHDOG)
    for _ in range(3):
        fed.expect("WATCHDOG=1")
    ktap.equal(service.rest(), [], "what was sent")


net.main()
