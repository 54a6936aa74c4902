# SPDX-License-Identifier: GPL-2.0-or-later
"""What the kernel holds for a PE, read without the daemon or any of its code.

The offsets are those of layout 1 in core/table/state.h, which released versions leave behind.
"""
import contextlib
import ctypes
import ipaddress
import json
import mmap
import os
import socket
import struct
import subprocess

from rig import ktap, net

MAPPINGS, MAPPING_BYTES, ROOT = 1024, 32, 1024 + (32 << 17) + (4 << 16)
CHUNK, LOCAL, SEGMENT_CHUNKS = 1 << 31, 1 << 22, 4096
SHUTTLES = ("m46_offer", "m46_return", "m46_resume")
_libbpf = ctypes.CDLL("libbpf.so.1")


def programs(pe):
    """{(device, hook): id}, where no device may have two hooks. The shuttles hold no map."""
    found = {}
    for link in json.loads(pe.run("ip", "-j", "link").stdout):
        if "xdp" in link:
            found[link["ifname"], "xdp"] = link["xdp"]["prog"]["id"]
        shown = pe.run("tc", "-j", "filter", "show", "dev", link["ifname"], "ingress").stdout
        ids = [one["options"]["prog"]["id"] for one in json.loads(shown or "[]")
               if "options" in one and one["options"]["prog"]["name"] not in SHUTTLES]
        assert len(ids) < 2, f"{link['ifname']} has the filters {ids}"
        found.update({(link["ifname"], "tc"): number for number in ids})
    return found


def describe(kind, number):
    return json.loads(subprocess.check_output(["bpftool", "-j", kind, "show", "id", str(number)]))


def held(process):
    """The programs and maps that a process has open, as ("prog" or "map", id)."""
    return {(kind, int(info[f"{kind}_id"])) for info in net.bpf_held(process.pid)
            for kind in ("prog", "map") if f"{kind}_id" in info}


@contextlib.contextmanager
def _opened(kind, number):
    fd = getattr(_libbpf, f"bpf_{kind}_get_fd_by_id")(number)
    if fd < 0:
        raise OSError(-fd, f"{kind} {number}: {os.strerror(-fd)}")
    try:
        yield fd
    finally:
        os.close(fd)


def exists(kind, number):
    try:
        with _opened(kind, number):
            return True
    except FileNotFoundError:
        return False


def _name(number):
    info, size = ctypes.create_string_buffer(40), ctypes.c_uint32(40)
    with _opened("map", number) as fd:
        assert not _libbpf.bpf_obj_get_info_by_fd(fd, info, ctypes.byref(size))
    return info.raw[24:].rstrip(b"\0").decode()


def _memory(number, size):
    with _opened("map", number) as fd:
        return mmap.mmap(fd, size, prot=mmap.PROT_READ)


def _entries(number, key_size):
    """(key, value) of a map whose values are 32 bits."""
    key, value, after = ctypes.create_string_buffer(key_size), ctypes.c_uint32(), None
    with _opened("map", number) as fd:
        while not _libbpf.bpf_map_get_next_key(fd, after, key):
            after = key.raw
            if not _libbpf.bpf_map_lookup_elem(fd, key, ctypes.byref(value)):
                yield key.raw, value.value


