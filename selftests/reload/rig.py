# SPDX-License-Identifier: GPL-2.0-or-later
"""A daemon whose file the test rewrites, and a file with every kind of object."""
import json

from lib import ktap, net

EVERYTHING = """set asn 65001
set router-id 192.0.2.1
set slow-path tun
set prefer encap
set icmp-source 192.0.2.254
prefix add 2001:db8:a::/96 mode translate
prefix add 2001:db8:1::/96 mode any
prefix add 2001:db8:7::/96 remote
sid add 2001:db8:1:1:0:46::/96 locator-len 64
ce add 2001:db8:ce::/56 lw4o6 100.64.1.1 psid-offset 6 psid-len 8 psid 52 nat on
rule add 10.0.0.0/24 eam 2001:db8:e::/120 local
rule add 10.0.1.0/24 eam 2001:db8:f::/120
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via 2001:db8:b::/96 mode encap
rule add 203.0.113.0/24 sid 2001:db8:2::47:0:0/96
aftr-allow add 2001:db8::/40
aftr add 2001:db8:af::1 pool 100.64.2.16/28 subscriber-mask 48 move-interval 60\
 max-subscribers 9 max-connections 99 idle-timeout 600
binding add 100.64.0.1 psid 5 psid-len 6 psid-offset 0 b4 2001:db8:b4::/56
mprefix add ff3e::db8:0:0/96 unicast 2001:db8:64::/96
redistribute add table 100 protocol static
prefix-list add in permit 10.0.0.0/8 ge 16 le 24 local-pref 200
prefix-list add out deny 10.9.0.0/16
peer add 2001:db8:c::2 as 65002 family 4map6 family ipv6 passive port 1790 source 2001:db8:c::1\
 hold-time 30 import in export out local-pref 50 max-prefixes 9 ttl-security 1\
 graceful-restart off
peer add 2001:db8:c::3 as 65001 family srv6 reflector-client
cache add ::1 port 8323
cache add ::1 port 8324 preference 7
moa add 10.0.0.0/8 filter
moa add 10.0.0.0/8 via 2001:db8:b::/96
interface add "a#b" hook tc
metrics add ::1 port 9100
"""


class Router:
    def __init__(self, config, ns=None, sanitized=True, file=None):
        self.ns, self.sanitized = ns or namespace(), sanitized
        self.file = file or net.scratch("pe.conf")
        self.write(config)
        self.start()

    def write(self, config):
        self.file.write_bytes(config.encode() if isinstance(config, str) else config)

    def start(self):
        self.daemon = self.ns.spawn(net.program("4map6d", self.sanitized), "-c", self.file)
        self.settle()

    def settle(self):
        def ready():
            assert self.daemon.poll() is None, self.daemon.log()
            return not self.ns.ctl("status", check=False).returncode
        ktap.wait_for(ready, "ready daemon", 120)

    def reload(self, config):
        """What changed, as {object: (added, changed, removed)}."""
        self.write(config)
        changes = json.loads(self.ns.ctl("-j config reload", timeout=600).stdout)
        return {one["object"]: (one["added"], one["changed"], one["removed"]) for one in changes}

    def refused(self, config):
        """The lines of the refusal, which must have left all as it was."""
        before = self.state()
        self.write(config)
        done = self.ns.ctl("config reload", check=False)
        ktap.equal((done.returncode, done.stdout), (2, ""))
        ktap.equal(self.state(), before)
        return done.stderr.splitlines()

    def config(self):
        return self.ns.ctl("config show").stdout

    def state(self):
        """The configuration, in order where that matters, the rules and the kernel's routes."""
        self.settle()
        lines = self.config().splitlines()
        routes = self.ns.ip("route show table all proto 46").splitlines()
        routes += self.ns.run("ip", "-6", "route", "show", "proto", "46").stdout.splitlines()
        return ([line for line in lines if line.startswith(("prefix ", "sid "))], sorted(lines),
                self.ns.query("rule show"), self.ns.query("status")["rules"], sorted(routes))

    def checker(self):
        """The id of the process that checks the daemon's file."""
        return self.daemon.confined_children()["4map6-check"]


def namespace():
    ns = net.Namespace("pe", router=True)
    ns.run("ip", "link", "add", "a#b", "up", "type", "veth", "peer", "name", "other")
    return ns


def edit(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text, old
        text = text.replace(old, new)
    return text


def site_router(site, config, sanitized=False):
    """Run a site's PE from a file that can be rewritten."""
    router = Router(site.base_config() + config, site.pe, sanitized)
    for neighbour in (site.host_address, site.next_hop):
        site.pe.run("ping", "-c1", "-w20", neighbour)
    return router
