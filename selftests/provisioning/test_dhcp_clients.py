#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""CEs with empty configurations, which real DHCPv6 clients set up through the shipped hooks.

  h1 ---- ce1 (dhclient or dhcpcd) ---- access (DHCPv6 server) ---- relay ---- server

The clients run only our script, and keep their files in the test's own mounts.
"""
import pathlib
import shutil
import signal
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, traffic  # noqa: E402
from provisioning import s46  # noqa: E402
from softwire import access  # noqa: E402

HOOKS = net.ROOT / "dist/hooks"
FIRST, SECOND = "2001:db8:12:3400::/56", "2001:db8:12:3500::/56"
RULE = s46.rule(access.BLOCK, access.RULE_PREFIX, 16)
CONTAINERS = {
    "map-t": s46.option(s46.MAPT, RULE, s46.dmr(access.DMR)),
    "map-e": s46.option(s46.MAPE, RULE, s46.br(access.RELAY)),
    "lw4o6": s46.option(s46.LW, s46.br(access.RELAY),
                        s46.binding(access.SHARED, FIRST, s46.ports(0, 8, 0x34))),
}
MULTICAST = s46.prefix64(None, "ff3e::db8:0:0/96", "2001:db8:64::/96")


def script(client):
    path = net.scratch("script", f"#!/bin/sh\nPATH={net.BUILD}:/usr/bin:/bin\n"
                                 f"logger() {{ cat >&2; }}\n. {HOOKS}/{client}-hook\n")
    path.chmod(0o755)
    return path


def dhclient(ns):
    """Starts it, and gives a function that releases its lease."""
    argv = ["dhclient", "-6", "-P", "-cf", HOOKS / "dhclient.conf", "-sf", script("dhclient"),
            "-lf", net.scratch("leases", ""), "-pf", net.scratch("pid"), "wan"]
    return ns.spawn(*argv, "-d"), lambda: ns.run(*argv, "-r")


def dhcpcd(ns):
    subprocess.run(["mount", "-nt", "tmpfs", "leases", "/var/lib/dhcpcd"], check=True)
    ktap.defer(subprocess.run, ["umount", "-nl", "/var/lib/dhcpcd"])
    config = net.scratch("conf", (HOOKS / "dhcpcd.conf").read_text()
                         + "ipv6only\nnoipv6rs\nnodelay\nnodev\ninterface wan\nia_pd 1 -\n")
    process = ns.spawn("dhcpcd", "-6", "-f", config, "-c", script("dhcpcd"), "-B", "wan")

    def releasing():
        """What "dhcpcd -k" sends once. Version 9 can miss it just as a hook ends."""
        process.send_signal(signal.SIGALRM)
        return "releasing" in process.log()
    return process, lambda: ktap.wait_for(releasing, "release")


def leased(client, mechanism):
    if not shutil.which(client):
        raise ktap.Skip(f"needs {client}")
    network = access.Network(mechanism)
    ce = network.ces[0]
    network.relay.start()
    ce.start("# Nothing.")
    server = s46.Server(network.access, "ce1", ({FIRST: 600}, CONTAINERS[mechanism] + MULTICAST))
    process, release = {"dhclient": dhclient, "dhcpcd": dhcpcd}[client](ce.ns)
    ktap.defer(lambda: sys.exc_info()[0] and ktap.note(process.log()))
    ktap.wait_for(lambda: ce.ns.query("mprefix show"), "lease")
    traffic.ping(ce.host, access.SERVER)
    seen = traffic.tcp(ce.host, network.server, access.SERVER, 1 << 16)
    ktap.equal(seen, access.SHARED, "the source that the server sees")
    return ce, server, release


def is_bare(ns):
    return not any(ns.query(f"{what} show") for what in ("ce", "rule", "mprefix"))


@ktap.each("dhclient", "dhcpcd")
def map_t_carries_traffic_is_renumbered_and_is_released(client):
    ce, server, release = leased(client, "map-t")
    ktap.equal(ce.ns.query("mprefix show"), [{"prefix": "ff3e::db8:0:0/96", "ssm": True,
                                              "unicast": "2001:db8:64::/96", "scope": 14}])
    server.lease = ({SECOND: 600, FIRST: 0}, server.lease[1])
    ktap.wait_for(lambda: [one["psid"] for one in ce.ns.query("ce show")] == [0x35], "new PSID")
    release()
    ktap.wait_for(lambda: is_bare(ce.ns), "removal")


@ktap.each("map-e", "lw4o6")
def dhclient_sets_up(mechanism):
    leased("dhclient", mechanism)


net.main()