class Table:
    """The rule table of a program, as .rules: {block: via}."""

    def __init__(self, program):
        maps = {_name(number): number for number in describe("prog", program)["map_ids"]}
        self._leaves, self.rules = set(), {}
        with contextlib.ExitStack() as stack:
            self._state = stack.enter_context(_memory(maps["m46_state"], ROOT + (4 << 16)))
            self._segments = [stack.enter_context(_memory(number, SEGMENT_CHUNKS << 10))
                              for _, number in _entries(maps["m46_segments"], 4)]
            self._walk(struct.unpack_from("65536I", self._state, ROOT), 0, 16)
            for key, leaf in _entries(maps["m46_hidden"], 8):
                self._note(int.from_bytes(key[4:], "big"), leaf)
            for address, leaf in self._leaves:
                block = f"{ipaddress.IPv4Address(address)}/{(leaf >> 25) - 1}"
                assert block not in self.rules, f"{block} has two different leaves"
                self.rules[block] = self._via(leaf)

    def _note(self, address, leaf):
        spare_bits = 33 - (leaf >> 25)
        self._leaves.add((address >> spare_bits << spare_bits, leaf))

    def _walk(self, slots, base, shift):
        for index, slot in enumerate(slots):
            if slot & CHUNK:
                segment, chunk = divmod(slot - CHUNK, SEGMENT_CHUNKS)
                self._walk(struct.unpack_from("256I", self._segments[segment], chunk << 10),
                           base | index << shift, shift - 8)
            elif slot:
                self._note(base | index << shift, slot)

    def _via(self, leaf):
        if leaf & LOCAL:
            return "local"
        at = MAPPINGS + MAPPING_BYTES * (leaf & 0xfffff)
        high, low, length = struct.unpack_from("=QQ12xB", self._state, at)
        return f"{socket.inet_ntop(socket.AF_INET6, struct.pack('!QQ', high, low))}/{length}"


def _routes(pe, family):
    shown = json.loads(pe.run("ip", "-j", family, "route", "show", "proto", "46").stdout)
    # A release that writes IPv6 routes with no gateway adds them beside those that it finds.
    return sorted({(str(ipaddress.ip_network(route["dst"])), route["dev"]) for route in shown})


def _same(got, want, what):
    assert got == want, (f"{what}: {sorted(set(got.items()) - set(want.items()))[:5]} too many, "
                         f"{sorted(set(want.items()) - set(got.items()))[:5]} missing")


def agree(rig):
    """The daemon, each attached program and the kernel's routes have what the PE was told."""
    pe, want = rig.pe, rig.expected()
    paths = sorted(want.items())

    def settled():
        shown = sorted((path["prefix"], path["via"]) for path in pe.query("rule show")
                       if path["source"] != "adopted")
        status = pe.query("status")
        return shown == paths and status["paths"] == len(paths) and not status["routes_pending"]
    with contextlib.suppress(AssertionError):
        ktap.wait_for(settled, "end to the changes")
    assert not pe.query("rule show source adopted"), "adopted rules were not swept"
    _same({path["prefix"]: path["via"] for path in pe.query("rule show")}, want, "the daemon")
    ktap.equal(pe.query("status")["rules"], len(want), "the count of rules")

    attached = programs(pe)
    # A release has no VIF hook, and no TC program behind its XDP one.
    behind = ("tc",) if "vif_hook" in pe.query("status") else ()
    ktap.equal(set(attached), {("4map6", "tc"), *((dev, hook) for dev in ("lan", "core")
                                                  for hook in (rig.hook, *behind))},
               "the hooks")
    assert {("prog", number) for number in attached.values()} <= held(rig.daemon), \
        "an earlier daemon's program is attached"
    _same(Table(attached["lan", rig.hook]).rules, want, "the BPF maps")
    routed = {"-4": [block for block, via in paths if via != "local"], "-6": [rig.site.mapping]}
    for family, prefixes in routed.items():
        ktap.equal(_routes(pe, family),
                   sorted((prefix, "4map6") for prefix in prefixes + rig.more_routes[family]),
                   f"the list of IPv{family[1]} routes")


def kernel_forwarded(pe):
    """The kernel's count of the packets that it has routed: any that the fast path left."""
    shown = json.loads(pe.run("nstat", "-jasz", "IpForwDatagrams", "Ip6OutForwDatagrams").stdout)
    return shown["kernel"]["IpForwDatagrams"] + shown["kernel"]["Ip6OutForwDatagrams"]


def _names_left(objects):
    for kind, number in objects:
        with contextlib.suppress(subprocess.CalledProcessError):
            if exists(kind, number):
                yield describe(kind, number).get("name")


def wait_freed(objects):
    """The shuttles may stay, since a release does not know of them."""
    ktap.wait_for(lambda: all(name in SHUTTLES for name in _names_left(objects)),
                  "end to old programs and maps")
