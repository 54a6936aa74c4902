#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""tshark reads what the PIM codec builds, and 4map6-pim checks its file. There is no network."""
import collections
import pathlib
import shutil
import socket
import struct
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, traffic  # noqa: E402

FIELDS = ("type cksum.status holdtime dr_priority generation_id propagation_delay override_interval"
          " address_list_ip6 upstream_neighbor upstream_neighbor_ip6 group group_ip6 join_ip"
          " join_ip6 prune_ip prune_ip6 source_addr.flags source_ip6 rpt"
          " metric_pref metric").split()
V4, V6 = ("10.0.0.2", "224.0.0.13", "10.0.0.1"), ("fe80::2", "ff02::d", "fe80::1")
JOIN, PRUNE, RPT, SHARED = 0, 1, 1, 3
# RFC 8114 section 7.4
GROUP6, SOURCE6 = "ff3e:20:2001:db8::233.252.0.1", "2001:db8::192.0.2.33"
GROUP, RP = "233.252.0.1", "192.0.2.1"
MANY = [f"10.1.{n // 250}.{n % 250 + 1}" for n in range(600)]
CASES = {
    "example": (V6, 1240, [(GROUP6, SOURCE6, 0, JOIN), (GROUP6, f"2001:db8::{RP}", 0, PRUNE)]),
    "sources": (V4, 1480, [("232.1.1.1", source, 0, JOIN) for source in MANY]),
    "groups": (V4, 8980, [("232" + address[2:], RP, 0, PRUNE) for address in MANY]),
    "shared": (V4, 1480, [(GROUP, source, RPT, PRUNE) for source in reversed(MANY)]
               + [(GROUP, RP, SHARED, JOIN), ("232.1.1.1", RP, 0, JOIN)]),
}


def frame(src, dst, pim):
    if ":" in src:
        family, header = socket.AF_INET6, struct.pack("!HIHBB", 0x86dd, 6 << 28, len(pim), 103, 1)
    else:
        family, header = socket.AF_INET, struct.pack("!HHHIBBH", 0x800, 0x4500, 20 + len(pim), 0,
                                                     1, 103, 0)
    return bytes(12) + header + socket.inet_pton(family, src) + socket.inet_pton(family, dst) + pim


@ktap.shared
def decoded():
    """For each case its Hello, its Assert and its Join/Prunes, each field as a list."""
    if not shutil.which("tshark"):
        raise ktap.Skip("tshark is not installed")
    built = []
    for name, (addresses, size, entries) in CASES.items():
        words = [*addresses, size, *(word for entry in entries for word in entry)]
        out = subprocess.check_output([net.program("selftests/multicast/pim_tool"),
                                       *map(str, words)], text=True, timeout=60)
        assert max(map(len, out.split())) <= 2 * size
        built += [(name, frame(*addresses[:2], bytes.fromhex(line))) for line in out.split()]
    capture = net.scratch("pim.pcap", traffic.pcap([data for _, data in built]))
    out = subprocess.check_output(["tshark", "-n", "-r", capture, "-Tfields", "-e_ws.malformed",
                                   *(f"-epim.{field}" for field in FIELDS)], text=True, timeout=600)
    messages = collections.defaultdict(list)
    for (name, _), line in zip(built, out.splitlines(), strict=True):
        malformed, *values = line.split("\t")
        message = {key: value.split(",") for key, value in zip(FIELDS, values) if value}
        assert not malformed and message["cksum.status"] == ["1"], line
        messages[name].append(message)
    return messages


def expect(message, **fields):
    ktap.equal({key: set(message.get(key, [])) for key in fields},
               {key: {str(value)} for key, value in fields.items()})


@ktap.test
def pimv6_with_the_addresses_of_rfc_8114():
    hello, claim, join = decoded()["example"]
    group, source = "ff3e:20:2001:db8::e9fc:1", "2001:db8::c000:221"
    expect(hello, type=0, holdtime=105, dr_priority=7, generation_id=9, propagation_delay=500,
           override_interval=2500, address_list_ip6=source)
    expect(claim, type=5, group_ip6=group, source_ip6=source, metric_pref=5, metric=6)
    assert claim["rpt"] in (["1"], ["True"])
    expect(join, type=3, holdtime=210, upstream_neighbor_ip6="fe80::1", group_ip6=group,
           join_ip6=source, prune_ip6="2001:db8::c000:201", **{"source_addr.flags": "0x04"})


@ktap.test
def sources_are_split_to_the_mtu():
    lists = [message["join_ip"] for message in decoded()["sources"][2:]]
    ktap.equal([len(sources) for sources in lists], [181, 181, 181, 57])
    ktap.equal(sum(lists, []), MANY)


@ktap.test
def a_message_holds_255_groups():
    ktap.equal([len(set(m["group"])) for m in decoded()["groups"][2:]], [255, 255, 90])


@ktap.test
def a_shared_join_keeps_its_lowest_prunes():
    """RFC 7761 section 4.9.5.2."""
    other, shared = decoded()["shared"][2:]
    expect(other, group="232.1.1.1")
    ktap.equal((shared["join_ip"], shared["prune_ip"]), ([RP], MANY[:180]))
    ktap.equal(shared["source_addr.flags"], ["0x07"] + ["0x05"] * 180)


def check(text):
    return subprocess.run([net.program("4map6-pim"), "-n", "-c", net.scratch("pim.cfg", text)],
                          capture_output=True, text=True, timeout=60)


@ktap.test
def the_examples_load():
    manual = (net.ROOT / "Documentation/multicast.md").read_text().split("## Configuration")[1]
    for text in (net.ROOT / "dist/examples/pim.cfg").read_text(), manual.split("```")[1]:
        result = check(text)
        ktap.equal((result.returncode, result.stderr), (0, ""))


@ktap.test
def each_error_has_its_line():
    errors = {
        "interface add eth0 igmp": "given twice",
        "interface add eth1": "expected pim, igmp or both, or else core",
        "interface add eth1 core igmp": "expected pim, igmp or both, or else core",
        "interface add eth1 igmp igmp-version 1": "from 2 to 3",
        "interface add eth1 pim dr-priority": "expected a number",
        "interface add 4map6 pim": "the VIF",
        "rp add 224.0.0.1": "unicast",
        "rp add 127.0.0.1": "unicast",
        "rp add 0.1.2.3": "unicast",
        "rp add 192.0.2.1 group 10.0.0.0/8": "within 224.0.0.0/4",
        "rp add 192.0.2.1 group 232.1.0.0/16": "source-specific",
        "set hello-interval 0": "from 1 to 18000",
        "set colour 1": "no such setting",
        "rp": "expected",
    }
    result = check("\n".join(["interface add eth0 pim", *errors]))
    ktap.equal(result.returncode, 2)
    for n, (line, text) in enumerate(zip(result.stderr.splitlines(), errors.values(), strict=True)):
        assert f"pim.cfg:{n + 2}: " in line and text in line, line


net.main()
