#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""doctor with the module, and with VLANs. It runs in a guest.

  [ pe ] lan --- lan-end, core --- core-end        both ends of each veth are its own
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from diagnosis.rig import find, findings, gone, mend  # noqa: E402
from kmod import rig  # noqa: E402
from lib import ktap, net  # noqa: E402

RULES = ("prefix add 2001:db8:1::/96\nsid add 2001:db8:1:0:0:46::/96 locator-len 64\n"
         "rule add 192.0.2.0/24 local\nrule add 198.51.100.0/24 via 2001:db8:2::/96\n")


def router():
    pe = net.Namespace("pe", router=True)
    pe.ip("link add lan up type veth peer name lan-end\nlink set lan-end up\n"
          "link add core up mtu 1540 type veth peer name core-end\nlink set core-end up\n"
          "addr add 192.0.2.1/24 dev lan\nroute add 2001:db8::/32 via fe80::2 dev core")
    return pe


@ktap.test
def the_module_alone_is_led_to_health():
    pe = router()
    rig.load()
    pe.ip("link add 4map6 type 4map6")
    rig.batch(pe, RULES)
    mend(pe, "problem", "link-down", "4map6")
    found = findings(pe)
    ktap.equal([(one["check"], one["subject"]) for one in found], [
        ("own-route", "2001:db8:1::/96"), ("own-route", "2001:db8:1::46:0:0/95"),
        ("block-route", "198.51.100.0/24")])
    pe.sh("\n".join(one["fix"] for one in found))
    pe.ctl("doctor strict")
    pe.sysctl({"ipv4.conf.4map6.rp_filter": 2})
    mend(pe, "warning", "rp-filter", "4map6")


@ktap.test
def a_late_module_stripped_tags_and_a_daemon_that_ends():
    pe = router()
    rig.load()
    pe.ip("link add tagged link lan up type vlan id 7")
    daemon = pe.daemon(RULES + "set slow-path tun\ninterface add lan hook xdp\n")
    pe.ctl("set del slow-path")
    mend(pe, "warning", "no-module", "4map6")
    mend(pe, "warning", "vlan-stripping", "lan")
    mend(pe, "warning", "not-attached", "core")
    gone(pe)
    pe.ip("link add bond7 type bond")
    pe.ctl("interface add bond7")
    pe.run("ethtool", "-K", "bond7", "lro", "on")
    mend(pe, "problem", "offload", "bond7")
    daemon.stop()
    find(pe, "problem", "no-daemon", "4map6d")


rig.main()
