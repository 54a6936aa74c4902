#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A lone PE with many links or routes. Its work is counted in system calls."""
import contextlib
import json
import pathlib
import re
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, crowd, ktap, net  # noqa: E402

LINKS = 200
ROUTES6 = 20_000
IDLE_TURNS = 5


@contextlib.contextmanager
def traced(daemon):
    """Gives a list, which gets the netlink calls of each turn of the loop, as (name, result)."""
    def read():
        found = [[]]
        for name, result in re.findall(r"^(\w+)\(.* = (0x\w+|0)$", tracer.log(), re.M):
            if name.startswith("epoll"):
                found.append([])
            else:
                found[-1].append((name, int(result, 16)))
        return found

    def idle():
        latest = read()[seen:]
        return len(latest) >= IDLE_TURNS and not any(latest[-IDLE_TURNS:])
    tracer = net.Process(["strace", "-p", str(daemon.pid), "-e", "raw=all",
                          "-e", "trace=/^epoll_p?wait,sendto,recvmsg"])
    seen = 0
    ktap.wait_for(idle, "idle daemon")
    first, turns = len(read()) - 1, []
    yield turns
    seen = len(read())
    ktap.wait_for(idle, "idle daemon")
    tracer.stop()
    turns += read()[first:]


def requests(turn):
    return sum(name == "sendto" for name, _ in turn)


def dumped(turn):
    """Datagrams that are too long for one link or route."""
    return sum(name == "recvmsg" and size > 8192 for name, size in turn)


def programs(pe):
    """The id of the program on each link but the VIF."""
    filters = json.loads(pe.run("bpftool", "-j", "net", "show").stdout)[0]["tc"]
    return {each["devname"]: each["id"] for each in filters if each["devname"] != "4map6"}


@ktap.shared
def many_links():
    pe = crowd.router()
    pe.ip("link add late type veth peer name mate")
    return pe, pe.daemon(crowd.CONFIG + crowd.add_links(pe, LINKS) + "interface add late\n")


@ktap.test
def a_start_is_linear_in_interfaces():
    def reads(count):
        """Most are of a link's sysctls."""
        pe = crowd.router()
        daemon = pe.daemon(crowd.CONFIG + crowd.add_links(pe, count))
        ktap.equal(len(programs(pe)), count)
        counts = pathlib.Path(f"/proc/{daemon.pid}/io").read_text()
        return int(re.search(r"syscr: (\d+)", counts)[1])
    few, many = reads(20), reads(80)
    ktap.note(f"{few} and {many} reads")
    assert many < 5 * few


def rename(pe):
    pe.ip("link set late name early")
    ktap.wait_for(lambda: "early" not in programs(pe), "detached program")
    pe.ip("link set early name late")
    ktap.wait_for(lambda: "late" in programs(pe), "attached program")


def add_and_delete(pe):
    pe.ctl("interface add mate")
    assert "mate" in programs(pe)
    pe.ctl("interface del mate")
    assert "mate" not in programs(pe)


@ktap.each(("event", rename), ("command", add_and_delete), ("stats", lambda pe: pe.ctl("stats")))
def one_link_costs_no_others(_, change):
    pe, daemon = many_links()
    with traced(daemon) as turns:
        change(pe)
    calls = sum(turns, [])
    ktap.note(f"{requests(calls)} requests, {dumped(calls)} datagrams of dumps")
    assert 0 < requests(calls) < LINKS and dumped(calls) < 3


@ktap.test
def programs_are_swapped_in_slices():
    pe, daemon = many_links()
    plain = programs(pe)
    with traced(daemon) as turns:
        pe.ctl("set br-address 2001:db8:b::1")
        full = programs(pe)
    ktap.equal(full.keys(), plain.keys())
    ktap.equal(len(set(full.values())), 1, "the number of programs")
    assert full != plain
    ktap.note(f"at most {max(map(requests, turns))} requests in a turn")
    assert max(map(requests, turns)) < 2 * LINKS
    pe.ctl("set del br-address")
    ktap.wait_for(lambda: programs(pe) == plain, "plain programs")
    ktap.equal([each["name"] for each in pe.query("interface show")],
               [f"v{n}" for n in range(LINKS)] + ["late"])


