# SPDX-License-Identifier: GPL-2.0-or-later
"""Other versions of the programs: the releases, and a later one made from this tree."""
import os
import re
import shutil
import subprocess

from lib import ktap, net

RELEASES = {"0.1.0": "bdb3619", "0.2.0": "14e04b8"}
LATEST = list(RELEASES)[-1]
# It is quicker to build, and leaves the same BPF programs and maps.
UNOPTIMISED = "CFLAGS=-O0"
# The daemon needs none of the YANG code, which the releases wrote for libyang 2.
UNBUILT = {"4map6d": "tools/lib/yang/%",
           "4map6-rpki": "tools/lib/yang/% tools/lib/attach/% core/convert/%"}

# Each map that the daemon binds to a program comes after three that this version does not know.
MORE_MAPS = """
#include <bpf/bpf.h>
#include <unistd.h>

int __real_bpf_prog_bind_map(int program, int map, const void *opts);

int __wrap_bpf_prog_bind_map(int program, int map, const void *opts)
{
    for (int i = 0; i < 3; i++) {
        int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "m46_later", 4, 4, 1, NULL);

        if (fd < 0 || __real_bpf_prog_bind_map(program, fd, opts) || close(fd))
            return -1;
    }
    return __real_bpf_prog_bind_map(program, map, opts);
}
"""
GROWTH = {r"(struct m46_counters \{[^}]*)": r"\1__u64 later[1024];\n",
          r"(struct m46_shared \{\s*struct m46_state state;)": r"\1 __u64 later[1024];"}


def _make(tree, *variables, program="4map6d"):
    """A later compiler may warn of more, so warnings pass."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    done = subprocess.run(["make", "-C", tree, f"-j{len(os.sched_getaffinity(0))}", "O=build",
                           "WERROR=", *variables, f"build/{program}"],
                          capture_output=True, text=True, env=env)
    assert not done.returncode, done.stderr
    return tree / "build" / program


@ktap.shared
def later():
    """It has more maps, and larger values in those that it shares with this version."""
    tree = net.scratch("later")
    reusable = ["build/obj"] if net.BUILD == net.ROOT / "build" else []
    for folder in ["bpf", "core", "scripts", "tools", "uapi", *reusable]:
        shutil.copytree(net.ROOT / folder, tree / folder)
    for file in [net.ROOT / "Makefile", *net.ROOT.glob("*/*.mk")]:
        (tree / file.relative_to(net.ROOT)).parent.mkdir(exist_ok=True)
        shutil.copy2(file, tree / file.relative_to(net.ROOT))
    header = tree / "bpf/abi/shared.h"
    for pattern, grown in GROWTH.items():
        text, count = re.subn(pattern, grown, header.read_text())
        ktap.equal(count, 1, f"the number of matches of {pattern}")
        header.write_text(text)
    (tree / "tools/4map6d/later.c").write_text(MORE_MAPS)
    return _make(tree, UNOPTIMISED, "LDFLAGS=-Wl,--wrap=bpf_prog_bind_map")


def _check_out(version):
    if not shutil.which("git"):
        raise ktap.Skip("git is not installed")
    archive = subprocess.run(["git", "-C", net.ROOT, "archive", RELEASES[version]],
                             capture_output=True)
    if archive.returncode:
        why = archive.stderr.decode(errors="replace").splitlines()[0]
        raise ktap.Skip(f"release {version} is not in this clone's history: {why}")
    tree = net.scratch("released")
    tree.mkdir()
    ktap.defer(shutil.rmtree, tree)
    subprocess.run(["tar", "-xC", tree], input=archive.stdout, check=True)
    return tree


def released(version, optimised=False, program="4map6d"):
    """Built from the repository's history, once. M46_RELEASED names the latest daemon."""
    if (version, program) == (LATEST, "4map6d") and (given := os.environ.get("M46_RELEASED")):
        return given
    kept = net.BUILD / f"{program}-{RELEASES[version]}{'-optimised' * optimised}"
    if not kept.exists():
        built = _make(_check_out(version), f"PROGRAMS={program}", f"UNBUILT={UNBUILT[program]}",
                      *[UNOPTIMISED] * (not optimised), program=program)
        os.replace(shutil.copy(built, f"{kept}.new"), kept)
    return kept
