#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Local filters and assertions (RFC 8416), with those for MOAs.

    payloads.json --+-> 4map6-rpki serve
    slurm.json -----+
"""
import json

from rig import BLOCK, OTHER, OWNER, THIEF, Server, ktap, net
from lib import pki

ROAS = ("AS64496 192.0.2.0/24-24", "AS64497 192.0.2.128/25-26", "AS64496 2001:db8::/32-48")
MOAS = (f"{OWNER} {BLOCK} {OTHER}", f"{THIEF} {OTHER}")
PAYLOADS = json.dumps({
    "moas": [{"mapping_prefix": line.split()[0], "prefixes": line.split()[1:]} for line in MOAS],
    "roas": [{"asn": asn, "prefix": prefix, "maxLength": int(longest)}
             for asn, prefix, longest in (line.replace("-", " ").split() for line in ROAS)]})


def slurm(version=None, **lists):
    def section(suffix):
        every = {f"prefix{suffix}": [], f"bgpsec{suffix}": [], **lists}
        return {name: entries for name, entries in every.items() if name.endswith(suffix)}
    return json.dumps({
        "validationOutputFilters": section("Filters"),
        "locallyAddedAssertions": section("Assertions"),
        "slurmVersion": version or 1 + any(name.startswith("moa") for name in lists)})


def check(text, code=0):
    return pki.run("serve", "-n", "--json", net.scratch("payloads.json", PAYLOADS),
                   "--slurm", net.scratch("slurm.json", text), code=code, sanitized=True)


def expect(text, *lines):
    ktap.equal(sorted(check(text).stdout.splitlines()), sorted(lines))


@ktap.each(("covering prefix", {"prefix": "192.0.0.0/22", "comment": "x"}, (2,)),
           ("longer prefix", {"prefix": "192.0.2.128/25"}, (0, 2)),
           ("family", {"prefix": "::/0"}, (0, 1)),
           ("asn", {"asn": 64496}, (1,)),
           ("asn 0", {"asn": 0}, (0, 1, 2)),
           ("both", {"prefix": "0.0.0.0/0", "asn": 64496}, (1, 2)))
def filters_roas(_, entry, left):
    expect(slurm(prefixFilters=[entry]), *MOAS, *(ROAS[i] for i in left))


@ktap.each(("block", {"prefix": "203.0.112.0/23"}, [f"{OWNER} {BLOCK}"]),
           ("longer block", {"prefix": "203.0.113.0/25"}, MOAS),
           ("mapping", {"mappingPrefix": "2001:db8:2::/48"}, MOAS[1:]),
           ("both", {"prefix": OTHER, "mappingPrefix": OWNER}, [f"{OWNER} {BLOCK}", MOAS[1]]))
def filters_moas(_, entry, left):
    expect(slurm(moaFilters=[entry]), *left, *ROAS)


@ktap.test
def assertions_outlast_filters_and_are_not_repeated():
    expect(slurm(prefixFilters=[{"asn": 64497}], moaFilters=[{"prefix": "0.0.0.0/0"}],
                 bgpsecFilters=[{"SKI": "Zm9v"}],
                 prefixAssertions=[{"asn": 64496, "prefix": "192.0.2.0/24"},
                                   {"asn": 64497, "prefix": "2001:DB8::/32",
                                    "maxPrefixLength": 40}],
                 moaAssertions=[{"prefix": BLOCK, "mappingPrefix": THIEF}]),
           f"{THIEF} {BLOCK}", ROAS[0], ROAS[2], "AS64497 2001:db8::/32-40")


@ktap.test
def the_shipped_example_loads():
    expect((net.ROOT / "dist/examples/slurm.json").read_text(), f"{OWNER} {BLOCK}", MOAS[1], *ROAS,
           "AS64496 2001:db8:2::/48-64")


@ktap.test
def says_that_router_keys_are_not_served():
    log = check(slurm(bgpsecAssertions=[{"asn": 1, "SKI": "Zm9v", "routerPublicKey": "Y-_y"}]))
    assert "bgpsecAssertions are ignored" in log.stderr, log


@ktap.each(
    ("array", "[]", "found an array, expected an object as the file"),
    ("no section", '{"slurmVersion": 1}', '"validationOutputFilters" is missing'),
    ("version", slurm(3), "expected 1 to 2 as slurmVersion"),
    ("MOAs in version 1", slurm(1, moaFilters=[]), 'need "slurmVersion": 2'),
    ("twice", '{"slurmVersion": 1, "slurmVersion": 1}', "given twice"),
    ("nesting", slurm(prefixFilters=[[]]), "found an array, expected an object in prefixFilters"),
    ("empty filter", slurm(prefixFilters=[{"comment": ""}]), "nothing to match by"),
    ("unknown member", slurm(prefixAssertions=[{"maxLength": 24}]), '"maxLength" is not a member'),
    ("asn as text", slurm(prefixFilters=[{"asn": "AS1"}]), "expected a number as asn"),
    ("host bits", slurm(prefixFilters=[{"prefix": "10.0.0.1/8"}]), "bits beyond"),
    ("no asn", slurm(prefixAssertions=[{"prefix": BLOCK}]), '"asn" is missing'),
    ("max length", slurm(prefixAssertions=[{"prefix": BLOCK, "asn": 1, "maxPrefixLength": 33}]),
     "the max length"),
    ("padding", slurm(bgpsecFilters=[{"SKI": "Zm8="}]), 'SKI "Zm8=": expected Base64'),
    ("odd length", slurm(bgpsecFilters=[{"SKI": "Zm9vY"}]), "expected Base64"),
    ("alphabet", slurm(bgpsecAssertions=[{"routerPublicKey": "Zm+/"}]), "expected Base64"),
    ("not JSON", f"/* note */ {slurm()}", "comment"),
    ("family", slurm(moaFilters=[{"prefix": OWNER}]), "expected an IPv4 prefix"))
def refuses(_, text, words):
    done = check(text, code=2)
    assert words in done.stderr and "slurm.json:1: " in done.stderr and not done.stdout, done


@ktap.test
def a_change_takes_effect_whole_or_not_at_all():
    path = net.scratch("slurm.json", slurm(moaFilters=[{"prefix": OTHER}]))
    server = Server((OWNER, [BLOCK, OTHER]), options=("--slurm", path))
    for text, blocks in ((slurm(prefixFilters=[{}]), (BLOCK,)), (slurm(), (BLOCK, OTHER))):
        path.write_text(text)
        server.reload(server.file.read_text())
        ktap.equal(server.router().ask().announced, [(OWNER, blocks)])


net.main()
