#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The programs gain the softwires with the first one, and lose them with the last, under traffic.

  h1 ------- pe1 ------- core ------- feed
"""
import contextlib
import ipaddress
import os
import resource
import socket
import subprocess
import threading

import audit
from rig import Flows, Rig, ktap, net, traffic

HOOKS = ("xdp", "tc")
SUBSCRIBER = "198.18.0.7"
MAP_RULE = "rule add 198.18.0.0/24 map 2001:db8:df00::/40 ea-len 8 mode translate"
# RFC 7597 sections 5.2 and 6: the EA bits are 7, and the interface ID has the IPv4 address.
CE_ADDRESS = ipaddress.ip_address("2001:db8:df07:0:0:c612:7:0")
BINDING = "binding add 198.18.1.1 b4 2001:db8:df00::b4 br-address 2001:db8:ffff::2"
CE = "2001:db8:12:3400::1"
SOFTWIRES = {MAP_RULE: "rule del 198.18.0.0/24", BINDING: "binding del 198.18.1.1"}
MARK = b"to a subscriber"


def has_softwires(program):
    code = subprocess.check_output(["bpftool", "prog", "dump", "xlated", "id", str(program)])
    return b"m46_bpf_admit" in code


def variants(rig):
    attached = audit.programs(rig.pe)
    return {"full" if has_softwires(attached[dev, rig.hook]) else "plain"
            for dev in ("lan", "core")}


def wait_for_plain(rig):
    ktap.wait_for(lambda: variants(rig) == {"plain"}, "plain programs", 120)


@contextlib.contextmanager
def on_the_fast_path(rig):
    flows, slow = Flows(rig.site), audit.kernel_forwarded(rig.pe)
    yield
    ktap.note(f"{flows.check()} datagrams")
    ktap.equal(audit.kernel_forwarded(rig.pe), slow, "the count of packets off the fast path")


@contextlib.contextmanager
def sending_to_the_subscriber(rig):
    """Gives a function for the IPv6 destinations that those datagrams have left with."""
    sock, stop = rig.site.host.socket(socket.AF_INET, socket.SOCK_DGRAM), threading.Event()
    rig.site.core.ip(f"route add blackhole {CE_ADDRESS}")  # or it would answer with errors
    tap = traffic.Tap(rig.site.core, rig.site.core_dev)

    def run():
        while not stop.wait(0.001):
            sock.sendto(MARK, (SUBSCRIBER, 5000))
    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield lambda: {ipaddress.ip_address(frame[38:54]) for frame in tap.frames(MARK)
                       if frame[20] == socket.IPPROTO_UDP}
    finally:
        stop.set()
        thread.join()


def started(hook):
    rig = Rig(hook)
    rig.start()
    ktap.equal(variants(rig), {"plain"})
    return rig


@ktap.each(*HOOKS)
def by_command_and_by_reload_no_packet_is_lost(hook):
    rig = started(hook)
    with on_the_fast_path(rig):
        for add, delete in SOFTWIRES.items():
            rig.pe.ctl(add)
            ktap.equal(variants(rig), {"full"}, f'the programs after "{add}"')
            rig.pe.ctl(delete)
            wait_for_plain(rig)
        for line in (MAP_RULE, BINDING, "set br-address 2001:db8:ffff::1"):
            rig.configure(f"{line}\n")
            rig.pe.ctl("config reload")
            ktap.equal(variants(rig), {"full"}, f'the programs after a reload with "{line}"')
            rig.configure()
            rig.pe.ctl("config reload")
            wait_for_plain(rig)


@ktap.each(*HOOKS)
def a_ce_is_a_softwire_too(hook):
    """Its programs leave the packets to the VIF, for the NAT's sake."""
    rig = started(hook)
    flows = Flows(rig.site)
    rig.pe.ctl(f"ce add {CE} ds-lite")
    ktap.equal(variants(rig), {"full"})
    rig.pe.ctl(f"ce del {CE}")
    wait_for_plain(rig)
    flows.check()


@ktap.each(*HOOKS)
def no_packet_meets_the_rule_in_a_plain_program(hook):
    """That would embed the address as in any prefix."""
    rig = started(hook)
    trace = f"trace {rig.site.host_address} {SUBSCRIBER} udp"
    rig.pe.query(f"trace {rig.site.host_address} 198.51.100.10 udp")  # loads a plain copy
    with sending_to_the_subscriber(rig) as destinations:
        rig.pe.ctl(MAP_RULE)
        ktap.equal(ktap.wait_for(destinations, "datagram for the subscriber"), {CE_ADDRESS})
    traced = rig.pe.query(trace)
    ktap.equal((traced["path"], bytes.fromhex(traced["out"][0]["hex"])[24:40]),
               (hook, CE_ADDRESS.packed), "the trace")


@ktap.each(*HOOKS)
def a_new_daemon_starts_with_what_it_adopts(hook):
    rig = started(hook)
    with on_the_fast_path(rig):
        for add in (MAP_RULE, BINDING):
            rig.pe.ctl(add)
            rig.daemon.stop()
            rig.spawn()
            rig.wait_ready()
            ktap.equal(variants(rig), {"full"}, f'the programs that adopted "{add}"')
            rig.pe.ctl(SOFTWIRES[add])
            wait_for_plain(rig)


@ktap.each(*HOOKS)
def the_vif_serves_while_the_program_cannot_be_loaded(hook):
    rig = started(hook)
    rig.feed.frozen = True
    pid = rig.daemon.pid
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    free = sorted(set(range(4096)) - set(map(int, os.listdir(f"/proc/{pid}/fd"))))
    with sending_to_the_subscriber(rig) as destinations:
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (free[3], limits[1]))
        rig.pe.ctl(MAP_RULE)
        ktap.equal(ktap.wait_for(destinations, "datagram for the subscriber"), {CE_ADDRESS})
        assert "cannot replace the program" in rig.daemon.log()
        assert rig.pe.ctl("status", check=False).returncode, "status is well"
        resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
        rig.wait_ready()
        ktap.equal(variants(rig), {"full"})
        ktap.equal(destinations(), {CE_ADDRESS})


net.main()
