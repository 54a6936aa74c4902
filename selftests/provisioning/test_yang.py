#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""ietf-softwire-br (RFC 8676) through "4map6 yang import" and "export". yanglint is the judge.

  file --> 4map6 yang --> 4map6d, alone in a namespace
"""
import json
import os
import pathlib
import shutil
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

MODULES = net.SHARED / "spec" / "yang"
TOP = "ietf-softwire-br:br-instances"
BR = "2001:db8:ffff::1"
XML = f"""<?xml version="1.0"?>
<!-- <saved> by hand -->
<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
 <br-instances xmlns="urn:ietf:params:xml:ns:yang:ietf-softwire-br">
  <binding><bind-instance>
   <name>z\u00fcrich &amp; 1</name>
   <softwire-num-max>9</softwire-num-max>
   <softwire-payload-mtu>1460</softwire-payload-mtu>
   <softwire-path-mru>1500</softwire-path-mru>
   <binding-table><binding-entry>
    <binding-ipv6info>2001:DB8::1</binding-ipv6info>
    <binding-ipv4-addr>192.0.2.1</binding-ipv4-addr>
    <port-set><psid-len>8</psid-len><psid>52</psid></port-set>
    <br-ipv6-addr>{BR}</br-ipv6-addr>
   </binding-entry></binding-table>
  </bind-instance></binding>
 </br-instances>
