#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""scripts/layers, on small trees that each break one rule."""
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

SOUND = {
    "core/table/rule.h": "",
    "core/convert/plan.h": '#include "core/table/rule.h"',
    "core/vif/vif.h": '#include "core/convert/plan.h"',
    "bpf/xdp.h": '#include "core/convert/plan.h"',
    "tools/4map6d/fib/fib.h": "int set(void);",
    "tools/4map6d/fib/internal.h": "int secret(void);",
    "tools/4map6d/fib/fib.c": "int set(void) { return 0; } int secret(void) { return 0; }",
    "tools/4map6d/rib/rib.h": "int best(void);",
    "tools/4map6d/rib/rib.c": '#include "tools/4map6d/fib/fib.h"\nint best(void) { return set(); }',
    "tools/4map6/one/one.h": "int one(void);",
    "tools/4map6/one/one.c": "int one(void) { return 1; }",
    "tools/4map6/two/two.h": '#include "tools/4map6/one/one.h"\nint two(void);',
    "tools/4map6/two/two.c": "int two(void) { return 2; }",
}
CALL = "int {0}(void); int caller(void) {{ return {0}(); }}"
FAULTS = {
    "circle_of_includes": ("tools/4map6/one/x.h", '#include "tools/4map6/two/two.h"', "circle"),
    "circle_by_symbol": ("tools/4map6/one/x.c", CALL.format("two"), "circle"),
    "relative_include": ("tools/4map6/one/x.h", '#include "../two/two.h"', "circle"),
    "internal_header": ("tools/4map6d/rib/x.h", '#include "tools/4map6d/fib/internal.h"',
                        "internal to its folder"),
    "internal_header_passed_on": ("tools/4map6d/fib/fib.h", 'int set(void);\n#include "internal.h"',
                                  "shows it to other folders"),
    "another_suffix": ("tools/4map6/one/x.inc", '#include "tools/4map6/two/two.h"', "circle"),
    "internal_symbol": ("tools/4map6d/rib/x.c", CALL.format("secret"), "no public header"),
    "later_layer": ("tools/4map6d/base/x.c", CALL.format("best"), "later layer"),
    "another_program": ("tools/4map6d/rib/x.c", CALL.format("one"), "another program"),
    "bpf_to_vif": ("bpf/x.h", "#include <core/vif/vif.h>", "bpf/ reaches core/vif/"),
    "bpf_to_vif_indirectly": ("core/table/rule.h", '#include "core/vif/vif.h"',
                              "bpf/ reaches core/vif/"),
}


def layers(name, files):
    tree = net.scratch(name)
    for path, text in files.items():
        (tree / path).parent.mkdir(parents=True, exist_ok=True)
        (tree / path).write_text(text + "\n")
    for path in (pathlib.Path(path) for path in files if path.endswith(".c")):
        (tree / "obj" / path).parent.mkdir(parents=True, exist_ok=True)
        subprocess.run(["cc", "-I.", "-c", path, "-o", "obj" / path.with_suffix(".o")],
                       cwd=tree, check=True)
    return subprocess.run([net.ROOT / "scripts/layers", "obj"], cwd=tree, text=True,
                          capture_output=True)


@ktap.test
def a_sound_tree_passes():
    result = layers("sound", SOUND)
    ktap.equal((result.returncode, result.stderr), (0, ""), "the verdict")


@ktap.each(*FAULTS)
def refuses(fault):
    path, text, complaint = FAULTS[fault]
    result = layers(fault, {**SOUND, path: text})
    ktap.equal(result.returncode, 1, "the exit code")
    assert complaint in result.stderr and path in result.stderr, result.stderr


net.main()
