#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Allocations fail, at each place in turn: "once", or "lasting" until the test relents.

M46_FULL=1 adds the first kind, and tells places apart by more of their callers.

  scripted BGP peers, a scripted cache and 4map6 ------- pe
"""
import contextlib
import os
import re
import socket

from rig import NO_MEMORY, Control, bgp, ktap, launch, net, ready, rtr, spawn, sweep

HERE, FEED, WATCHER = (f"2001:db8:12::{n}" for n in (1, 2, 3))
VIA = "2001:db8:2::/96"
BASE = f"""set asn 65001
set router-id 192.0.2.1
prefix add 2001:db8:1::/96
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via {VIA}
prefix-list add in permit 10.0.0.0/8 le 32
peer add {FEED} as 65002 passive import in
peer add {WATCHER} as 65003 passive
"""
FULL = os.environ.get("M46_FULL") == "1"
MODES = [("once", False)] * FULL + [("lasting", True)]
STARTED = re.compile(r"version \S+ started")
DEPTH = 8 if FULL else 3


def namespace():
    pe = net.Namespace("pe", router=True)
    pe.ip("".join(f"addr add {address}/128 dev lo nodad\n" for address in (HERE, FEED, WATCHER)) +
          "link add core type veth peer name far\nlink set core up\nlink set far up\n"
          "route add 2001:db8::/32 dev core")
    return pe


def routed(pe):
    return {line.split()[0] for line in pe.ip("route show proto 46").splitlines()}


class Router:
    def __init__(self, lasting, config=""):
        self.pe, self.control, self.lasting = namespace(), Control.new(), lasting
        self.daemon = launch(self.pe, BASE + config, self.control.wrapper)
        self.failed = None

    @contextlib.contextmanager
    def failing(self, tried):
        self.log_start = len(self.daemon.log())
        self.control.arm(tried, DEPTH, self.lasting)
        try:
            yield
        finally:
            self.failed = self.control.disarm()
        assert self.daemon.poll() is None, self.daemon.log()

    def wait(self, condition, what):
        """Until the work is done or an allocation has failed. Asking the daemon would allocate."""
        ktap.wait_for(lambda: self.control.has_failed() or condition(), what)

    def expect_word(self, unless=lambda: False, more=""):
        """Some failures do no harm, as when qsort() does without."""
        def said():
            return NO_MEMORY.search(self.daemon.log()[self.log_start:] + more)
        try:
            ktap.wait_for(lambda: said() or unless(), "word of the cause", 10)
        except AssertionError:
            ktap.note(self.daemon.log()[self.log_start:] + more)
            raise

    def pass_time(self):
        """Enough for retries to come due, and for limits on the log to start anew."""
        self.control.skipped_s += 11
        self.pe.ctl("status", check=False)

    def expect_routes(self, blocks):
        want = {"198.51.100.0/24", *blocks}

        def agree():
            self.pass_time()
            return routed(self.pe) == want and ready(self.pe)
        try:
            ktap.wait_for(agree, f"routes to just {want}", 10)
        except AssertionError:
            ktap.note(f"{routed(self.pe)}\n{self.daemon.log()[self.log_start:]}")
            raise

    def session(self, address, asn):
        return bgp.connect(self.pe, HERE, source=address).establish(asn, f"192.0.2.{asn % 100}",
                                                                    hold=0)


@ktap.test
def a_sweep_fails_each_place_once_in_whatever_order():
    """The tool prints the process, thread and place of each allocation that fails."""
    pe, failures = net.Namespace("pe"), []

    def attempt(tried):
        control = Control.new()
        control.arm(tried, 1)
        done = pe.run(*control.wrapper, net.program("selftests/faults/places_tool"))
        failures.extend(done.stdout.split())
        return control.disarm()
    sweep(attempt, 24)
    ktap.equal(sorted(failures), [f"{process}:{thread}:{place}" for process in range(3)
                                  for thread in range(2) for place in range(4)])


@ktap.test
def at_start_up():
    """Each daemon finds a data plane, and must leave it fit for the next."""
    pe = namespace()
    config = BASE + "cache add ::1\nredistribute add protocol static\n"
    config += "interface add core hook tc\n" * FULL  # the verifier is slow
    with ktap.scope():
        launch(pe, config, [])
        pe.ctl(f"rule add 10.1.0.0/16 via {VIA}")
        rules = pe.query("rule show")

    def attempt(tried):
        control = Control.new()  # the last daemon's children may outlive it
        control.arm(tried, DEPTH if FULL else 1)
        daemon = spawn(pe, config, control.wrapper)
        ktap.wait_for(lambda: daemon.poll() is not None or STARTED.search(daemon.log()), "end", 120)
        daemon.confined_children()  # they allocate too
        failed = control.disarm()
        if daemon.poll() is None:
            ktap.wait_for(lambda: ready(pe), "ready daemon")
            ktap.equal(pe.query("rule show"), rules)
        else:
            assert daemon.returncode == 2 and NO_MEMORY.search(daemon.log()), \
                f"exit {daemon.returncode}\n{daemon.log()}"
        ktap.equal(routed(pe), {"198.51.100.0/24", "10.1.0.0/16"})
        return failed
    sweep(attempt, 20)


COMMANDS = ("rule add 10.1.2.128/25 via 2001:db8:3::/96",
            "rule add 10.2.0.0/24 eam 2001:db8:4::/120",
            "prefix add 2001:db8:7::/96 remote", "sid add 2001:db8:1:0:0:46::/96 locator-len 64",
            "prefix-list add out deny 10.0.0.0/8", "peer add 2001:db8:12::9 as 65009",
            "cache add ::1", "moa add 10.0.0.0/8 via 2001:db8:3::/96", "interface add core",
            "redistribute add protocol static")


@ktap.each(*MODES)
def in_commands(_, lasting):
    """A command takes effect, or changes nothing and works when it is repeated."""
    router = Router(lasting)
    pe = router.pe
    before = pe.query("config show")

    def attempt(command, tried):
        with router.failing(tried):
            done = pe.ctl(command, check=False)
        if done.returncode:
            router.expect_word(more=done.stderr)
            ktap.equal(pe.query("config show"), before, f'after "{command}", the configuration')
            pe.ctl(command)
        ktap.equal(len(pe.query("config show")), len(before) + 1, f'lines after "{command}"')
        router.expect_routes(command.split()[2:3] if command.startswith("rule") else [])
        pe.ctl(command.replace(" add ", " del "))
        return router.failed
    for command in COMMANDS:
        sweep(lambda tried: attempt(command, tried), 3)


@ktap.each(*MODES)
def in_bgp(_, lasting):
    """At worst a session ends. Once it is back, routes and the other peer have every rule."""
    router = Router(lasting)
    pe, blocks = router.pe, ["10.1.0.0/16", "10.2.3.128/25"]
    rules = [("2001:db8:3::/96", block) for block in [*blocks, "172.16.0.0/16"]]

    def converse():
        watcher, feed = router.session(WATCHER, 65003), router.session(FEED, 65002)
        feed.announce(rules)
        return watcher

    def hear(watcher):
        while not set(rules[:2]) <= set(watcher.table()):
            watcher.read_update()

    def heard(watcher):
        watcher.sock.settimeout(0.02)
        with contextlib.suppress(socket.timeout, AssertionError, ConnectionError):
            hear(watcher)
            return len(routed(pe)) == 3

    def attempt(tried):
        watcher = None
        with router.failing(tried), contextlib.suppress(AssertionError, ConnectionError):
            watcher = converse()
            router.wait(lambda: heard(watcher), "rules at the other peer")
        router.expect_word(unless=lambda: watcher and heard(watcher))
        for turn in range(2):
            pe.ctl("-batch -", input=f"peer reset {FEED}\npeer reset {WATCHER}")
            router.expect_routes([])
            ktap.equal(pe.query("status")["paths"], 2)
            if not turn:
                hear(converse())
                router.expect_routes(blocks)
        return router.failed
    sweep(attempt, 12)


@ktap.each(*MODES)
def in_rtr(_, lasting):
    """A response is taken whole or not at all, and the cache is asked again."""
    router = Router(lasting, "set mov valid-only\n")
    pe, listener = router.pe, rtr.Listener(router.pe, "::1")
    router.session(FEED, 65002).announce([(VIA, "10.1.0.0/16"), (VIA, "10.2.0.0/16")])
    response = rtr.response(rtr.moa(VIA, ["10.1.0.0/16"]), rtr.roa("2001:db8::/32", 96, 65002),
                            rtr.moa(VIA, ["10.2.0.0/15", "10.8.0.0/24"]))

    def answer():
        cache = listener.accept()
        cache.expect(rtr.RESET_QUERY)
        cache.send(response)

    def settled():
        shown, = pe.query("cache show")
        if shown["state"] == "established":
            return True
        router.pass_time()
        with contextlib.suppress(socket.timeout, ConnectionError, AssertionError):
            answer()

    def attempt(tried):
        listener.sock.settimeout(20)
        pe.ctl("cache add ::1")
        cache = listener.accept()
        cache.expect(rtr.RESET_QUERY)
        with router.failing(tried):
            cache.send(response)
            router.wait(lambda: len(routed(pe)) == 3, "routes")
        router.expect_word(unless=lambda: len(routed(pe)) == 3)
        assert pe.query("status")["moas"] in (0, 3)
        listener.sock.settimeout(0.02)
        ktap.wait_for(settled, "established cache")
        router.expect_routes(["10.1.0.0/16", "10.2.0.0/16"])
        pe.ctl("cache del ::1")
        router.expect_routes([])
        ktap.equal(pe.query("status")["moas"], 0)
        return router.failed
    sweep(attempt, 5)


@ktap.each(*MODES)
def in_following_the_kernel(_, lasting):
    router = Router(lasting, "redistribute add protocol static\ninterface add core hook tc\n")
    pe = router.pe

    def learnt():
        router.pass_time()
        return [rule["prefix"] for rule in pe.query("rule show source kernel")]

    def attempt(tried):
        with router.failing(tried):
            pe.ip("route add 10.5.0.0/16 dev core proto static\n"
                  "route add 2001:db8:5::/48 dev core\nlink del 4map6")
            router.wait(lambda: routed(pe), "routes")
        ktap.wait_for(lambda: learnt() == ["10.5.0.0/16"], "rule for the route")
        router.expect_routes([])
        pe.ip("route del 10.5.0.0/16\nroute del 2001:db8:5::/48")
        ktap.wait_for(lambda: not learnt(), "end to the rule")
        return router.failed
    sweep(attempt, 5)


net.main()
