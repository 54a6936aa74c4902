#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The YANG module m46, with none of the IETF's modules.

  4map6 yang import|export --- 4map6d
"""
import copy
import json
import os
import pathlib
import re
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

MODULE = pathlib.Path(__file__).resolve().parents[2] / "yang/m46.yang"
SECRET = "a \"quoted\" #secret"
CONFIG = """set asn 65001
set router-id 192.0.2.1
set hairpin off
prefix add 2001:db8:2::/96 mode encap
prefix add 2001:db8:1::/96 mode any
prefix add 2001:db8:7::/96 remote
sid add 2001:db8:1:0:0:46::/96 locator-len 64
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via 2001:db8:3::/96 mode translate
rule add 203.0.113.0/28 eam 2001:db8:4::/124 local
peer add 2001:db8:12::2 as 65002 family 4map6 family ipv6 passive hold-time 9
cache add ::1 port 3323 preference 5
"""
ROUTER = {
    "settings": {"asn": 65001, "router-id": "192.0.2.1", "hairpin": "off"},
    "prefix": [{"prefix": "2001:db8:2::/96", "mode": "encap"}, {"prefix": "2001:db8:1::/96"},
               {"prefix": "2001:db8:7::/96", "remote": [None]}],
    "sid": [{"sid": "2001:db8:1::46:0:0/96", "locator-len": 64}],
    "rule": [{"prefix": "192.0.2.0/24", "local": [None]},
             {"prefix": "198.51.100.0/24", "via": "2001:db8:3::/96", "mode": "translate"},
             {"prefix": "203.0.113.0/28", "eam": "2001:db8:4::/124", "local": [None]}],
    "peer": [{"address": "2001:db8:12::2", "as": 65002, "family": ["4map6", "ipv6"],
              "passive": [None], "hold-time": 9}],
    "cache": [{"address": "::1", "port": 3323, "preference": 5}],
}


def need_program():
    if not os.path.exists(net.program("4map6-yang")):
        raise ktap.Skip("4map6-yang is not built")


def started(config):
    need_program()
    os.environ.pop("M46_YANG_DIR", None)
    ns = net.Namespace("pe", router=True)
    ns.daemon(config)
    return ns


@ktap.shared
def configured():
    return started(CONFIG)


def load(ns, router, **kwargs):
    return ns.ctl("yang import -", sanitized=True, input=json.dumps({"m46:router": router}),
                  **kwargs)


def exported(ns, options=""):
    done = ns.ctl(f"yang export --module m46 {options}", sanitized=True)
    router = json.loads(done.stdout)["m46:router"]
    # This leaf-list is ordered by the system, and libyang 2 and 3 differ.
    for peer in router.get("peer", []):
        peer.get("family", []).sort()
    return router


def config(ns):
    return ns.ctl("config show").stdout


@ktap.test
def every_keyword_has_a_leaf_and_every_setting_its_default():
    ns = started("")
    tree = ns.run("yanglint", "-f", "tree", MODULE)
    ktap.equal(tree.stderr, "")
    nodes = dict(re.findall(r"^     \+--r[wo] ([\w-]+).*\n((?:     [| ] .*\n)*)",
                            tree.stdout, re.M))
    for name in ("prefix", "sid", "ce", "rule", "peer", "cache", "set"):
        leaves = set(re.findall(r"--rw ([\w-]+)", nodes["settings" if name == "set" else name]))
        text = ns.ctl("set help" if name == "set" else f"{name} add help").stdout
        keywords = set(re.findall(r"^  ([a-z][\w-]*) ", text, re.M)) - {"set"}
        assert keywords and keywords <= leaves, (name, keywords - leaves)
    ktap.equal(json.loads(ns.ctl("yang export").stdout).get("m46:router", {}), {})


@ktap.test
def the_manuals_example_is_taken():
    manual = (MODULE.parents[1] / "Documentation/yang.md").read_text()
    example, = re.findall(r'```json\n({"m46:router".*?)```', manual, re.S)
    configured().ctl("yang import --check -", input=example)


@ktap.test
def an_export_is_the_configuration_and_yanglint_accepts_it():
    ns = configured()
    ktap.equal(exported(ns), ROUTER)
    for options, kind in (("", "config"), ("--state", "data")):
        for form in ("json", "xml"):
            path = net.scratch(form, ns.ctl(f"yang export --format {form} {options}").stdout)
            ns.run("yanglint", "-t", kind, MODULE, path.rename(f"{path}.{form}"))
    state = exported(ns, "--state")
    ktap.equal((state["status"]["peers"], state["rule"][0]["state"],
                state["peer"][0]["paths-received"], state["cache"][0]["in-use"]),
               (1, "active", 0, False))


@ktap.test
def an_import_makes_the_configuration_and_can_take_it_away():
    ns = started("")
    load(ns, ROUTER)
    ktap.equal(config(ns), config(configured()))
    xml = ns.ctl("yang export --format xml").stdout
    ktap.equal(ns.ctl("yang import -", input=xml).stdout, "0 added, 0 changed, 0 removed\n")
    load(ns, dict(ROUTER, prefix=[ROUTER["prefix"][n] for n in (1, 0, 2)]))
    ktap.equal(ns.query("prefix show")[0]["prefix"], "2001:db8:1::/96")
    b4 = {"ce": {"prefix": "2001:db8::7/128", "ds-lite": [None]}}
    load(ns, b4)
    ktap.equal((exported(ns), ns.query("ce show")[0]["ipv6"]), (b4, "2001:db8::7"))
    load(ns, {})
    ktap.equal(config(ns), "")


@ktap.each(("range", "settings", {"mss-clamp": 70000}, "70000"),
           ("check", "settings", {"asn": 23456}, "AS_TRANS"),
           ("unknown", "settings", {"colour": 1}, "colour"),
           ("no target", "rule", [{"prefix": "10.0.0.0/8"}], "expected local, via"),
           ("by the daemon", "peer", [{"address": "2001:db8::5", "as": 1, "hold-time": 1}], "hold"),
           ("no password", "peer", [{"address": "2001:db8::5", "as": 1, "authentication": {}}],
            "expected a password"))
def one_bad_node_changes_nothing(_, node, value, why):
    ns = configured()
    before = config(ns)
    done = load(ns, {**ROUTER, "sid": [], node: value}, check=False)
    assert done.returncode == 2 and why in done.stderr, done
    ktap.equal(config(ns), before)


@ktap.test
def a_password_is_never_read_and_never_lost():
    ns, router = started(""), copy.deepcopy(ROUTER)
    peer = router["peer"][0]
    peer["authentication"] = {"password": SECRET}
    load(ns, router)
    ktap.equal(ns.query("peer show")[0]["password"], SECRET)
    assert "secret" not in ns.ctl("yang export --state").stdout
    ktap.equal(load(ns, router).stdout, "0 added, 0 changed, 0 removed\n")
    peer.update({"authentication": {}})
    ktap.equal(exported(ns), router)
    peer["hold-time"] = 30
    load(ns, router)
    ktap.equal([ns.query("peer show")[0][key] for key in ("password", "hold_time")], [SECRET, 30])
    done = load(ns, dict(router, peer=[dict(peer, authentication={"password": "secret" * 20})]),
                check=False)
    assert done.returncode == 2 and "secret" not in done.stderr, done
    del peer["authentication"]
    load(ns, router)
    assert "password" not in ns.query("peer show")[0]


if __name__ == "__main__":
    net.main()