@ktap.test
def a_flush_of_our_routes_comes_to_an_end():
    count = 10_000
    pe = crowd.router()
    pe.daemon(crowd.CONFIG + crowd.rules(count))
    rounds = re.findall(r"deleting (\d+) entries",
                        pe.run("ip", "-s", "route", "flush", "proto", "46", check=False).stdout)
    deleted = sum(map(int, rounds))
    ktap.note(f"{deleted} deletions in {len(rounds)} rounds")
    # Each further round means that ip was kept from running for twice as long as before.
    assert deleted >= count and len(rounds) <= 4
    ktap.wait_for(lambda: crowd.routed(pe) == count, "return of the routes")


@ktap.shared
def many_routes():
    pe = crowd.router()
    crowd.add_routes6(pe, ROUTES6)
    eams = "".join(f"rule add 10.0.{n}.1/32 local eam 2001:db8:e::{n:x}/128\n" for n in range(250))
    return pe, pe.daemon(crowd.CONFIG + eams)


@ktap.test
def a_link_event_reads_no_ipv6_routes():
    pe, daemon = many_routes()
    with traced(daemon) as turns:
        pe.ip("link add new type veth peer name newer\nlink set new up")
        pe.ctl("rule add 10.1.0.0/16 local")  # it does not return before the event's work
    calls = sum(turns, [])
    ktap.note(f"{requests(calls)} requests, {dumped(calls)} datagrams of dumps")
    assert 0 < requests(calls) < 250 and dumped(calls) < 3


@ktap.test
def ipv6_routes_are_read_in_slices():
    pe, daemon = many_routes()
    with traced(daemon) as turns:
        crowd.overrun(pe, daemon)
        pe.ip("route del 2001:db8:e::7/128")
        daemon.send_signal(signal.SIGCONT)
        ktap.wait_for(lambda: "2001:db8:e::7 " in pe.run("ip", "-6", "route", "show", "dev",
                                                         "4map6").stdout, "route of the EAM", 60)
    total, most = dumped(sum(turns, [])), max(map(dumped, turns))
    ktap.note(f"{total} datagrams of dumps, at most {most} in a turn")
    assert total > ROUTES6 // 300 and most < total // 4


@ktap.test
def routes_that_die_and_revive_unannounced_are_followed():
    def expect(state):
        ktap.wait_for(lambda: [rule["state"] for rule in pe.query("rule show")] == [state], state)

    def ignore_linkdown(value):
        pe.sysctl({"ipv6.conf.all.ignore_routes_with_linkdown": value})
    pe, far = net.Namespace("pe", router=True), net.Namespace("far")
    for metric, name in enumerate("ab", 1):
        net.cable(pe, f"e{name}", far, f"e{name}")
        pe.ip(f"addr add 2001:db8:{name}::1/64 dev e{name} nodad\n"
              f"route add 2001:db8:2::/48 via 2001:db8:{name}::2 metric {metric}")
    far.ip("addr add 2001:db8:a::2/64 dev ea nodad\nlink set eb down")
    ignore_linkdown(1)
    pe.daemon("set asn 65001\nset router-id 192.0.2.1\nprefix add 2001:db8:1::/96\n"
              "peer add 2001:db8:a::2 as 65002 passive\n")
    peer = bgp.connect(far, "2001:db8:a::1").establish(65002, "192.0.2.2")
    peer.announce([("2001:db8:2::/96", "198.51.100.0/24")])
    expect("active")
    pe.ip("route del 2001:db8:2::/48 metric 1")
    expect("unreachable")
    far.ip("link set eb up")
    expect("active")
    pe.ip("route add 2001:db8::/32 via 2001:db8:a::2")
    ignore_linkdown(0)
    far.ip("link set eb down")
    expect("unreachable")
    ignore_linkdown(1)
    expect("active")


net.main()
