#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual's examples, as they are printed.

    start.md:       h1 --- pe1 === pe2 --- h2, which the page builds itself
    migration.md:   client --- lan [translator] core === server
"""
import os
import pathlib
import re
import shutil
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, traffic  # noqa: E402


def blocks(page):
    """(language, text) of each example."""
    text = (net.ROOT / "Documentation" / page).read_text()
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S)


class Shell:
    """One shell for a whole page, as its reader has."""

    def __init__(self):
        folder, self.output = net.scratch("folder"), net.scratch("output")
        folder.mkdir()
        self.process = subprocess.Popen(
            ["sh", "-e"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=folder,
            env={**os.environ, "PATH": f"{net.BUILD}:{os.environ['PATH']}"})
        ktap.defer(self.process.kill)

    def run(self, script):
        print(f"{{\n{script}\n}} </dev/null >{self.output} 2>&1; echo", file=self.process.stdin,
              flush=True)
        assert self.process.stdout.readline(), f"{script}\nfailed: {self.output.read_text()}"
        return self.output.read_text()

    def expect(self, command, shown):
        """"..." stands for any text."""
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        try:
            ktap.wait_for(lambda: re.search(pattern, self.run(f"{command} || true"), re.S), shown)
        except AssertionError as error:
            raise AssertionError(f"{command} gives:\n{self.output.read_text()}") from error


@ktap.test
def the_first_deployment_works():
    shell, checked = Shell(), 0
    for language, text in blocks("start.md"):
        if language == "sh":
            shell.run(text)
        elif language == "console":
            for command, shown in re.findall(r"^# (.*)\n([^#]*)", text, re.M):
                shell.expect(command, shown)
                checked += 1
    assert checked >= 5
    ktap.equal(shell.run("ip netns list"), "")


@ktap.each("commands.md", "monitoring.md")
def every_topic_of_monitor_is_in(page):
    usage = subprocess.run([net.program("4map6"), "monitor", "help"], capture_output=True,
                           text=True, check=True).stdout
    topics, = re.findall(r"monitor(?: \[\w+\])+", usage)
    assert f"`{topics}`" in (net.ROOT / "Documentation" / page).read_text(), topics


def migration(language):
    return [text for kind, text in blocks("migration.md") if kind == language]


def start_tayga(ns):
    if not shutil.which("tayga"):
        raise ktap.Skip("tayga is not installed")
    config = net.scratch("tayga.conf", migration("tayga")[0])
    ns.run("tayga", "-c", config, "--mktun")
    ns.ip("link set nat64 up\nroute add 203.0.113.0/24 dev nat64\n"
          "route add 2001:db8:64::/96 dev nat64")
    ns.spawn("tayga", "-c", config, "--nodetach")
    ktap.wait_for(lambda: "LOWER_UP" in ns.link("nat64")["flags"], "running tayga")


@ktap.each(("tayga itself", start_tayga),
           ("from tayga", lambda ns: ns.daemon(migration("4map6")[0])),
           ("from jool", lambda ns: ns.daemon(migration("4map6")[1])))
def the_server_is_reached(_, start):
    client, server, router = net.Namespace("h4"), net.Namespace("h6"), net.Namespace("siit", True)
    net.cable(client, "eth0", router, "lan")
    net.cable(server, "eth0", router, "core")
    router.ip("addr add 192.0.2.1/24 dev lan\naddr add 2001:db8:a::2/64 dev core nodad")
    client.ip("addr add 192.0.2.10/24 dev eth0\nroute add default via 192.0.2.1")
    server.ip("addr add 2001:db8:a::1/64 dev eth0 nodad\nroute add default via 2001:db8:a::2")
    start(router)
    traffic.ping(client, "203.0.113.1")
    traffic.ping(server, "2001:db8:64::192.0.2.10")


net.main()
