#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The units under a real systemd, which only a guest can give.

  h1 --- pe1 ------------------------ core --- pe2 --------------- h2
         systemd, 4map6d.service,              4map6d@NAME.service
         4map6-rpki.service
"""
import os
import pathlib
import shutil
import signal
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402

ETC, UNITS = pathlib.Path("/etc/4map6"), pathlib.Path("/run/systemd/system")
LOG = net.SCRATCH / "services.log"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


class Systemd:
    """The first process of a PID namespace, in ns, with nothing to start."""

    def __init__(self, ns):
        write(UNITS / "idle.target", "[Unit]\nDefaultDependencies=no\n")
        write(UNITS / "service.d/test.conf",
              f"[Unit]\nDefaultDependencies=no\n[Service]\nStandardOutput=append:{LOG}\n")
        for folder in ("/lib/systemd/system-generators", "/etc/systemd/system"):
            shutil.rmtree(folder, ignore_errors=True)
        with ns.entered():
            outer = subprocess.Popen(["unshare", "--pid", "--mount-proc", "--kill-child", "env",
                                      "container=test", "/lib/systemd/systemd",
                                      "--unit=idle.target", "--log-target=null"])
        ktap.defer(outer.kill)
        ktap.wait_for(pathlib.Path("/run/systemd/private").exists, "systemd", 300)
        self.pid = pathlib.Path(f"/proc/{outer.pid}/task/{outer.pid}/children").read_text().strip()

    def __call__(self, *words, check=True):
        done = subprocess.run(["nsenter", "-t", self.pid, "-m", "-p", "systemctl", *words],
                              capture_output=True, text=True, timeout=600)
        assert not (check and done.returncode), f"{words}: {done.stderr}{LOG.read_text()}"
        return done

    def show(self, unit, name):
        return self("show", "--value", "-p", name, unit).stdout.strip()


@ktap.shared
def running():
    if not net.IN_GUEST:
        raise ktap.Skip("it installs, so it needs selftests/guest/run")
    LOG.touch()
    subprocess.run(["make", "-s", "-C", net.ROOT, f"O={os.path.relpath(net.BUILD, net.ROOT)}",
                    "install"], check=True, stdout=subprocess.DEVNULL)
    network = topology.Network(hook="xdp")
    one, two = network.sites
    write(ETC / "4map6.conf", one.base_config() + one.bgp_config([two]) + "cache add ::1\n")
    write(ETC / f"netns/{two.pe.name}.conf", two.base_config() + two.bgp_config([one]))
    shutil.copy(net.ROOT / "dist/examples/moas.json", ETC)
    systemctl = Systemd(one.pe)
    systemctl("start", "4map6-rpki", "4map6d", f"4map6d@{two.pe.name}")
    network.converge(source="bgp")
    return systemctl, one, two


@ktap.test
def units_carry_traffic():
    _, one, two = running()
    one.wait_for_rule(two.host_address, mov="valid")
    traffic.tcp(one.host, two.host, two.host_address, size=1 << 16)
    traffic.udp(one.host, two.host, two.host_address, sizes=(3000,))
    assert one.count("translated_4to6", "xdp")
    assert "not permitted" not in LOG.read_text(), LOG.read_text()


@ktap.test
def forwarding_outlives_the_unit():
    systemctl, one, two = running()
    one.pe.ctl("rule add 10.1.0.0/16 local")
    systemctl("stop", "4map6d")
    traffic.ping(one.host, two.host_address)
    two.pe.ctl("status")
    systemctl("start", "4map6d")
    one.wait_for_rule(two.host_address, source="bgp")
    one.wait_for_rule("10.1.0.1", source="static")


@ktap.test
def reload_tells_of_a_bad_file():
    systemctl, _, two = running()
    unit, path = f"4map6d@{two.pe.name}", ETC / f"netns/{two.pe.name}.conf"
    good = path.read_text() + "rule add 10.2.0.0/16 local\n"
    path.write_text("nonsense\n")
    assert systemctl("reload", unit, check=False).returncode
    path.write_text(good)
    systemctl("reload", unit, "4map6-rpki")
    assert two.rule("10.2.0.1")


@ktap.test
def watchdog_restarts_a_stuck_daemon():
    systemctl, one, two = running()
    write(UNITS / "4map6d.service.d/watchdog.conf", "[Service]\nWatchdogSec=15\n")
    systemctl("daemon-reload")
    systemctl("restart", "4map6d")
    systemctl("kill", f"--signal={signal.SIGSTOP.name}", "4map6d")
    ktap.wait_for(lambda: systemctl.show("4map6d", "NRestarts") == "1" and
                  systemctl.show("4map6d", "ActiveState") == "active", "restart", 300)
    traffic.ping(one.host, two.host_address)


net.main()
