#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""ietf-softwire-ce, on the network of softwire/access.py.

  h1 --- ce1 --- access --- relay --- server
"""
import json
import os
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, traffic  # noqa: E402
from softwire import access  # noqa: E402

TREE = pathlib.Path(__file__).resolve().parents[2]
MODULES = pathlib.Path(os.environ.get("M46_YANG_DIR") or TREE.parent / "shared/spec/yang")
TOP, IETF = "ietf-interfaces:interfaces", "ietf-softwire-ce:"
USER = "2001:db8:12:3400::/56"
RULE = {"name": "basic", "ea-len": 16, "rule-ipv6-prefix": access.RULE_PREFIX,
        "rule-ipv4-prefix": access.BLOCK, "forwarding": False}
ENCAP = dict(RULE, **{"br-ipv6-addr": access.RELAY})
OTHER = {"name": "mesh", "ea-len": 12, "rule-ipv6-prefix": "2001:db8:100::/40",
         "rule-ipv4-prefix": "203.0.113.0/24", "forwarding": True}
LWB4 = {IETF + "binding-ipv6info": USER, IETF + "br-ipv6-addr": access.RELAY}
PORTS = {"m46-ce:ipv4-addr": access.SHARED, "m46-ce:psid-len": 8, "m46-ce:psid": 52}


def interface(*parts):
    node = {"name": "soft", "type": "m46-ce:softwire"}
    for part in parts:
        node.update(part)
    return node


def rules(*instances, prefix=USER):
    return {IETF + "algo-instances": {"algo-instance": list(instances)},
            **({"m46-ce:end-user-prefix": prefix} if prefix else {})}


CES = {"map-e": interface(rules(ENCAP, OTHER), {IETF + "softwire-payload-mtu": 1400}),
       "map-t": interface(rules({**RULE, "dmr-ipv6-prefix": access.DMR, "forwarding": True})),
       "lw4o6": interface(LWB4, PORTS, {IETF + "softwire-path-mru": 1500})}


def need_modules():
    if not os.path.exists(net.program("4map6-yang")) or not MODULES.is_dir():
        raise ktap.Skip("needs 4map6-yang and the IETF's modules")


def load(ns, *interfaces, **kwargs):
    return ns.ctl(f"yang import --modules {MODULES} -", sanitized=True,
                  input=json.dumps({TOP: {"interface": interfaces}}), **kwargs)


def export(ns, options=""):
    return ns.ctl(f"yang export --modules {MODULES} {options}", sanitized=True).stdout


def exports_only(ns, node):
    ktap.equal(json.loads(export(ns)), {TOP: {"interface": [node]}})


@ktap.shared
def shared_router():
    ns = net.Namespace("ce", router=True)
    ns.daemon("")
    return ns


def alone():
    need_modules()
    ktap.defer(load, shared_router())
    return shared_router()


@ktap.each(*CES)
def an_imported_ce_carries_traffic(mechanism):
    need_modules()
    network = access.Network(mechanism)
    network.relay.start()
    ce = network.ces[0]
    ce.start("\n")
    load(ce.ns, CES[mechanism])
    ktap.wait_for(lambda: "4map6" in ce.ns.ip("route show default"), "default route")
    ktap.equal(traffic.tcp(ce.host, network.server, access.SERVER, 10000), access.SHARED)
    exports_only(ce.ns, CES[mechanism])
    ktap.equal(ce.ns.ctl(f"yang import --modules {MODULES} -", input=export(ce.ns, "--xml")).stdout,
               "0 added, 0 changed, 0 removed\n")
    state = export(ce.ns, "--state")
    shown, = json.loads(state)[TOP]["interface"]
    assert shown["oper-status"] == "up" and int(shown["statistics"][IETF + "sent-ipv6-packets"])
    path = net.scratch("json", state)
    ce.ns.run("yanglint", "-p", MODULES, "-t", "data", "-F", "ietf-interfaces:",
              "-F", "ietf-softwire-ce:*", "-F", "ietf-softwire-common:*",
              *(next(MODULES.glob(name + "*.yang"))
                for name in ("ietf-interfaces", "iana-tunnel-type", "ietf-softwire-common",
                             "ietf-softwire-ce")),
              *TREE.glob("yang/*.yang"), path.rename(f"{path}.json"))
    if mechanism == "map-e":
        ktap.wait_for(lambda: ce.ns.query("ce show")[0]["mss"] == 1360, "MSS for an MTU of 1400")
    load(ce.ns)
    ktap.equal(ce.ns.ctl("config show").stdout, "")


@ktap.test
def the_ietfs_leaves_alone_are_recorded_until_there_is_an_address():
    ns, node = alone(), interface(LWB4, {"type": "iana-tunnel-type:aplusp"})
    assert "until it has m46-ce:ipv4-addr" in load(ns, node).stderr
    exports_only(ns, node)
    ktap.equal(ns.query("ce show"), [])
    load(ns, {**node, **PORTS})
    ktap.equal(ns.query("ce show")[0]["ports"], ["13312-13567"])
    load(ns, {**node, IETF + "br-ipv6-addr": "2001:db8::99"})
    exports_only(ns, {**node, **PORTS, IETF + "br-ipv6-addr": "2001:db8::99"})
    load(ns, {**node, **PORTS, "enabled": False})
    exports_only(ns, {**node, **PORTS, "enabled": False})
    ktap.equal(ns.ctl("config show").stdout, "")


@ktap.test
def a_prefix_comes_from_the_running_ce_or_a_lone_rule():
    ns = alone()
    ns.ctl(f"ce add {USER} map 2001:db8::/40 block 198.51.100.0/24 ea-len 16 mode encap")
    load(ns, interface(rules(ENCAP, prefix=None)))
    exports_only(ns, interface(rules(ENCAP)))
    ktap.equal(ns.query("ce show")[0]["ipv4"], access.SHARED)
    lone = interface(rules({**ENCAP, "ea-len": 0, "rule-ipv6-prefix": "2001:db8:7::/56",
                            "rule-ipv4-prefix": "192.0.2.7/32"}, prefix=None))
    load(ns, lone)
    exports_only(ns, lone)
    ktap.equal(ns.query("ce show")[0]["ipv6"], "2001:db8:7::c000:207:0")


@ktap.test
def a_ce_that_commands_made_is_shown():
    ns = alone()
    ns.ctl(f"ce add {USER} lw4o6 {access.SHARED} psid 52 psid-len 8")
    ns.ctl(f"rule add 0.0.0.0/0 br {access.RELAY}")
    exports_only(ns, interface(LWB4, PORTS, {"name": "4map6"}))


@ktap.each("binding add 192.0.2.1 b4 2001:db8::b4",
           "rule add 192.0.2.0/24 map 2001:db8::/40 ea-len 16 mode encap")
def our_module_has_what_a_border_relays_lacks(line):
    need_modules()
    first, second = (net.Namespace(name, router=True) for name in ("first", "second"))
    first.daemon(f"set br-address {access.RELAY}\nset hairpin off\nset mss-clamp 1300\n{line}\n"
                 "rule add 203.0.113.0/24 map 2001:db8:100::/40 ea-len 8 mode encap iid draft-03\n")
    second.daemon("")
    text = export(first)
    ours = json.loads(text)["m46:router"]
    ktap.equal(set(ours["settings"]), {"mss-clamp", "br-address" if "b4" in line else "hairpin"})
    ktap.equal([rule["prefix"] for rule in ours["rule"]], ["203.0.113.0/24"])
    second.ctl(f"yang import --modules {MODULES} -", input=text)
    ktap.equal(export(second), text)


@ktap.each(("outside", [interface(rules(ENCAP, prefix="2001:db9::/56"))], "no enabled rule holds"),
           ("no relay", [interface(rules(RULE))], "needs a br-ipv6-addr"),
           ("two relays", [interface(rules(ENCAP, {**OTHER, "br-ipv6-addr": "2001:db8::2"}))],
            "one border relay"),
           ("psid", [interface(LWB4, PORTS, {"m46-ce:psid": 256})], "psid does not fit"),
           ("two", [CES["lw4o6"], dict(CES["lw4o6"], name="b")], "has one CE"),
           ("type", [{"name": "eth0", "type": "iana-if-type:ethernetCsmacd"}], "expected the type"))
def a_bad_interface_changes_nothing(_, interfaces, why):
    ns = alone()
    load(ns, CES["map-t"])
    done = load(ns, *interfaces, check=False)
    assert done.returncode == 2 and why in done.stderr, done
    exports_only(ns, CES["map-t"])


if __name__ == "__main__":
    net.main()
