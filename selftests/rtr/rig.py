# SPDX-License-Identifier: GPL-2.0-or-later
"""A router with a scripted cache, and a cache with scripted routers. Both are sanitized."""
import json
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net, rtr  # noqa: E402

RPKI = net.program("4map6-rpki", sanitized=True)
OWNER, THIEF = "2001:db8:2::/96", "2001:db8:3::/96"
BLOCK, HALF, OTHER = "198.51.100.0/24", "198.51.100.128/25", "203.0.113.0/24"
HELD = rtr.moa(OWNER, [BLOCK, OTHER])
FRESH = rtr.moa(THIEF, ["192.0.2.0/24"])
SPEAKER = """set asn 65001
set router-id 192.0.2.1
prefix add 2001:db8:1::/96
peer add 2001:db8:12::2 as 65002 passive
"""


class Router:
    def __init__(self, config="", speed=1):
        self.ns = net.Namespace("pe", router=True)
        self.process = self.ns.daemon(config, sanitized=True, speed=speed)
        self.serial = 0

    def show(self):
        return self.ns.query("cache show")[0]

    def wait(self, **want):
        ktap.wait_for(lambda: want.items() <= self.show().items(), f"cache with {want}")

    def pairs(self):
        return self.ns.query("status")["moas"]

    def attach(self):
        """Add the cache for the length of a test, and take its first query."""
        self.listener = rtr.Listener(self.ns, "::1")
        self.ns.ctl("cache add ::1")
        ktap.defer(self.ns.ctl, "cache del ::1")
        self.accept(rtr.RESET_QUERY)
        return self

    def accept(self, kind):
        self.cache = self.listener.accept()
        return self.cache.expect(kind)

    def respond(self, *payloads, **options):
        self.serial += 1
        self.cache.respond(*payloads, serial=self.serial, **options)
        self.wait(serial=self.serial, state="established")
        return self

    def prompt(self):
        self.cache.send(rtr.notify(self.serial + 1))
        ktap.equal(self.cache.read().raw, rtr.serial_query(rtr.SESSION, self.serial))

    def update(self, *payloads):
        self.prompt()
        self.respond(*payloads)


@ktap.shared
def idle():
    return Router()


def synced():
    return idle().attach().respond(HELD)


def speaker(policy, config="", speed=1):
    """A router that has learnt BLOCK and OTHER from their owner, and HALF from a thief."""
    router = Router(f"{SPEAKER}set mov {policy}\n{config}", speed)
    router.ns.ip("addr add 2001:db8:12::1/128 dev lo nodad\n"
                 "addr add 2001:db8:12::2/128 dev lo nodad\n"
                 "link add core type veth peer name far\nlink set core up\nlink set far up\n"
                 f"route add {OWNER} dev core\nroute add {THIEF} dev core")
    router.peer = bgp.connect(router.ns, "2001:db8:12::1", source="2001:db8:12::2")
    router.peer.establish(65002, "192.0.2.2", hold=0)
    router.peer.announce([(OWNER, BLOCK), (OWNER, OTHER), (THIEF, HALF)])
    ktap.wait_for(lambda: len(router.ns.query("rule show")) == 3, "three paths")
    return router


def expect_used(router, *blocks):
    def used():
        return {rule["prefix"] for rule in router.ns.query("rule show")
                if rule["state"] == "active"}
    ktap.wait_for(lambda: used() == set(blocks), f"use of just {blocks}")


def document(*tuples):
    return json.dumps({"moas": [{"mapping_prefix": m, "prefixes": p} for m, p in tuples]}, indent=1)


class Server:
    def __init__(self, *tuples, options=(), wrapper=()):
        self.ns, self.file = net.Namespace("cache"), net.scratch("moas.json", document(*tuples))
        self.process = self.ns.spawn(*wrapper, RPKI, "serve", "--json", self.file, *options,
                                     "--listen-moa", "[::1]:8323", "--listen", "127.0.0.1:8324")
        self.loads = 0
        self.wait()

    def wait(self):
        self.loads += 1
        ktap.wait_for(lambda: self.process.log().count("serving") >= self.loads, "loaded file")

    def reload(self, text):
        self.file.write_text(text)
        self.process.send_signal(signal.SIGHUP)
        self.wait()

    def router(self):
        return rtr.connect(self.ns, "::1", 8323)
