#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Generated packets, valid and damaged, through each hook and through the core.

  h1 ------------- pe1 ------------- core
         lan: IPv4     core: IPv6        both by BPF_PROG_TEST_RUN

A hook passes a packet up untouched, or does with it what the core does. M46_PACKETS
is the number for each hook, shared among the configurations. M46_SEED picks others.
"split" is XDP with frames whose first buffer ends at any place in the headers.
"""
import collections
import functools
import os
import pathlib
import re
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology  # noqa: E402

PACKETS = int(os.environ.get("M46_PACKETS", 300_000))
SEED = int(os.environ.get("M46_SEED", 46))
HOOKS = ("xdp", "split", "tc", "vif")
# The hook that each one attaches, and the counters that it moves.
ATTACHED = {"split": "xdp", "vif": None}

RULES = """
rule add 11.0.0.0/8 local
rule add 12.1.0.0/16 local
rule add 10.1.0.0/16 local
rule add 20.1.2.128/25 local
rule add 20.0.0.0/8 via 2001:db9::/32
rule add 20.1.0.0/16 via 2001:dba:100::/40 mode encap
rule add 20.1.2.0/24 via 2001:db8:3::/48 mode translate
rule add 21.0.0.0/12 via 2001:db8:4:100::/56
rule add 22.0.0.1/32 via 2001:db8:5::/64 mode encap
rule add 198.51.100.0/24 via 2001:db8:2::/96
"""
SIDS = """
rule add 23.0.0.0/8 sid 2001:db8:6::46:0:0/96
rule add 24.0.0.0/8 sid 2001:db8:7:1::/64
rule add 25.0.0.0/8 sid 2001:db8:8:20::/59
"""
# More lengths than a BPF program searches.
EAMS = "".join(f"rule add {30 + n}.0.0.0/{len4} eam 2001:db8:e{n:x}::/{len6}{' local' * local}\n"
               for n, (len4, len6, local) in enumerate((
                   (32, 128, 0), (24, 120, 0), (24, 120, 1), (16, 112, 1), (20, 100, 0),
                   (17, 62, 0), (28, 77, 1), (8, 65, 0))))

MAPS = """
rule add 40.0.0.0/24 map 2001:dc0::/40 ea-len 16 mode encap
rule add 41.0.0.0/16 map 2001:dc1::/40 ea-len 20 psid-offset 0 mode translate
rule add 42.0.0.0/16 map 2001:dc2::/40 ea-len 12 mode translate iid draft-03
rule add 43.0.0.0/24 map 2001:dc3::/72 ea-len 8 mode encap
rule add 44.0.0.1/32 map 2001:dc4::/56 ea-len 0 psid-len 1 psid 1 mode encap
rule add 45.0.0.0/24 br 2001:dc5::1
"""

CONFIGS = {
    "defaults": "prefix add 2001:db8:1::/96",
    "strict": """prefix add 2001:dbb:100::/40
                 prefix add 2001:db8:1::/64 mode translate
                 prefix add 2001:dbc::/32 mode encap
                 set source-check strict
                 set prefer encap
                 set udp-zero-checksum drop""",
    "unchecked": """prefix add 2001:db8:1::/48
                    prefix add 2001:db8:9:100::/56
                    set source-check off
                    set mss-clamp 1200
                    set ipv6-min-mtu 1500
                    set udp-zero-checksum keep""",
    "sids": f"""sid add 2001:db8:1::46:0:0/96 locator-len 64
                sid add 2001:db8:9:40::/59 locator-len 48
                set mss-clamp 536 {SIDS}""",
    "eams": f"prefix add 2001:db8:1::/96 {SIDS}{EAMS}",
    "well-known": "prefix add 64:ff9b::/96",
    "relay": f"prefix add 2001:db8:1::/64\nset br-address 2001:db8:1::1 {MAPS}",
}

# The least share of its packets, so that a hook cannot agree by passing everything up.
CONVERSIONS = dict.fromkeys(("translated-4to6", "translated-6to4", "encapsulated",
                             "decapsulated"), 0.005)
DROPS = dict.fromkeys((f"drop-{why}" for why in (
    "not-local", "source-unknown", "source-strict", "inner-mismatch", "mode", "illegal-address",
    "well-known-prefix", "ecn")), 0.0005) | {"drop-spoofed-port": 0.0001}
KINDS = dict.fromkeys((f"kind-{kind}" for kind in (
    "fragment4", "fragment6", "no-checksum4", "no-checksum6", "tunnel-options")), 0.0005)


def program_id(pe, hook):
    if hook == "xdp":
        return pe.link("lan")["xdp"]["prog"]["id"]
    shown = pe.run("tc", "filter", "show", "dev", "lan" if hook else "4map6", "ingress").stdout
    return re.search(r"\bid (\d+)", shown)[1]


def start(hook, config):
    site, = topology.Network(hook=hook, sites=1).sites
    # A test run sends nothing, so no reply would keep the neighbours fresh.
    for dev, hop, peer in (("lan", site.host_address, site.host.link("eth0")),
                           ("core", site.next_hop, site.core.link(site.core_dev))):
        site.pe.ip(f"neigh replace {hop} dev {dev} nud permanent lladdr {peer['address']}\n"
                   f"route add default via {hop}")
    site.pe.ip(f"route add 20.1.2.128/25 via {site.host_address}")
    site.start(RULES + config)
    for prefix in re.findall(r"eam (\S+) local", config):
        site.pe.ip(f"route replace {prefix} dev 4map6")
    ktap.wait_for(lambda: not site.pe.query("status")["routes_pending"], "kernel routes")
    return site


def total(seen):
    return sum(number for why, number in seen.items() if why not in KINDS)


@functools.cache
def outcomes(hook, name):
    seed, count = SEED * 100 + list(CONFIGS).index(name), -(-PACKETS // len(CONFIGS))
    release = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
    if hook == "split" and release < (6, 18):
        raise ktap.Skip("a test run splits frames only from Linux 6.18")
    attached = ATTACHED.get(hook, hook)
    site = start(attached, CONFIGS[name] + ("" if attached else "\nset slow-path tun"))
    lines = site.pe.run(net.program("selftests/differential/compare_tool"), hook,
                        program_id(site.pe, attached), "lan", "core", site.network.mtu, seed, count,
                        timeout=280).stdout.splitlines()
    seen = collections.Counter({why: int(number) for why, number in map(str.split, lines)})
    ktap.equal(total(seen), count, "the number of packets")
    counters = site.pe.query("stats")[attached or "vif"]
    for why in CONVERSIONS:
        ktap.equal(counters.get(why.replace("-", "_"), 0), seen[why], f"the counter {why}")
    return seen


def require(seen, shares):
    for why, share in shares.items():
        assert seen[why] >= int(share * total(seen)), f"too few {why} in {seen}"


@ktap.each(*((f"{hook}-{name}", hook, name) for hook in HOOKS for name in CONFIGS))
def hook_agrees_with_core(_, hook, name):
    require(outcomes(hook, name), CONVERSIONS)


@ktap.each(*HOOKS)
def every_outcome_was_compared(hook):
    seen = sum((outcomes(hook, name) for name in CONFIGS), collections.Counter())
    ktap.note(", ".join(f"{number} {why}" for why, number in seen.most_common()))
    require(seen, DROPS | KINDS | dict.fromkeys(CONVERSIONS, 0.05))


net.main()