</config>
"""


def entry(b4, address="192.0.2.1", psid=0, length=6, br=BR, **ports):
    return {"binding-ipv6info": b4, "binding-ipv4-addr": address,
            "port-set": {"psid-len": length, "psid": psid,
                         **{f"psid-{key}": value for key, value in ports.items()}},
            **({"br-ipv6-addr": br} if br else {})}


def table(*entries, name="north", more=None):
    return {TOP: {"binding": {"bind-instance": [{
        "name": name, "softwire-num-max": 200000, "softwire-payload-mtu": 1460,
        "softwire-path-mru": 1500, "binding-table": {"binding-entry": list(entries)},
        **(more or {})}]}}}


def algo(name, number, more=None, plane=("br-ipv6-addr", BR)):
    return {"name": name, plane[0]: plane[1], "ea-len": 16, "forwarding": True,
            "rule-ipv6-prefix": f"2001:db8:{number}00::/40",
            "rule-ipv4-prefix": f"198.18.{number}.0/24",
            "port-set": {"psid-len": 8, "psid": 0}, **(more or {})}


def algos(*instances):
    return {TOP: {"algorithm": {"algo-instance": list(instances)}}}


def ordered(data):
    """The lists of the model have no order; the first leaf of an entry is its key."""
    if isinstance(data, list):
        return {next(iter(item.values())): ordered(item) for item in data}
    if isinstance(data, dict):
        return {key: ordered(value) for key, value in data.items()}
    return data


def need_modules():
    if not MODULES.is_dir():
        raise ktap.Skip("the IETF's modules are not in ../shared/spec/yang")
    if not os.path.exists(net.program("4map6-yang")) or not shutil.which("yanglint"):
        raise ktap.Skip("needs libyang and yanglint")
    os.environ["M46_YANG_DIR"] = str(MODULES)


class Router:
    def __init__(self, config="", sanitized=True):
        need_modules()
        self.sanitized = sanitized
        self.ns = net.Namespace("br", router=True)
        self.daemon = self.ns.daemon(config + "\n")

    def load(self, data, options="", check=True):
        path = net.scratch("data", json.dumps(data) if isinstance(data, dict) else data)
        return self.ns.ctl(f"yang import {options} {path}", self.sanitized, check=check)

    def text(self, options=""):
        done = self.ns.ctl(f"yang export --module ietf-softwire-br {options}", self.sanitized)
        return done.stdout

    def export(self, options=""):
        return ordered(json.loads(self.text(options)))

    def lint(self, form, state=False):
        text = self.text(f"--format {form}" + " --state" * state)
        self.ns.run("yanglint", "-p", MODULES, "-t", "data" if state else "config", "-e",
                    *MODULES.glob("ietf-softwire-[bc][ro]*"), net.scratch(f"out.{form}", text))
        return text

    def config(self):
        return self.ns.ctl("config show").stdout.splitlines()

    def refuses(self, data, *words, options=""):
        before = self.config(), self.text()
        done = self.load(data, options, check=False)
        ktap.equal(done.returncode, 2, done.stderr)
        assert all(word in done.stderr for word in words), done.stderr
        ktap.equal((self.config(), self.text()), before, "the state after a refusal")


FULL = table(
    entry("2001:db8:100:500::/56", psid=5), entry("2001:db8:101::b4", psid=6, offset=0),
    entry("2001:db8:102::b4/128", "192.0.2.2", length=0, offset=6, br=None),
    entry("2001:db8:103::b4", "192.0.2.3", 1, offset=6),
    more={"binding-table-versioning": {"version": "7"}, "enable-hairpinning": False,
          "icmp-policy": {"icmpv4-errors": {"allow-incoming-icmpv4": False,
                                            "generate-icmpv4-errors": True},
                          "icmpv6-errors": {"generate-icmpv6-errors": False,
                                            "icmpv6-rate": 50}}})


@ktap.test
def a_binding_table_takes_effect_and_comes_back():
    router = Router()
    router.load(FULL)
    for line in ("set hairpin off", "set softwire-errors icmpv4", "set softwire-icmp off",
                 "set icmp-rate 50", "set max-bindings 200000", "set softwire-mtu 1460"):
        assert line in router.config(), router.config()
    ktap.equal(router.ns.query("binding get 192.0.2.1 port 5200")["b4"], "2001:db8:100:500::/56")
    ktap.equal(router.export(), ordered(FULL))
    ktap.equal(router.load(FULL).stdout, "0 added, 0 changed, 0 removed\n")
    other = Router()
    other.load(router.lint("xml"))
    ktap.equal(other.export(), ordered(FULL))
    state = json.loads(router.lint("json", state=True))[TOP]["binding"]["bind-instance"][0]
    ktap.equal(state["traffic-stat"]["active-softwire-num"], 4)
    router.ns.ctl("down")
    router.daemon.wait(20)
    router.ns.daemon("\n")
    ktap.equal(router.export(), {}, "what is left after down")


@ktap.test
def map_rules_take_effect_and_come_back():
    router = Router()
    dmr = ("dmr-ipv6-prefix", "2001:db8:fffe::/64")
    data = algos(algo("e", 1, {"algo-versioning": {"version": "3"}, "enable": True}),
                 algo("t", 2, {"port-set": {"psid-offset": 4, "psid-len": 8, "psid": 9}}, dmr),
                 algo("off", 3, {"enable": False}),
                 algo("one", 4, {"ea-len": 8, "port-set": {"psid-len": 4, "psid": 3}}))
    router.load(data)
    rules = {rule["prefix"]: rule for rule in router.ns.query("rule show")}
    ktap.equal({block: rule["mode"] for block, rule in rules.items()},
               {"198.18.1.0/24": "encap", "198.18.2.0/24": "translate", "198.18.4.0/24": "encap"})
    ktap.equal((rules["198.18.2.0/24"]["psid_offset"], rules["198.18.4.0/24"]["psid"]), (4, 3))
    ktap.equal(router.export(), ordered(data))
    router.lint("xml", state=True)
    router.load(algos({"name": "e", dmr[0]: dmr[1]}), "--merge")
    ktap.equal(router.ns.query("rule get 198.18.1.1")["mode"], "translate")
    data = algos(algo("t", 2, plane=("dmr-ipv6-prefix", "2001:db8:fffd::/64")))
    router.load(data)
    ktap.equal(router.export(), ordered(data))
    ktap.equal([row["prefix"] for row in router.ns.query("prefix show")], ["2001:db8:fffd::/64"])


@ktap.test
def what_commands_made_is_exported():
    router = Router(f"""set br-address {BR}
                        binding add 192.0.2.1 psid 5 psid-len 6 b4 2001:db8::5
                        rule add 198.18.1.0/24 map 2001:db8:100::/40 ea-len 16 mode encap""")
    assert "MAP rules are left out" in router.ns.ctl("yang export").stderr
    router.lint("json")
    rule = algo("198.18.1.0/24", 1, {"port-set": {"psid-offset": 6, "psid-len": 8, "psid": 0}})
    ktap.equal(router.export("--br-type algorithm"), ordered(algos(rule)))
    before = router.config()
    router.load(router.ns.ctl("yang export").stdout)
    ktap.equal(router.config(), before, "the configuration after importing its export")
    router.ns.ctl("binding add 192.0.2.1 psid 6 psid-len 6 b4 2001:db8::6")
    router.ns.ctl("set hairpin off")
    instance = router.export()[TOP]["binding"]["bind-instance"]["lw4o6"]
    ktap.equal(instance["binding-table"]["binding-entry"],
               ordered([entry(f"2001:db8::{n}", psid=n, offset=0) for n in (5, 6)]))
    ktap.equal(instance["enable-hairpinning"], False)
    router.ns.ctl("binding add 192.0.2.2 b4 2001:db8::6")
    assert "bindings left out: 1" in router.ns.ctl("yang export").stderr


@ktap.test
def replace_removes_and_merge_does_not():
    router = Router("prefix add 2001:db8:1::/96\nrule add 0.0.0.0/0 local")
    one, two, three = (entry(f"2001:db8::{n}", psid=n) for n in (1, 2, 3))
    router.load(table(one, two))
    router.load(table(three), "--merge")
    ktap.equal(router.export(), ordered(table(one, two, three)))
    moved = entry("2001:db8::9", psid=1)
    ktap.equal(router.load(table(moved, two)).stdout, "0 added, 1 changed, 1 removed\n")
    ktap.equal(router.export(), ordered(table(moved, two)))
    router.load({TOP: {}})
    ktap.equal(router.config(), ["prefix add 2001:db8:1::/96 mode any", "rule add 0.0.0.0/0 local"])


@ktap.test
def a_refusal_names_its_node_and_changes_nothing():
    router = Router("prefix add 2001:db8:1::/96")
    router.load(FULL)
    good = entry("2001:db8::1", psid=5)
    many = [entry(f"2001:db8:1::{n + 1:x}", f"198.18.0.{n // 64}", n % 64) for n in range(2500)]
    # The later of two entries is blamed. libyang 3 sorts them, so this one is last either way.
    router.refuses(table(good, *many, entry("2001:db8:2::bad", "198.18.0.3", 1, 4)),
                   "2001:db8:2::bad", "psid-len 6")
    router.refuses(table(good, entry("2001:db8::2", psid=5)), "2001:db8::1'", "2001:db8::2'")
    router.refuses(table(entry("2001:db8::1", psid=64)), "port-set/psid")
    router.refuses(table(entry("2001:db8::1", "192.0.2.256")), "binding-ipv4-addr")
    router.refuses(table(good, good), "twice", options="--merge")
    router.refuses(table(good, name="south"), "south", "one binding table", options="--merge")
    router.refuses(table(good, many[0], more={"softwire-num-max": 1}), "softwire-num-max")
    router.refuses(table(good, more={"softwire-payload-mtu": 500}), "softwire-payload-mtu")
    router.refuses(table(good, more={"colour": 1}), "colour")
    router.refuses(table(good, more={"icmp-policy": {"icmpv4-errors": {"icmpv4-rate": 5}}}),
                   "icmpv4-rate")
    router.refuses(algos(algo("a", 1, {"ea-len": 12})), "psid-len")
    router.refuses(algos(algo("a", 1), algo("b", 2, plane=("br-ipv6-addr", "2001:db8::7"))),
                   "br-ipv6-addr")
    router.refuses(algos(algo("a", 1, plane=("dmr-ipv6-prefix", "2001:db8:2::/64"))),
                   "dmr-ipv6-prefix", "2001:db8:1::/96")
    for text, why in (("", "empty"), ("set asn 1", "JSON"), ("{}{}", "more text"),
                      (json.dumps(FULL)[:-9], "data"), (XML[:-30], "data")):
        router.refuses(text, why)


@ktap.test
def undoing_restores_the_order_of_prefixes():
    router = Router("""prefix add 2001:db8:1::/96
                       prefix add 2001:db8:2::/96
                       rule add 198.18.2.0/24 local""")
    router.load(algos(algo("a", 1, plane=("dmr-ipv6-prefix", "2001:db8:1::/96"))))
    other = ("dmr-ipv6-prefix", "2001:db8:3::/96")
    router.refuses(algos(algo("a", 1, plane=other), algo("b", 2, plane=other)),
                   "name='b'", "same rule")
    taken = {"rule-ipv6-prefix": "2001:db8:100::/40"}
    router.refuses(algos(algo("a", 1, plane=other), algo("c", 3, taken, other)),
                   "name='c'", "2001:db8:100::/40")


@ktap.test
def files_are_read_however_they_were_saved():
    router = Router()
    data = table(entry("2001:db8::1", psid=52, length=8), name="z\u00fcrich & 1",
                 more={"softwire-num-max": 9})
    for text in (XML, json.dumps(data, indent=1, ensure_ascii=False)):
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
            router.load(text.replace("\n", "\r\n").encode(encoding))
            ktap.equal(router.export(), ordered(data), encoding)
    router.refuses(XML.encode("cp1252"), "line 6 is not UTF-8")
    data = table(entry("2001:db8::1"), name="\U00020bb7 \\ud842\\udfb7 \\\U0010fffd")
    router.load(json.dumps(data))
    ktap.equal(router.export(), ordered(data), "a name with surrogate pairs")


@ktap.test
def missing_modules_are_named():
    need_modules()
    folder = net.scratch("modules")
    shutil.copytree(MODULES, folder, ignore=shutil.ignore_patterns("*-common*"))
    ns = net.Namespace("empty")
    done = ns.ctl(f"yang export --modules {folder}", check=False)
    ktap.equal(done.returncode, 2)
    assert "modules ietf-softwire-common: get them from https://" in done.stderr, done.stderr
    ns.ctl("yang import --check -", input=XML)
    ktap.equal(ns.ctl("yang import", check=False).returncode, 1)


@ktap.test
def a_hundred_thousand_bindings():
    router = Router(sanitized=False)
    data = table(*(entry(f"2001:db8:{(n >> 12) + 1:x}:{n % 4096 + 1:x}::b4",
                         f"198.18.{n >> 14}.{n >> 6 & 255}", n & 63) for n in range(100000)))
    start = time.monotonic()
    router.load(data)
    loaded = time.monotonic()
    text = router.lint("json")
    ktap.note(f"import {loaded - start:.1f} s, export and lint {time.monotonic() - loaded:.1f} s")
    ktap.equal(router.ns.query("status")["bindings"], 100000)
    assert ordered(json.loads(text)) == ordered(data), "the export differs"
    assert all(path.stat().st_size < 4096 for path in pathlib.Path("/run/4map6").glob("*.yang"))


net.main()
