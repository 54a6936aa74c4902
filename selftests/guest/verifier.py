#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Built by either clang, every BPF program loads with room to spare in this guest's verifier."""
import os
import pathlib
import shutil
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

INSTRUCTIONS_MAX = 1_000_000


def parse(text):
    """Both tools print a number and FUNCTION:FRAME pairs. Gives {program: (number, frames)}."""
    programs = {}
    for number, *pairs in map(str.split, text.splitlines()):
        frames = {name: int(size) for name, size in (pair.split(":") for pair in pairs)}
        programs[next(iter(frames))] = int(number), frames
    return programs


def rounded(frame):
    return (max(frame, 1) + 31) // 32 * 32


@ktap.each("clang-14", "clang-19")
def every_program_loads_in_half_the_limit(compiler):
    if not shutil.which(compiler):
        raise ktap.Skip(f"{compiler} is not installed")
    for source in sorted(net.ROOT.glob("bpf/*.c")):
        built = net.BUILD / compiler / "bpf" / f"{source.stem}.o"
        done = subprocess.run([net.program("selftests/fastpath/verifier_tool"), built],
                              capture_output=True, text=True)
        assert not done.returncode, done.stderr
        loaded, computed = parse(done.stdout), parse(built.with_suffix(".stack").read_text())
        assert loaded and loaded.keys() == computed.keys(), f"{loaded} against {computed}"
        for program, (instructions, frames) in loaded.items():
            depth, chain = computed[program]
            what = f"{source.stem} {program}"
            ktap.note(f"{what}: {instructions} instructions, {depth} octets of stack")
            assert 0 < instructions < INSTRUCTIONS_MAX // 2, f"{what}: {instructions} instructions"
            # Later kernels leave out the functions that nothing reaches.
            if os.environ.get("M46_GUEST") == "6.1":
                ktap.equal(sum(rounded(frames[name]) for name in chain), depth,
                           f"the verifier's stack for {what}")


net.main()
