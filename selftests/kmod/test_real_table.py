#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The Internet's IPv4 prefixes go into the module and come back. Python touches none of them.

  the extract --- awk --- 4map6 -batch --- the module --- 4map6 config show --- cmp
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import rig  # noqa: E402
from lib import ktap, net, realtable  # noqa: E402

AS_RULES = f"""awk '{{ printf "rule add %s via 2001:db8:%x::/96 mode any\\n", $1, 57344 + $2 % \
{realtable.EGRESSES} }}'"""
STEP_S = 900


@ktap.test
def the_real_table_dumps_back_equal_and_its_memory_returns():
    if not realtable.EXTRACT.exists():
        raise ktap.Skip(f"needs {realtable.EXTRACT}")
    pe, rules, tool = rig.add_link(net.Namespace("pe")), net.scratch("rules"), net.program("4map6")
    count = int(pe.sh(f"zcat {realtable.EXTRACT} | {AS_RULES} | tee {rules} | wc -l",
                      timeout=STEP_S).stdout)
    assert count > 900_000
    empty = rig.kernel_kib()
    pe.ctl(f"-batch {rules}", timeout=STEP_S)
    status, grown = pe.query("status"), rig.kernel_kib() - empty
    ktap.note(f"{count} rules take {grown} KiB, of which the trie has {status['table_kib']}")
    ktap.equal(status["rules"], count, "rules")
    assert status["table_kib"] < grown < count * 128 >> 10
    pe.sh(f"export LC_ALL=C; sort -o {rules} {rules};"
          f" {tool} config show | grep ^rule | sort | cmp - {rules}", timeout=STEP_S)
    pe.sh(f"cut -d' ' -f3 {rules} | sed 's/^/rule del /' > {rules}.del; {tool} -batch {rules}.del",
          timeout=STEP_S)
    ktap.equal(pe.query("status")["rules"], 0, "rules")
    rig.wait_for_memory(empty, 8192)


rig.main()
