#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What a reload leaves alone: sessions, and packets. And rules of commands, across restarts.

                      cache
                        |
  h1 ----- pe1 ------ core ------ pe2 ----- h2
        (reloads)
"""
import contextlib
import pathlib
import signal
import socket
import sys
import threading

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402
from reload.rig import edit, site_router  # noqa: E402

MANY = 1000000
WINDOW = 16


@contextlib.contextmanager
def no_loss(near, far):
    """Keeps datagrams in flight from near's host to far's, and fails unless all arrive."""
    receiver = far.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    receiver.bind((far.host_address, 0))
    sender = near.host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.connect(receiver.getsockname())
    stop, count = threading.Event(), {"sent": 0, "received": 0}

    def flow():
        with contextlib.suppress(OSError):
            while not stop.is_set() and count["sent"] < 10000000:
                for _ in range(WINDOW):
                    count["sent"] += 1
                    sender.send(b"x")
                for _ in range(WINDOW):
                    count["received"] += len(receiver.recv(1))
    thread = threading.Thread(target=flow)
    thread.start()
    try:
        ktap.wait_for(lambda: count["received"], "traffic")
        yield
    finally:
        stop.set()
        thread.join()
    ktap.equal(count["received"], count["sent"], "the number received")


def connections(site):
    """The sessions' TCP connections, which a reset would give other ports."""
    lines = site.pe.run("ss", "-Htn", "state", "established").stdout.splitlines()
    return sorted(tuple(line.split()[2:4]) for line in lines)


def with_bgp(extra=""):
    network = topology.Network()
    one, two = network.sites
    network.start_cache()
    two.start(two.bgp_config([one]).replace("as 65001", "as 65001 passive hold-time 3"))
    router = site_router(one, one.bgp_config([two]) + extra)
    network.converge(source="bgp", mov="valid")
    traffic.ping(one.host, two.host_address)
    return router, one, two


@ktap.each("xdp", None)
def no_packet_is_lost_under_hook(hook):
    one, two = topology.Network(hook=hook).sites
    other, spare = "2001:db8:2:0:1::/96", "2001:db8:1:0:1::/96"
    two.start(f"prefix add {two.mapping}\nprefix add {other}\nprefix add {spare} remote\n"
              f"rule add {one.block} via {one.mapping}")
    ours, rule = f"prefix add {one.mapping}\n", f"rule add {two.block} via {two.mapping}\n"
    rest = one.base_config() + f"prefix add {two.mapping} remote\n"
    router = site_router(one, ours + rule)
    traffic.ping(one.host, two.host_address)
    configs = [ours + rule + "rule add 10.0.0.0/8 local\nset mss-clamp 1200\n",
               ours + edit(rule, two.mapping, other),
               ours + edit(rule, "\n", " mode encap\n"),
               edit(ours, "\n", " mode translate\n") + rule,
               ours + f"prefix add {spare}\n" + rule,
               f"prefix add {spare}\n" + ours + rule,
               ours + rule]
    with no_loss(one, two), no_loss(two, one):
        for config in configs * 3:
            assert router.reload(rest + config)
    for config, source in ((configs[5], "2001:db8:1:0:1::"), (configs[4], "2001:db8:1::")):
        router.reload(rest + config)
        tap = traffic.Tap(one.core, one.core_dev)
        traffic.ping(one.host, two.host_address)
        sources = {frame[22:34] for frame in tap.frames()
                   if frame[34:38] == socket.inet_aton(one.host_address)}
        ktap.equal(sources, {socket.inet_pton(socket.AF_INET6, source)[:12]})


@ktap.test
def only_the_session_that_changed_is_reset():
    router, one, two = with_bgp("rule add 10.1.0.0/16 local\nset max-rules 5\n")
    config, before = router.file.read_text(), connections(one)
    ktap.equal(len(before), 2)
    two.wait_for_rule("10.1.0.1")
    with no_loss(one, two):
        config = edit(config, "port 323", "port 323 preference 5", "10.1.0.0/16 local",
                      f"10.1.0.0/16 via {two.mapping}\nrule add 10.2.0.0/16 local")
        router.reload(config + "peer add 2001:db8:c9::1 as 65009 passive\nset mov valid-only\n")
        two.wait_for_rule("10.2.0.1")
        ktap.wait_for(lambda: not two.rule("10.1.0.1"), "withdrawal")
        lines = router.refused(edit(config, "asn 65001", "asn 65005", "as 65002", "as 65007")
                               + "rule add 10.3.0.0/16 local\nrule add 10.4.0.0/16 local\n")
        assert "the table is full" in lines[0], lines
    ktap.equal(connections(one), before)
    router.reload(edit(config, "as 65002", "as 65002 hold-time 30"))
    ktap.wait_for(lambda: len(set(connections(one)) - set(before)) == 1, "new session")
    ktap.equal([far for _, far in set(connections(one)) & set(before)], ["[2001:db8:ca::1]:323"])


@ktap.test
def a_huge_file_drops_no_session():
    router, one, two = with_bgp()
    config, before = router.file.read_text() + "set routes none\n", connections(one)
    rules = "".join(f"rule add {16 + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24 via 2001:db8:9::/96\n"
                    for i in range(MANY))
    ktap.equal(router.reload(config + rules), {"set": (0, 1, 0), "rule": (MANY, 0, 0)})
    ktap.equal(router.reload(config + rules.replace(":9::", ":8::", 1000)), {"rule": (0, 1000, 0)})
    ktap.equal((connections(one), one.pe.query("status")["rules"]), (before, MANY + 2))


@ktap.test
def rules_of_commands_outlive_the_daemon():
    far = "2001:db8:9::/96"
    router, one, two = with_bgp(f"set slow-path tun\nrule add 10.4.0.0/16 via {far}\n"
                                f"rule add 10.5.0.0/25 via {far}\n"
                                f"rule add 10.5.0.128/25 via {far}\n")
    one.pe.run(net.program("4map6"), "-batch", "-", input=f"""
        rule add 0.0.0.0/0 via {far} mode translate
        rule add 10.1.0.0/24 local
        rule add 10.1.1.0/24 sid 2001:db8:9::47:0:0/96
        rule add 10.1.2.0/24 eam 2001:db8:e::/120
        rule add 10.1.3.0/24 eam 2001:db8:f::/120 local
        rule add 10.1.4.4/32 via {far} mode encap
        rule add 10.4.0.0/17 local              # with the next, it hides the file's
        rule add 10.4.128.0/17 via {far}
        rule add 10.5.0.0/24 local              # hidden by the file's
        rule add 10.6.0.0/23 via {far}          # hidden by other commands'
        rule add 10.6.0.0/24 via {far}
        rule add 10.6.1.0/24 via {far}
        rule add 10.7.0.0/24 local
        rule del 10.7.0.0/24
        rule add {two.block} via {two.mapping}  # wins over a learnt path""")

    def announced():
        return sorted(rule["prefix"] for rule in two.pe.query("rule show source bgp")
                      if not rule.get("stale"))
    local = ["10.1.0.0/24", "10.4.0.0/17", "10.5.0.0/24", one.block]
    before = router.config()
    for how in (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM):
        ktap.wait_for(lambda: announced() == local, "announcement")
        router.daemon.stop(how)
        ktap.wait_for(lambda: not announced(), "end of the session")
        router.start()
        ktap.equal(router.config(), before)
        ktap.equal(router.reload(router.file.read_text()), {})
    ktap.wait_for(lambda: announced() == local, "announcement")
    traffic.ping(one.host, two.host_address)


if __name__ == "__main__":
    net.main()
