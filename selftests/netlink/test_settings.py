#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Each place that is kept by hand agrees with the table of settings.

  core/settings.c --- settings_tool --- uapi/, the manual, the YANG module, the YAML specification
"""
import collections
import ipaddress
import pathlib
import re
import subprocess
import sys

import yaml

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, manual, net  # noqa: E402

Row = collections.namedtuple("Row", "name type id in_module optional min max initial names")
U32_MAX = 2**32 - 1


def table():
    for line in subprocess.check_output([net.program("selftests/netlink/settings_tool")],
                                        text=True).splitlines():
        name, kind, *numbers, names = line.split("\t")
        yield Row(name, kind, *map(int, numbers), names.split(","))


def default(row):
    if row.optional:
        return None
    if row.type == "choice":
        return row.names[row.initial]
    return row.initial if row.type == "number" else str(ipaddress.IPv4Address(row.initial))


def same(found, expected, where):
    """Names only the settings that differ."""
    ktap.equal(*({name: side.get(name, "absent") for name in {*found, *expected}
                  if found.get(name, "absent") != expected.get(name, "absent")}
                 for side in (found, expected)), where)


def read(path):
    return (net.ROOT / path).read_text()


@ktap.test
def each_number_in_uapi_has_its_row():
    names = re.findall(r"^\tM46_SET_(\w+),", read("uapi/4map6.h"), re.M)
    assert names[0] == "UNSPEC" and "ASN" in names, names
    same({row.name: row.id for row in table()},
         {name.lower().replace("_", "-"): at for at, name in enumerate(names) if at}, "the table")


@ktap.test
def an_ipv6_address_has_no_default():
    ktap.equal({row.optional for row in table() if row.type == "ipv6"}, {1})


@ktap.test
def the_manual_has_each_with_its_default():
    same(manual.defaults(), {row.name: default(row) for row in table()}, "configuration.md")


def yang_type(row):
    if row.type == "choice":
        return "enumeration {" + "".join(f" enum {name};" for name in row.names if name) + " }"
    if row.type == "number":
        return f'uint32 {{ range "{row.min}..{"max" if row.max == U32_MAX else row.max}"; }}'
    return f"inet:{row.type}-address-no-zone;"


@ktap.test
def the_yang_module_has_each_with_its_type_and_default():
    container = read("yang/m46.yang").split("container settings {")[1].split("\n    }")[0]
    leaves = re.findall(r'leaf ([\w-]+) {\s+type (.*)\n(?:\s+default "(.*)";)?', container)
    same({name: (kind, initial or "None") for name, kind, initial in leaves},
         {row.name: (yang_type(row), str(default(row))) for row in table()}, "m46.yang")


@ktap.test
def the_specification_has_each_that_the_module_has():
    spec = yaml.safe_load(read("Documentation/netlink/specs/4map6.yaml"))
    sets = {one["name"]: one["attributes"] for one in spec["attribute-sets"]}
    rows = {row.name: row for row in table() if row.in_module}
    same({one["name"]: one["type"] for one in sets["settings"]},
         {name: "binary" if row.type == "ipv6" else "u32" for name, row in rows.items()},
         "settings")
    same({one["name"]: one["type"] for one in sets["setting-names"]}, dict.fromkeys(rows, "flag"),
         "setting-names")
    numbers = {name: (row.min, row.max) for name, row in rows.items() if row.type == "number"}
    checks = {one["name"]: one.get("checks", {}) for one in sets["settings"]}
    same({name: (checks[name].get("min", 0), checks[name].get("max", U32_MAX))
          for name in numbers}, numbers, "ranges")
    operations = {one["name"]: one.get("do") for one in spec["operations"]["list"]}
    for name, side in (("get", "reply"), ("set", "request"), ("del", "request")):
        same(dict.fromkeys(operations[f"settings-{name}"][side]["attributes"], "listed"),
             dict.fromkeys(rows, "listed"), f"settings-{name}")


ktap.main()
