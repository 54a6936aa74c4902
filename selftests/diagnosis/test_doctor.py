#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Each fault is provoked, found by doctor, and mended by the command that it prints.

  h1 --- lan pe1 core --- core --- pe2 --- h2        and a lone PE, with scripted neighbours
"""
import os
import pathlib
import re
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from diagnosis.rig import doctor, find, findings, gone, mend, shell  # noqa: E402
from lib import bgp, ktap, net, rtr, topology, traffic  # noqa: E402

FAR, FAR_MAPPING, HOP = "198.51.100.0/24", "2001:db8:2::/96", "2001:db8:c1::2"
LONE = "set asn 65001\nset router-id 192.0.2.1\nset slow-path tun\nprefix add 2001:db8:1::/96\n"


@ktap.shared
def sites():
    network = topology.Network(hook="xdp", mtu=1540)
    network.start_cache()
    network.start_bgp("set slow-path tun")
    return network.sites


def healthy():
    """A PE with no finding, which must have none again when the test ends."""
    pe = sites()[0].pe
    ktap.defer(gone, pe)
    return pe


def lone(config="", base=LONE):
    pe = net.Namespace("pe", router=True)
    return pe, pe.daemon(base + config)


def accept_latest(pe, listener, port):
    """The daemon may have tried again by itself, on a connection that the command then ended."""
    live = ktap.wait_for(lambda: pe.run("ss", "-Htn", "state", "established",
                                        f"dport = {port}").stdout, "connection")
    while f"]:{(end := listener.accept()).sock.getpeername()[1]} " not in live:
        end.close()
    return end


def state(pe):
    return pe.sh("ip route show table all; ip -6 route show table all; ip -d link;"
                 " grep -r . /proc/sys/net/ipv4/conf").stdout, pe.ctl("config show").stdout


@ktap.test
def a_healthy_pe_has_no_finding():
    pe = healthy()
    ktap.equal(doctor(pe, "strict"), (0, "0 problems, 0 warnings\n"))
    ktap.equal(pe.ctl("-j doctor").stdout, "[]\n")


@ktap.test
def it_changes_nothing_and_needs_no_root():
    pe = healthy()
    pe.sysctl({"ipv4.conf.lan.forwarding": 0})
    ktap.defer(pe.sysctl, {"ipv4.conf.lan.forwarding": 1})
    before = state(pe)
    tool = net.scratch("4map6", pathlib.Path(net.program("4map6")).read_bytes())
    tool.chmod(0o755)
    done = pe.run("setpriv", "--reuid=65534", "--clear-groups", tool, "doctor", check=False)
    ktap.equal((done.returncode, done.stdout), doctor(pe))
    ktap.equal((done.returncode, state(pe)), (2, before))


@ktap.each(
    ("sysctl -w net.ipv4.ip_forward=0", "problem", "forwarding", "ipv4"),
    ("sysctl -w net.ipv6.conf.all.forwarding=0", "problem", "forwarding", "ipv6"),
    ("sysctl -w net.ipv4.conf.lan.forwarding=0", "problem", "forwarding", "lan"),
    ("sysctl -w net.ipv4.conf.4map6.forwarding=0", "problem", "forwarding", "4map6"),
    ("ip link set core mtu 1539", "warning", "mtu", "core"),
    ("ip link set lan down", "problem", "link-down", "lan"),
    ("4map6 interface del lan", "warning", "not-attached", "lan"),
    ("ip -6 route add 2001:db8:1::/96 dev core metric 5", "problem", "own-route",
     "2001:db8:1::/96"),
    (f"ip -6 route add {FAR_MAPPING} via {HOP} mtu 1500", "warning", "mtu", FAR_MAPPING),
    (f"ip route add {FAR} dev lan", "warning", "block-route", FAR),
)
def mends(fault, severity, check, subject):
    pe = healthy()
    shell(pe, fault)
    mend(pe, severity, check, subject)
    one, two = sites()
    traffic.ping(one.host, two.host_address, count=1)


@ktap.test
def rp_filter_stays_on_for_the_other_links():
    pe = healthy()
    pe.sysctl({"ipv4.conf.all.rp_filter": 2, "ipv4.conf.core.rp_filter": 2})
    ktap.equal((doctor(pe)[0], doctor(pe, "strict")[0]), (0, 2))
    assert "core" not in mend(pe, "warning", "rp-filter", "all")
    ktap.equal(pe.run("sysctl", "-n", "net.ipv4.conf.lan.rp_filter").stdout, "2\n")


@ktap.each(("tx on", "problem"), ("gro off", "warning"))
def a_veth_peer_breaks_xdp(offload, severity):
    pe, (one, two) = healthy(), sites()
    shell(pe, "4map6 interface del lan; 4map6 interface add lan hook xdp")
    one.host.run("ethtool", "-K", "eth0", *offload.split())
    assert one.host.name in mend(pe, severity, "offload", "lan")
    traffic.udp(one.host, two.host, two.host_address)


@ktap.test
def a_clamp_makes_up_for_headroom():
    pe = healthy()
    pe.ip("link set lan mtu 1501")
    ktap.defer(shell, pe, "ip link set lan mtu 1500; 4map6 set del mss-clamp")
    pe.ctl("set mss-clamp 1461")
    find(pe, "warning", "mtu", "core")
    pe.ctl("set mss-clamp 1460")
    ktap.equal(findings(pe), [])


@ktap.test
def an_unrouted_egress_is_offered_the_usual_next_hop():
    pe = healthy()
    pe.ctl("rule add 10.0.0.0/8 via 3fff:1::/32")
    assert HOP in mend(pe, "problem", "egress-route", "3fff:1::/32")


@ktap.test
def a_local_block_needs_a_route_to_some_part():
    pe = healthy()
    pe.ctl("rule add 172.16.0.0/12 local")
    mend(pe, "problem", "local-route", "172.16.0.0/12", NEXT_HOP="192.0.2.10")
    pe.ip("route del 172.16.0.0/12\nroute add 172.20.3.0/24 via 192.0.2.10")
    ktap.equal(findings(pe), [])


@ktap.test
def routes_none_needs_routes_of_the_operator():
    blocks = [f"10.{n}.0.0/16" for n in range(25)]
    pe, _ = lone("set routes none\n" + "".join(f"rule add {b} via {FAR_MAPPING}\n" for b in blocks))
    shown = findings(pe, "block-route")
    ktap.equal([one["subject"] for one in shown], blocks[:20] + ["others"])
    ktap.equal([shown[-1][key] for key in ("severity", "why", "fix")],
               ["problem", "5 more are not shown", "4map6 doctor all"])
    ktap.equal(doctor(pe, "all")[1].count("[block-route]"), 25)
    mend(pe, "problem", "block-route", blocks[0])
    pe.ip("route add default dev 4map6")
    ktap.equal(findings(pe, "block-route"), [])


@ktap.test
def a_links_name_is_quoted():
    name = "a.b';$x"
    pe, _ = lone()
    pe.run("ip", "link", "add", name, "up", "type", "veth", "peer", "name", "other")
    pe.run("ip", "addr", "add", "192.0.2.1/24", "dev", name)
    pe.run(net.program("4map6"), "interface", "add", name)
    find(pe, "problem", "link-down", name)
    pe.ip("link set other up")
    pe.sh('echo 0 > "/proc/sys/net/ipv4/conf/$NAME/forwarding"', env={**os.environ, "NAME": name})
    mend(pe, "problem", "forwarding", name)


@ktap.test
def interfaces_that_take_nothing():
    pe, _ = lone()
    pe.ip("link add name a up type veth peer name b\nlink add br0 type bridge\n"
          "link add name c up master br0 type veth peer name d")
    shell(pe, "4map6 interface add a hook xdp; 4map6 interface add c")
    mend(pe, "warning", "not-attached", "c")
    pe.run("ethtool", "-K", "b", "gro", "on")
    assert "netns" not in mend(pe, "problem", "offload", "a")
    pe.ip("link del dev a")
    mend(pe, "problem", "not-attached", "a")
    pe.ctl("status")


@ktap.each("all", "core")
def ipv6_is_disabled_on(dev):
    pe, _ = lone()
    pe.ip("link add core up type veth peer name b")
    pe.ctl("interface add core")
    pe.sysctl({f"ipv6.conf.{dev}.disable_ipv6": 1})
    mend(pe, "problem", "ipv6-disabled", dev)


@ktap.test
def no_prefix_no_module_and_then_no_daemon():
    pe, daemon = lone(base=f"set slow-path auto\nrule add {FAR} via {FAR_MAPPING}\n")
    mend(pe, "problem", "no-prefix", "prefix", PREFIX="2001:db8:1::/96")
    if pe.query("status")["slow_path"] == "tun":
        assert "dkms install 4map6/" in find(pe, "warning", "no-module", "4map6")["fix"]
    daemon.stop()
    ktap.equal(find(pe, "problem", "no-daemon", "4map6d")["fix"],
               f"systemctl start 4map6d@{pe.name}")
    pe.ctl("down")
    pe.sysctl({"ipv4.ip_forward": 0})
    ktap.equal([one["check"] for one in findings(pe)], ["no-daemon", "forwarding"])
    pe.daemon(LONE)
    gone(pe, "no-daemon")


@ktap.test
def what_only_status_knows_is_passed_on():
    pe, daemon = lone()
    daemon.send_signal(signal.SIGSTOP)
    ktap.defer(daemon.send_signal, signal.SIGCONT)
    pe.ip("link del 4map6\nlink add 4map6 type bridge")
    daemon.send_signal(signal.SIGCONT)
    ktap.wait_for(lambda: "another kind of link" in doctor(pe)[1], "the cause")
    find(pe, "problem", "not-ready", "4map6d")
    pe.ip("link del 4map6")
    gone(pe)


@ktap.test
def a_peer_is_down_and_then_fills_the_table():
    pe, far = net.Namespace("pe", router=True), net.Namespace("far")
    net.cable(pe, "core", far, "core")
    far.ip(f"addr add {HOP}/64 dev core nodad")
    pe.ip(f"addr add 2001:db8:c1::1/64 dev core nodad\nroute add 2001:db8::/32 via {HOP}")
    pe.daemon(LONE + f"set max-rules 1\npeer add {HOP} as 65002\n")
    command = find(pe, "problem", "peer-down", HOP)["fix"]
    listener = bgp.Listener(far)
    shell(pe, command)
    peer = accept_latest(pe, listener, 179).establish(65002, "192.0.2.2")
    gone(pe, "peer-down")
    peer.announce([(FAR_MAPPING, f"10.{n}.0.0/16") for n in range(5)])
    ktap.wait_for(lambda: pe.query("status")["paths"] == 5, "five paths")
    mend(pe, "problem", "table-full", "max-rules")
    peer.announce([("3fff:1::/32", FAR)])
    mend(pe, "problem", "egress-route", "3fff:1::/32")


@ktap.test
def a_cache_is_missing_then_silent_then_empty_then_lost():
    pe, _ = lone("set mov valid-only\n")
    mend(pe, "problem", "no-moas", "cache", ADDRESS="::1 preference 7")
    command = find(pe, "problem", "cache-silent", "::1")["fix"]
    cache = rtr.Listener(pe)
    shell(pe, command)
    session = accept_latest(pe, cache, 323)
    ktap.equal(pe.query("cache show")[0]["preference"], 7)
    session.read()
    assert "has not answered" in find(pe, "problem", "cache-silent", "::1")["why"]
    session.respond()
    assert "--listen-moa" in find(pe, "problem", "no-moas", "cache")["fix"]
    session.send(rtr.notify(2))
    session.read()
    session.respond(rtr.moa(FAR_MAPPING, [FAR]), serial=2)
    gone(pe)
    cache.sock.close()
    session.close()
    shell(pe, find(pe, "problem", "cache-silent", "::1")["fix"])
    ktap.equal(pe.query("status")["moas"], 1, "what the command left of the data")


@ktap.test
def the_manual_has_every_check():
    names = re.findall(r'X\(\w+, "(.*)"\)', (net.ROOT / "tools/4map6/doctor/finding.h").read_text())
    page = (net.ROOT / "Documentation/troubleshooting.md").read_text()
    assert "forwarding" in names
    ktap.equal([name for name in names if f"| `{name}` |" not in page], [])


net.main()
