#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Every relative link and anchor in the manual resolves, and the README lists every page."""
import pathlib
import re
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

MANUAL = sorted(net.ROOT.glob("Documentation/**/*.md"))
PAGES = sorted(net.ROOT.glob("*.md")) + MANUAL


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    found = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [link for link in found if not re.match(r"\w+:", link)]


def anchors(page):
    """As GitHub and GitLab name them."""
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(page), re.M)}


def broken(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))
    return [link for link in links(page) if not resolves(link)]


@ktap.test
def every_link_resolves():
    assert sum(len(links(page)) for page in PAGES) > 100, "the links were not found"
    ktap.equal([(page.name, link) for page in PAGES for link in broken(page)], [], "broken")


@ktap.test
def the_readme_lists_every_page():
    listed = {net.ROOT / link for link in links(net.ROOT / "README.md")}
    ktap.equal([page.name for page in MANUAL if page not in listed], [], "missing")


ktap.main()
