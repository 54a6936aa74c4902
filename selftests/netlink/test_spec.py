#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The family's YAML specification agrees with uapi/, with the module, and with its schema.

  4map6.yaml --- static assertions --- the C compiler --- uapi/
"""
import os
import pathlib
import re
import subprocess
import sys

import jsonschema
import yaml

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

SPEC = yaml.safe_load((net.ROOT / "Documentation/netlink/specs/4map6.yaml").read_text())
SETS = {one["name"]: one for one in SPEC["attribute-sets"]}
OPERATIONS = SPEC["operations"]["list"]
CACHES = pathlib.Path(os.environ.get("XDG_CACHE_HOME") or pathlib.Path.home() / ".cache")
CACHE = pathlib.Path(os.environ.get("M46_CACHE") or CACHES / "4map6")


def c_name(*parts):
    return "".join(parts).upper().replace("-", "_")


def numbered(prefix, entries, value):
    for entry in entries:
        entry = {"name": entry} if isinstance(entry, str) else entry
        value = entry.get("value", value)
        yield f"{c_name(prefix, entry['name'])} == {value}"
        value += 1


def layout(struct):
    name, at = f"struct m46_{struct['name']}", 0
    for member in struct["members"]:
        yield f"__builtin_offsetof({name}, {member['name']}) == {at}"
        at += member.get("len") or int(member["type"][1:]) // 8
    yield f"sizeof({name}) == {at}"


def claims():
    yield f"M46_GENL_VERSION == {SPEC['version']}"
    yield f'!__builtin_strcmp(M46_GENL_NAME, "{SPEC["name"]}")'
    yield f'!__builtin_strcmp(M46_GENL_GROUP, "{SPEC["mcast-groups"]["list"][0]["name"]}")'
    drops = SPEC["mcast-groups"]["list"][1]["name"]
    yield f'!__builtin_strcmp(M46_GENL_GROUP_DROPS, "{drops}")'
    yield f"__M46_REASON_COUNT == {len(SETS['counters']['attributes'])}"
    for one in SPEC["definitions"]:
        yield from layout(one) if "members" in one else numbered(one["name-prefix"],
                                                                 one["entries"], 0)
    for one in SETS.values():
        if "subset-of" not in one:
            yield from numbered(one["name-prefix"], one["attributes"], 1)
    yield from numbered(SPEC["operations"]["name-prefix"], OPERATIONS, 1)


@ktap.test
def its_numbers_and_layouts_are_the_headers():
    source = '#include "uapi/4map6_diag.h"\n#include "uapi/4map6_reason.h"\n'
    source += '#include "uapi/4map6_ce.h"\n'
    source += '#include "uapi/4map6_binding.h"\n'
    source += '#include "uapi/4map6_aftr.h"\n'
    source += '#include "uapi/4map6_multicast.h"\n'
    source += "".join(f'_Static_assert({claim}, "");\n' for claim in claims())
    done = subprocess.run(["cc", "-fsyntax-only", f"-I{net.ROOT}", "-xc", "-"], input=source,
                          text=True, capture_output=True)
    assert done.returncode == 0, done.stderr


@ktap.test
def it_has_every_command_and_attribute_that_the_module_uses():
    source = "".join(path.read_text() for path in net.ROOT.glob("kmod/*.c"))
    source += (net.ROOT / "core/kind.h").read_text().replace("M46_RULE_A_UNSPEC", "")
    changes = set(re.findall(r"^\tCHANGE\((\w+),", source, re.M))
    ktap.equal({c_name(one["name"]) for one in OPERATIONS if "flags" in one}, changes, "changes")
    ktap.equal({c_name(one["name"]) for one in OPERATIONS if not {"flags", "event"} & set(one)},
               set(re.findall(r"\.cmd = M46_CMD_(\w+),", source)), "other commands")
    described = {c_name(one.get("name-prefix", ""), attr["name"])
                 for one in SETS.values() for attr in one["attributes"]}
    ktap.equal(set(re.findall(r"\bM46_[A-Z]+_A_\w+", source)) - described, set(), "what is missing")


@ktap.test
def operations_name_attributes_of_their_sets():
    for one in OPERATIONS:
        known = {attr["name"] for attr in SETS[one["attribute-set"]]["attributes"]}
        for message in (*one.get("do", {}).values(), *one.get("dump", {}).values()):
            assert set(message["attributes"]) <= known, one["name"]


@ktap.test
def the_kernels_schema_accepts_it():
    schema = CACHE / f"source/Documentation/netlink/{SPEC['protocol']}.yaml"
    if not schema.exists():
        raise ktap.Skip('needs the kernel\'s source, which "make check-debug" fetches')
    jsonschema.Draft7Validator(yaml.safe_load(schema.read_text())).validate(SPEC)


ktap.main()
