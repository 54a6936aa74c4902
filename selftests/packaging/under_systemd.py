#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The units under a real systemd, which only a guest can give.

  h1 --- pe1 ------------------------ core --- pe2 --------------- h2
         systemd, 4map6d.service,              4map6d@NAME.service
         and the other units
"""
import os
import pathlib
import shutil
import signal
import socket
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402
from provisioning import nas_rig  # noqa: E402

ETC, UNITS = pathlib.Path("/etc/4map6"), pathlib.Path("/run/systemd/system")
IP_ADD_SOURCE_MEMBERSHIP = 39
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
def netconf_edits_and_saves():
    systemctl, one, _ = running()
    key, base = net.scratch("key"), 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"'
    one.pe.run("ssh-keygen", "-qt", "ed25519", "-N", "", "-f", key)
    shutil.copy(f"{key}.pub", ETC / "authorized_keys")
    systemctl("start", "4map6-netconf")
    messages = [f"<hello {base}><capabilities><capability>urn:ietf:params:netconf:base:1.0"
                "</capability></capabilities></hello>",
                f'<rpc {base} message-id="1"><edit-config><target><running/></target><config>'
                '<router xmlns="urn:example:4map6:m46"><rule><prefix>10.3.0.0/16</prefix><local/>'
                "</rule></router></config></edit-config></rpc>",
                f'<rpc {base} message-id="2"><close-session/></rpc>', ""]
    with one.pe.entered():
        done = subprocess.run(["ssh", "-F", "none", "-i", key, "-p", "830", "-o", "BatchMode=yes",
                               "-o", "StrictHostKeyChecking=no", "-o",
                               f"UserKnownHostsFile={key}.hosts", "-s", "127.0.0.1", "netconf"],
                              input="]]>]]>".join(messages), capture_output=True, text=True,
                              timeout=300)
    assert one.rule("10.3.0.1"), f"{done}{LOG.read_text()}"
    assert "10.3.0.0/16" in pathlib.Path("/var/lib/4map6-netconf/edits").read_text()


@ktap.test
def nas_asks_radius():
    systemctl, one, _ = running()
    shutil.copy(nas_rig.secret_file(), ETC / "secret")
    write(ETC / "nas.cfg", f"interface core\nrelay ::1/128\nserver ::1 secret-file {ETC}/secret\n")
    server, relay = nas_rig.bound(one.pe, "::1", 1812), one.pe.socket(socket.AF_INET6,
                                                                      socket.SOCK_DGRAM)
    systemctl("start", "4map6-nas")
    request = nas_rig.option(9, nas_rig.message(11, 1))
    relay.sendto(bytes([12, 0]) + bytes(32) + request, ("::1", 547))
    ktap.equal(nas_rig.attributes(server.recv(4096))[1], nas_rig.duid(1).hex().encode(), "user")


@ktap.test
def pim_follows_a_join():
    systemctl, one, two = running()
    one.pe.ctl("mprefix add ff3e:20:2001:db8::/96")
    write(ETC / "pim.cfg", "interface add lan igmp\ninterface add core core\n")
    systemctl("start", "4map6-pim")
    one.host.socket(socket.AF_INET, socket.SOCK_DGRAM).setsockopt(
        socket.IPPROTO_IP, IP_ADD_SOURCE_MEMBERSHIP,
        b"".join(map(socket.inet_aton, ("232.1.0.1", one.host_address, two.host_address))))
    ktap.wait_for(lambda: one.pe.query("mroute show"), "tree", 120)
    assert "not permitted" not in LOG.read_text(), LOG.read_text()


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
