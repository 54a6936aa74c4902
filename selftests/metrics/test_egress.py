#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Counts by egress, and rates.

  h1 ------ lan pe1 core ------ core     (sinks every egress)
"""
import json
import os
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from fastpath.rig import Flow  # noqa: E402
from lib import ktap, net, topology  # noqa: E402

HEADERS = 20 + 8
PREFIX, TUNNEL, SID, EAM = ("2001:db8:2::/96", "2001:db8:3::/96", "2001:db8:4::46:0:0/96",
                            "2001:db8:5::/120")
RULES = f"""prefix add 2001:db8:1::/96
sid add 2001:db8:1:0:0:46::/96 locator-len 64
rule add 10.2.0.0/24 via {PREFIX} mode translate
rule add 10.2.1.0/24 via {PREFIX} mode encap
rule add 10.3.0.0/24 via {TUNNEL} mode encap
rule add 10.4.0.0/24 sid 2001:db8:4:0:0:47::/96
rule add 10.5.0.0/24 eam {EAM}
rule add 10.6.0.0/24 eam 2001:db8:6::/120 local
"""
CPUS = sorted(os.sched_getaffinity(0))


@ktap.shared
def site_for(hook):
    network = topology.Network(None if hook == "vif" else hook, sites=1)
    network.core.ip("route add blackhole 2001:db8::/32")
    return network.sites[0]


def start(hook):
    site = site_for(hook)
    site.start(RULES)
    ktap.defer(site.pe.ctl, "down")
    return site


def counts(site):
    return {one["egress"]: (one["packets"], one["octets"]) for one in site.pe.query("stats egress")}


def send(site, address, count, size):
    """From each CPU in turn, since each has counters of its own."""
    flow = Flow(site.host, site.host_address, address, size)
    for n in range(count):
        os.sched_setaffinity(0, {CPUS[n % len(CPUS)]})
        flow.send()
    os.sched_setaffinity(0, CPUS)


def expect(site, want):
    def seen():
        return {egress: count for egress, count in counts(site).items() if count != (0, 0)}
    try:
        ktap.wait_for(lambda: seen() == want, "such counts")
    finally:
        ktap.equal(seen(), want, "counts")


def batch(site, lines):
    site.pe.ctl("-batch -", input="\n".join(lines))


def many(verb, count, subnet=100):
    return [f"rule {verb} 10.{subnet}.{n >> 8}.{n & 255} via 2001:db8:{subnet}:{n + 1:x}::/96"
            for n in range(count)]


@ktap.each("xdp", "tc", "vif")
def each_kind_is_counted_exactly(hook):
    site = start(hook)
    ktap.equal({one["egress"]: one["kind"] for one in site.pe.query("stats egress")},
               {PREFIX: "prefix", TUNNEL: "prefix", SID: "sid", EAM: "eam"})
    for address, count, size in (("10.2.0.1", 3, 100), ("10.2.1.1", 2, 100), ("10.3.0.1", 4, 1000),
                                 ("10.4.0.1", 6, 1), ("10.5.0.1", 7, 50)):
        send(site, address, count, size)
    site.pe.ctl(f"trace {site.host_address} 10.2.0.1")  # which sends nothing
    send(site, "10.3.0.1", 1, 1472)  # too big for the core, so it is sent to nobody
    ktap.wait_for(lambda: site.count("drop_too_big"), "refusal")
    expect(site, {PREFIX: (5, 5 * (100 + HEADERS)), TUNNEL: (4, 4 * (1000 + HEADERS)),
                  SID: (6, 6 * (1 + HEADERS)), EAM: (7, 7 * (50 + HEADERS))})
    ktap.equal(site.count("translated_4to6", hook) + site.count("encapsulated", hook), 22, hook)
    ktap.equal([line.split()[:4]
                for line in site.pe.ctl("stats egress").stdout.splitlines()[:3]],
               [["egress", "kind", "packets", "octets"], [TUNNEL, "prefix", "4", "4112"],
                [PREFIX, "prefix", "5", "640"]])
    ktap.equal(len(site.pe.query("stats egress limit 3")), 3)


@ktap.each("xdp", "tc", "vif")
def counts_outlive_the_daemon_in_a_large_table(hook):
    site = start(hook)
    batch(site, many("add", 2500))
    site.wait_for_route("10.100.9.195")
    for times in (1, 2):
        send(site, "10.2.0.1", 2, 72)
        send(site, "10.100.9.195", 4, 72)
        want = {PREFIX: (2 * times, 200 * times), "2001:db8:100:9c4::/96": (4 * times, 400 * times)}
        expect(site, want)
        site.daemon.stop(signal.SIGKILL)
        site.restart()
        expect(site, want)
    ktap.equal(len(counts(site)), 2504, "egresses")


@ktap.each("xdp", "vif")
def a_new_egress_starts_at_zero(hook):
    """Places in the table are used again once 1,024 are free."""
    site = start(hook)
    send(site, "10.3.0.1", 4, 72)
    expect(site, {TUNNEL: (4, 400)})
    batch(site, ["rule del 10.3.0.0/24", *many("add", 1100), *many("del", 1100),
                 *many("add", 1200, 101), f"rule add 10.3.0.0/24 via {TUNNEL}"])
    ktap.equal(set(counts(site).values()), {(0, 0)})
    site.wait_for_route("10.3.0.1")
    send(site, "10.3.0.1", 1, 72)
    expect(site, {TUNNEL: (1, 100)})


@ktap.test
def rates_are_of_what_came_in_the_interval():
    site = start("xdp")
    send(site, "10.3.0.1", 5, 72)
    expect(site, {TUNNEL: (5, 500)})
    Flow(site.host, site.host_address, "10.2.0.1", 72).keep_up()
    watchers = [site.pe.spawn(net.program("4map6"), *command.split()) for command in
                ("-j stats interval 1 count 2", "-j stats egress interval 1 count 1",
                 "stats show interval 1 count 1", "stats egress interval 1 count 1")]
    ktap.equal([one.wait(60) for one in watchers], [0] * 4, "exit codes")
    reasons, egresses, reason_text, egress_text = (one.log().splitlines() for one in watchers)
    ktap.equal([(one["xdp"]["translated_4to6"] > 0, one["xdp"]["encapsulated"])
                for one in map(json.loads, reasons)], [(True, 0)] * 2)
    busy, *idle = json.loads(egresses[0])
    ktap.equal((busy["egress"], round(busy["bits_per_second"] / busy["packets_per_second"])),
               (PREFIX, 800))
    ktap.equal([one["packets_per_second"] for one in idle], [0] * 3)
    assert reason_text[0].startswith("packets/s") and "encapsulated" not in str(reason_text)
    ktap.equal([line.split()[0] for line in egress_text], ["egress", PREFIX])
    for words, code, cause in (("count 2", 1, "only with interval"), ("interval 0", 2, "86400")):
        done = site.pe.ctl(f"stats {words}", check=False)
        assert done.returncode == code and cause in done.stderr, done


@ktap.each(*["module"] * net.IN_GUEST)
def it_counts_with_no_daemon(_):
    site = start("vif")
    send(site, "10.3.0.1", 2, 72)
    expect(site, {TUNNEL: (2, 200)})
    site.daemon.stop()
    send(site, "10.3.0.1", 1, 72)
    expect(site, {TUNNEL: (3, 300)})
    ktap.equal((len(counts(site)), len(site.pe.query("stats egress limit 3"))), (4, 3))
    assert f'm46_egress_bytes_total{{egress="{TUNNEL}",kind="prefix"}} 300\n' in \
        site.pe.ctl("metrics").stdout
    site.restart()
    expect(site, {TUNNEL: (3, 300)})


net.main()
