# SPDX-License-Identifier: GPL-2.0-or-later
"""One sanitized daemon, and a namespace from which scripted peers reach it."""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net  # noqa: E402

__all__ = ["bgp", "ktap", "net"]

HERE, OWN = "2001:db8:12::1", "2001:db8:1::/96"
VIA, BLOCK = "2001:db8:2::/96", "198.51.100.0/24"
IDENTITY = "set asn 65001\nset router-id 192.0.2.100\n"


def address(number):
    return f"2001:db8:12::{number}"


def passive(*numbers):
    """Peer N is AS 6500N, at address(N)."""
    return "".join(f"peer add {address(n)} as {65000 + n} passive\n" for n in numbers)


class Speaker:
    def __init__(self):
        self.ns, self.far = net.Namespace("pe", router=True), net.Namespace("far", router=True)
        net.cable(self.ns, "eth0", self.far, "eth0")
        self.ns.ip(f"addr add {HERE}/64 dev eth0\naddr add 10.0.12.1/24 dev eth0\n"
                   f"route add 2001:db8::/32 via {address(2)}")
        self.far.ip("".join(f"addr add {address(n)}/64 dev eth0\n" for n in (4, 3, 2)) +
                    "addr add 10.0.12.2/24 dev eth0")
        self.daemon = None

    def start(self, config, identity=IDENTITY, own=OWN):
        self.daemon = self.ns.daemon(f"{identity}prefix add {own}\n{config}", sanitized=True)
        return self

    def connect(self, number=2):
        return bgp.connect(self.far, HERE, source=address(number))

    def session(self, number=2, asn=None, **options):
        self.wait(number, lambda shown: shown["state"] != "established")
        return self.connect(number).establish(asn or 65000 + number, f"192.0.2.{number}", **options)

    def shown(self, number=2):
        return self.ns.query(f"peer show {address(number)}")[0]

    def wait(self, number, condition):
        ktap.wait_for(lambda: condition(self.shown(number)), f"expected state of peer {number}")

    def learnt(self):
        return {(rule["via"], rule["prefix"]) for rule in self.ns.query("rule show") or []
                if rule["source"] == "bgp"}

    def wait_learnt(self, rules):
        try:
            ktap.wait_for(lambda: self.learnt() == set(rules), "expected rules")
        except AssertionError:
            ktap.equal(self.learnt(), set(rules), "the learnt table")

    def wait_via(self, via, host="198.51.100.1"):
        ktap.wait_for(lambda: (self.ns.query(f"rule get {host}") or {}).get("via") == via,
                      f"rule via {via}")
