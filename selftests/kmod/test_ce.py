#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The module's CE, by itself and under daemons that come and go.

  [ ce ]
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import rig  # noqa: E402
from lib import ktap, net  # noqa: E402

LINE = "2001:db8:12:3400::/56 map 2001:db8::/40 block 192.0.2.0/24 ea-len 16 mode encap"


@ktap.test
def it_derives_and_daemons_adopt_it():
    ns = rig.add_link(net.Namespace("ce", router=True))
    done = ns.ctl(f"ce add {LINE}", check=False)
    assert done.returncode == 2 and "nat off" in done.stderr, done
    ns.ctl(f"ce add {LINE} nat off")
    shown, = ns.query("ce show")
    ktap.equal((shown["ipv4"], shown["psid"], shown["ipv6"], shown["ports"][-1]),
               ("192.0.2.18", 0x34, "2001:db8:12:3400:0:c000:212:34", "64720-64723"))
    daemon = ns.daemon("set slow-path module")
    # Until the daemon listens it is the module that answers, and that reports no MSS.
    ktap.wait_for(lambda: any("mss" in one for one in ns.query("ce show") or ()), "daemon", 120)
    ktap.equal(ns.query("ce show")[0]["ipv6"], shown["ipv6"])
    ns.ctl(f"ce replace {LINE.replace(':3400:', ':3500:')}")
    daemon.stop()
    ktap.equal([(one["psid"], one["nat"]) for one in ns.query("ce show")], [(0x35, "on")])
    assert "numgen" in ns.run("nft", "list ruleset").stdout
    ns.ctl("ce del")
    ktap.equal(ns.query("ce show"), [])
    ns.ctl("down")
    ktap.equal(ns.run("nft", "list ruleset").stdout, "")


rig.main()
