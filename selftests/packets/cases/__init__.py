# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets in, packets out and counters, as plain data. Importing this fills base.SUITES."""
from . import addresses, encapsulation, icmp, translation  # noqa: F401
