# SPDX-License-Identifier: GPL-2.0-or-later
"""What the manual promises, for tests to hold the programs to."""
import re

from lib import net


def defaults():
    """Each setting's default, as a number or a word, or None if it has none."""
    page = (net.ROOT / "Documentation/configuration.md").read_text()
    section = page.split("\n## Settings\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `([\w-]+)` \| `?([^|`]*)`? \|", section, re.M)
    return {name: None if text == "none" else int(text) if text.isdigit() else text
            for name, text in rows}
