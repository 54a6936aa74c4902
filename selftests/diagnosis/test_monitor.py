#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Events reach a monitor in order, and one that does not read holds up nothing.

  h1 --- pe1 --- core --- pe2 --- h2
          |       |
       monitors  cache
"""
import datetime
import json
import pathlib
import signal
import socket
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology  # noqa: E402

AS_NOBODY = ("setpriv", "--reuid=65534")
SAMPLES_PER_SECOND = 10


class Monitor:
    def __init__(self, ns, topics="", prefix=(), options=("-j",)):
        self.process = ns.spawn(*prefix, net.program("4map6"), *options, "monitor", *topics.split())
        ktap.wait_for(lambda: "listening" in self.process.log(), "subscription")
        self.at = 0

    def lines(self):
        return self.process.log().split("\n")[1:-1]

    def events(self, **want):
        return [event for event in map(json.loads, self.lines()) if want.items() <= event.items()]

    def expect(self, **want):
        """The next such event, after the last that was expected."""
        def find():
            for self.at, event in enumerate(self.events()[start:], start + 1):
                if want.items() <= event.items():
                    return event
        start = self.at
        try:
            return ktap.wait_for(find, f"event with {want}", 60)
        except AssertionError:
            ktap.note("\n".join(self.lines()[-30:]))
            raise


def lone():
    pe = net.Namespace("pe", router=True)
    return pe, pe.daemon("prefix add 2001:db8:1::/96\nset routes none\n", sanitized=True)


def load(pe, count):
    rules = [f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}/32" for n in range(count)]
    text = "".join(f"rule add {rule} via 2001:db8:2::/96\n" for rule in rules)
    pe.ctl(f"-batch {net.scratch('batch', text)}")
    return rules


def loses_and_says_so(pe, count, prefix=()):
    stalled = Monitor(pe, "rule", prefix)
    stalled.process.send_signal(signal.SIGSTOP)
    ktap.defer(stalled.process.send_signal, signal.SIGCONT)
    rules = load(pe, count)
    stalled.process.send_signal(signal.SIGCONT)
    ktap.wait_for(lambda: '"lost"' in stalled.process.log(), "word of the loss", 60)
    pe.ctl("rule add 192.0.2.0/24 local")
    stalled.expect(prefix="192.0.2.0/24")
    *heard, lost, _ = stalled.events()
    ktap.equal([event["prefix"] for event in heard], rules[:len(heard)], "what came before the gap")
    ktap.equal(lost["lost"], count - len(heard), "the count of those lost")
    ktap.note(f"{len(heard)} events waited, {lost['lost']} were lost")


@ktap.test
def sessions_rules_and_validation():
    network = topology.Network(hook=None, sanitized=True)
    one, two = network.sites
    cache = network.start_cache({})
    one.start(f"prefix add {one.mapping}")
    two.start(two.bgp_config([one]))
    every, peers = Monitor(one.pe), Monitor(one.pe, "peer")

    one.pe.ctl(f"cache add {cache.address} port {topology.RTR_PORT}")
    every.expect(object="cache", event="add", address=cache.address)
    every.expect(object="cache", event="change", state="established")
    one.pe.ctl(f"peer add {two.address} as {two.asn}")
    every.expect(object="peer", event="add", address=two.address)
    every.expect(object="peer", event="change", state="established", router_id=two.gateway)
    learnt = dict(object="rule", prefix=two.block, peer=two.address)
    every.expect(**learnt, event="add", via=two.mapping, mov="not-found", state="active")

    cache.publish({"2001:db8:66::/96": [two.block]})
    every.expect(**learnt, event="change", mov="invalid", state="rejected")
    trace = one.pe.query(f"trace {one.host_address} {two.host_address}")
    ktap.equal((trace["verdict"], trace["unused_rule"]["mov"]), ("drop", "invalid"), "the trace")
    cache.publish(network.moas())
    every.expect(**learnt, event="change", mov="valid", state="active")
    one.pe.ctl(f"rule add {two.block} via 2001:db8:9::/96")
    every.expect(object="rule", event="add", source="static", state="active")
    every.expect(**learnt, event="change", state="backup")
    one.pe.ctl(f"rule del {two.block}")
    every.expect(object="rule", event="del", source="static")
    every.expect(**learnt, event="change", state="active")

    cache.process.stop()
    assert "connection lost" in every.expect(object="cache", state="idle")["last_error"]
    two.pe.ctl(f"peer del {one.address}")
    assert "last_error" in every.expect(object="peer", event="change")
    every.expect(**learnt, event="del")
    one.pe.ctl(f"peer del {two.address}")
    peers.expect(event="del", address=two.address)
    ktap.equal({event["object"] for event in peers.events()}, {"peer"}, "the topics")


@ktap.test
def interfaces_text_and_the_end():
    pe, daemon = lone()
    events, text = Monitor(pe, "interface"), Monitor(pe, options=())
    pe.ip("link add lan up type veth peer name far")
    pe.ctl("interface add lan hook tc")
    events.expect(event="add", name="lan", attached="tc")
    pe.ip("link del lan")
    assert "attached" not in events.expect(event="change", name="lan", why="no such link")
    pe.ctl("interface del lan")
    events.expect(event="del", name="lan")
    pe.ctl("rule add 192.0.2.0/24 local")
    line, = ktap.wait_for(lambda: [one for one in text.lines() if " rule " in one], "rule's line")
    ktap.note("\n".join(text.lines()))
    when, rest = line.split(" ", 1)
    assert rest.startswith("rule add 192.0.2.0/24 local "), rest
    assert datetime.datetime.fromisoformat(when) <= datetime.datetime.now(datetime.timezone.utc)
    daemon.stop()
    ktap.equal(text.process.wait(20), 2, "the exit code")
    assert "lost the connection to 4map6d" in text.process.log()


@ktap.each(("root", 60000, ()), ("nobody", 12000, AS_NOBODY))
def a_stalled_monitor(name, count, prefix):
    loses_and_says_so(lone()[0], count, prefix)


def sampled(site, monitor):
    """A flood for one reason is thinned, and hides no drop for another."""
    sender = site.core.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sender.bind((site.next_hop, 4000))
    began = time.monotonic()
    for _ in range(300):
        sender.sendto(b"secret", ("2001:db8:1::c000:20a", 53))
    ktap.wait_for(lambda: site.count("drop_source_unknown") == 300, "count of every drop")
    site.pe.ip("route add 10.0.0.0/8 dev 4map6")
    site.host.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"", ("10.1.2.3", 123))
    monitor.expect(object="drop", event="sample", reason="drop-no-rule", src=site.host_address,
                   dst="10.1.2.3", protocol="udp", dport=123, size=28)
    flood = monitor.events(reason="drop-source-unknown", src=site.next_hop, sport=4000, dport=53)
    assert 0 < len(flood) <= SAMPLES_PER_SECOND * (int(time.monotonic() - began) + 2), len(flood)
    done = site.pe.run(*AS_NOBODY, net.program("4map6"), "monitor", "drop", check=False)
    assert done.returncode == 2 and "only root" in done.stderr, done


@ktap.each("none", "xdp", "tc")
def drops(hook):
    site = topology.Network(hook=None if hook == "none" else hook, sanitized=True).sites[0]
    site.start(f"prefix add {site.mapping}")
    user = Monitor(site.pe, prefix=AS_NOBODY)
    sampled(site, Monitor(site.pe, "drop"))
    site.pe.ctl("rule add 203.0.113.0/24 local")
    user.expect(object="rule")
    ktap.equal(user.events(object="drop"), [], "what another user sees of drops")


@net.guest_test
def the_module_alone():
    site = topology.Network(hook=None).sites[0]
    site.pe.ip(f"link add 4map6 up type 4map6\nroute add {site.mapping} dev 4map6")
    site.pe.ctl(f"prefix add {site.mapping}")
    site.pe.run("ping", "-c1", "-w20", site.next_hop)
    with ktap.scope():
        monitor = Monitor(site.pe)
        for verb in ("add", "del"):
            site.pe.ctl(f"rule {verb} 203.0.113.0/24 via 2001:db8:3::/96")
            monitor.expect(object="rule", event=verb, prefix="203.0.113.0/24")
        sampled(site, monitor)
    assert "needs 4map6d" in site.pe.ctl("monitor peer", check=False).stderr
    loses_and_says_so(site.pe, 1500, AS_NOBODY)


net.main()
