#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""XDP and the module beside Jool's SIIT, on tester.py's rig in one Linux 6.1 guest.

This script boots the guest, and runs there again to do the measuring.
"""
import json
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from bench import report, routers, tester  # noqa: E402
from bench.frames import Traffic  # noqa: E402
from guest import machine  # noqa: E402
from lib import ktap, net  # noqa: E402

ROUNDS = 7
PACKETS = 3840
COLUMNS = {"64, to the core": Traffic(True, "64"), "64, from the core": Traffic(False, "64"),
           "IMIX, to the core": Traffic(True, "IMIX")}


def measure(jool):
    subprocess.run(["sh", "-ec", "modprobe -a 4map6 veth x_tables nf_defrag_ipv4 nf_defrag_ipv6;"
                    "insmod jool_common.ko; insmod jool_siit.ko"], cwd=jool, check=True)
    rigs = {"Jool": routers.Jool(f"{jool}/usr/bin/jool_siit"),
            "XDP": routers.Ours("xdp", "translate"), "Module": routers.Ours("module", "translate")}
    ns = tester.interleave({(name, column): rig.timer(traffic, PACKETS)
                            for column, traffic in COLUMNS.items() for name, rig in rigs.items()},
                           ROUNDS)
    print(json.dumps({name: {column: ns[name, column] for column in COLUMNS} for name in rigs}))


def benchmark(kernel, module, jool):
    lines = []
    with machine.Guest(kernel, [f"selftests/bench/bench_jool.py {jool.folder}"], module) as guest:
        code, fault = guest.follow(lines.append)
    assert code == 0 and not fault, "\n".join([*lines, fault or ""])
    ns = json.loads(lines[-1])
    how = "emulated by QEMU's TCG" if guest.accel == "tcg" else "under KVM"
    report.table((f"Linux {kernel.name}, {how}", *COLUMNS),
                 *((f"{name}, ns a packet", *map(report.spread, ns[name].values())) for name in ns),
                 *((f"{name} / Jool, packet rate",
                    *map(report.ratios, ns["Jool"].values(), ns[name].values()))
                   for name in ("XDP", "Module")))
    report.note(f"Jool {jool.release}, {ROUNDS} rounds. All"
                f" {len(ns) * len(COLUMNS) * ROUNDS * PACKETS:,} timed packets arrived intact.")
    report.save(ns=ns, accelerator=guest.accel)


if net.IN_GUEST:
    net.seal(own_pids=False)
    with ktap.scope():
        measure(sys.argv[1])
else:
    # What the cache lacks is fetched now, as there is no network once sealed.
    linux = machine.Kernel("6.1")
    parts = linux, linux.build_module(), machine.Kernel("jool")
    report.main("XDP and the module beside Jool, in a guest", lambda: benchmark(*parts))
