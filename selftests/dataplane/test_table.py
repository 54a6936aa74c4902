#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The rule table through the daemon: its limits, and the kernel routes that follow it.

  pe, alone
"""
import ipaddress
import pathlib
import random
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

VIA = "via 2001:db8:2::/96"


def start(config=""):
    pe = net.Namespace("pe", router=True)
    return pe, pe.daemon(f"prefix add 2001:db8:1::/96\n{config}\n", sanitized=True)


def batch(pe, lines, **kwargs):
    return pe.ctl(f"-batch {net.scratch('batch', chr(10).join(lines))}", **kwargs)


def routed(pe):
    lines = pe.ip("route show proto 46").splitlines()
    return {ipaddress.ip_network(line.split()[0].replace("default", "0.0.0.0/0")) for line in lines}


@ktap.each(("max-rules", 100), ("table-size", 4))
def a_full_table_refuses_the_next_rule_and_keeps_the_rest(setting, value):
    pe, _ = start(f"set {setting} {value}")
    blocks = [f"{1 + n // 256}.{n % 256}.0.1/32" for n in range(3000)]
    done = batch(pe, [f"rule add {block} {VIA}" for block in blocks], check=False)
    kept = [rule["prefix"] for rule in pe.query("rule show")]
    ktap.equal(done.returncode, 2)
    assert f"rule {blocks[len(kept)]}: the table is full: {setting} is {value}" in done.stderr, done
    ktap.equal(kept, blocks[:len(kept)])
    ktap.equal(pe.query("status")["rules"], len(kept))
    assert len(kept) >= 100
    pe.ctl(f"rule del {blocks[0]}")
    pe.ctl(f"rule add {blocks[-1]} {VIA}")


def random_rules(pe, seed):
    """Add and delete at random. Gives the remote blocks that are left."""
    chance, rules, lines = random.Random(seed), {}, []
    for _ in range(3000):
        address = chance.getrandbits(32) & 0xc303c1c3
        block = ipaddress.ip_network((address, chance.randrange(33)), strict=False)
        if block in rules:
            del rules[block]
            lines.append(f"rule del {block}")
        else:
            rules[block] = chance.choice([VIA, VIA, "local"])
            lines.append(f"rule add {block} {rules[block]}")
    batch(pe, lines)
    ktap.equal(pe.query("status")["rules"], len(rules))
    return {block for block, target in rules.items() if target == VIA}


@ktap.test
def kernel_routes_follow_the_remote_rules():
    pe, _ = start()
    remote = random_rules(pe, 1)
    ktap.wait_for(lambda: pe.ctl("status", check=False).returncode == 0, "routes written")
    ktap.equal(routed(pe), remote)
    pe.ctl("set routes none")
    ktap.wait_for(lambda: not routed(pe), "removal of the routes")
    pe.ctl("set routes exact")
    ktap.wait_for(lambda: routed(pe) == remote, "return of the routes")


@ktap.each(("flushed", "route flush proto 46"), ("link-down", "link set 4map6 down"),
           ("link-deleted", "link del 4map6"))
def routes_come_back(_, damage):
    pe, _ = start()
    remote = random_rules(pe, 2)
    ktap.wait_for(lambda: routed(pe) == remote, "routes")
    pe.run("ip", *damage.split(), check=False)  # a flush complains that they return
    ktap.wait_for(lambda: routed(pe) == remote, "return of the routes")
    ktap.wait_for(lambda: "2001:db8:1::/96" in pe.run("ip", "-6", "route").stdout, "prefix's route")


@ktap.test
def a_new_daemon_keeps_commands_and_follows_its_file():
    pe, daemon = start(f"rule add 10.0.0.0/8 {VIA}\nprefix add 2001:db8:9::/96")
    pe.ctl("rule add 10.1.0.0/16 sid 2001:db8:2:0:0:47::/96")
    daemon.stop(signal.SIGKILL)
    pe.daemon(f"prefix add 2001:db8:1::/96\nrule add 10.2.0.0/16 {VIA}\n", sanitized=True)
    ktap.equal([(rule["prefix"], rule["via"], rule["mode"]) for rule in pe.query("rule show")],
               [("10.1.0.0/16", "2001:db8:2::47:0:0/96", "encap"),
                ("10.2.0.0/16", "2001:db8:2::/96", "any")])
    ktap.equal(sorted(map(str, routed(pe))), ["10.1.0.0/16", "10.2.0.0/16"])
    assert "2001:db8:9::" not in pe.run("ip", "-6", "route").stdout


@ktap.test
def a_new_daemon_finds_even_the_rules_that_longer_ones_hide():
    pe, daemon = start()
    remote = random_rules(pe, 3)
    before = pe.query("rule show")
    daemon.stop(signal.SIGKILL)
    pe.daemon("prefix add 2001:db8:1::/96\n", sanitized=True)
    ktap.equal(pe.query("rule show"), before)
    ktap.equal(routed(pe), remote)


net.main()
