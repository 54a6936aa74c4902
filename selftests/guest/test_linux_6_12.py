#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The module builds clean for Debian's 6.12, and what "tests" lists for it passes there.

  this test --- QEMU [ Linux 6.12: the tests, each in its namespaces ]
"""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from guest import suite  # noqa: E402

suite.main("6.12")
