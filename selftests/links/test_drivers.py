#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What "hook auto" makes of a card. card_preload.c passes a veth off as one.

  h1 --- lan pe1
"""
import ctypes
import os
import pathlib
import struct
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

PRELOAD = net.BUILD / "selftests/links/card_preload.so"
SCHED_CLS, TCX_INGRESS, TCX_EGRESS = 3, 46, 47


def router():
    pe = net.Namespace("pe1", router=True)
    net.cable(pe, "lan", net.Namespace("h1"), "eth0")
    pe.run("ethtool", "-K", "lan", "rxvlan", "on")
    return pe


def start(pe, driver, hook="auto"):
    wrapper = net.scratch("4map6d", f"#!/bin/sh\nDRIVER={driver} LD_PRELOAD={PRELOAD} "
                          f'exec {net.program("4map6d")} "$@"\n')
    wrapper.chmod(0o755)
    pe.daemon(f"set slow-path tun\nprefix add 2001:db8:1::/96\ninterface add lan hook {hook}",
              binary=wrapper)


def expect(pe, hook, why):
    def shown():
        row, = pe.query("interface show")
        return row["attached"] == hook and why in row["why"]
    ktap.wait_for(shown, f"{hook}: {why}")


def strips_tags(pe):
    return "rx-vlan-offload: on" in pe.run("ethtool", "-k", "lan").stdout


@ktap.each("ixgbevf", "mlx4_en", "nfp")
def a_driver_that_cannot_redirect_and_send_gets_tc(driver):
    pe = router()
    start(pe, driver)
    expect(pe, "tc", "not known to redirect")
    assert strips_tags(pe) and "xdp" not in pe.link("lan")


@ktap.test
def xdp_is_idle_where_it_could_not_redirect():
    pe = router()
    start(pe, "ixgbevf", "xdp")
    expect(pe, "xdp", "idle: its driver is not known to redirect")


@ktap.test
def xdp_serves_a_card_until_it_strips_tags_again():
    pe = router()
    start(pe, "ixgbe")
    expect(pe, "xdp", "native XDP")
    assert not strips_tags(pe)
    pe.run("ethtool", "-K", "lan", "rxvlan", "on")
    expect(pe, "tc", "strips VLAN tags")
    assert strips_tags(pe)
    ktap.wait_for(lambda: "xdp" not in pe.link("lan"), "removal of the program")


@ktap.each(("ingress", TCX_INGRESS), ("egress", TCX_EGRESS))
def xdp_does_not_bypass_a_tcx_program(_, where):
    pe, libbpf = router(), ctypes.CDLL("libbpf.so.1")
    go_on = struct.pack("BBhi BBhi", 0xb7, 0, 0, -1, 0x95, 0, 0, 0)  # return TCX_NEXT
    program = libbpf.bpf_prog_load(SCHED_CLS, b"wall", b"GPL", go_on, ctypes.c_size_t(2), None)
    ktap.defer(os.close, program)
    ifindex = pe.link("lan")["ifindex"]
    with pe.entered():
        if libbpf.bpf_prog_attach(program, ifindex, where, 0):
            raise ktap.Skip("TCX needs Linux 6.6")
    start(pe, "ixgbe")
    expect(pe, "tc", "would bypass")


net.main()
