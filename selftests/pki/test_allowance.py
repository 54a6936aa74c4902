#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A signer that goes over a limit loses only its own objects.

  TAL -> ta (top.moa) -+-> greedy (listed first)
                       +-> kid (a.moa, b.moa)

The TAL is one of 32 inputs, so it has 125,000 tuples, 250,000 IPv4 prefixes, 256 MiB of
files and 30 MiB of JSON.
"""
import hashlib
import os
import re

from tree import BLOCKS, MAPPING, Tree, f, ktap, net, pki

HOST = "10.0.0.1/32"


def beside_greedy(prepare):
    """The blocks that are served, and the log."""
    tree = Tree()
    greedy = f.Authority("greedy", tree.ta, f.key("4"))
    tree.publish(tree.ta)
    prepare(tree, greedy)
    done = pki.run("serve", "-n", *tree.inputs, *("--json", net.scratch("", '{"moas": []}')) * 31)
    blocks = {block for line in done.stdout.splitlines() for block in line.split()[1:]}
    assert blocks >= {BLOCKS[name] for name in ("top", "a", "b")}, done
    return blocks, done.stderr


@ktap.each(("tuples", 125000, 1), ("IPv4 prefixes", 1, 250000))
def a_huge_moa_falls_alone(words, mappings, blocks):
    def prepare(tree, greedy):
        mapping = f.seq(f.prefix(MAPPING), f.seq(f.prefix("10.0.0.2/32") * blocks))
        greedy.sign("huge.moa", f.MOA, f.seq(f.seq(mapping * mappings)))
        greedy.sign("small.moa", f.MOA, f.moa_content({MAPPING: [HOST]}))
        tree.publish(greedy)
    served, log = beside_greedy(prepare)
    assert HOST in served and "10.0.0.2/32" not in served, served
    assert "huge.moa" in log and words in log and "allowance" in log, log


@ktap.test
def many_moas_spend_only_their_signers_part():
    def prepare(tree, greedy):
        mapping = f.seq(f.prefix(MAPPING), f.seq(f.prefix(HOST) * 10000))
        greedy.sign("m.moa", f.MOA, f.seq(f.seq(mapping)))
        greedy.files.update({f"m{n}.moa": greedy.files["m.moa"] for n in range(30)})
        tree.publish(greedy)
    served, log = beside_greedy(prepare)
    assert HOST in served and 7 <= log.count("allowance") < 30, log


@ktap.test
def a_signer_pays_for_its_json_in_full():
    """The mappings are within the other allowances, and as long in print as they can be."""
    tree, point = Tree(), f"{f.BASE}/{chr(34) * 50}/"
    greedy = f.Authority("greedy", tree.ta, f.key("4"),
                         sia=f.access(11, {5: point, 10: f"{point}greedy.mft"}))
    greedy.uri = point
    mapping = f.seq(f.prefix("2001:db8:aaaa:bbbb:cccc:dddd::/96"),
                    f.seq(f.prefix("198.151.100.101/32"), f.prefix("198.151.100.103/32")))
    greedy.sign("long.moa", f.MOA, f.seq(f.seq(mapping * 50000)))
    tree.publish(tree.ta)
    tree.publish(greedy)
    whole = pki.run("validate", *tree.inputs).stdout
    tree.inputs += ("--tal", net.scratch("absent.tal")) * 31
    tree.expect("top a b", "octets of JSON")
    charged = int(re.search(r"needs (\d+)", " ".join(tree.rejected))[1])
    assert 0.8 * charged < len(whole) < charged, (len(whole), charged)


@ktap.test
def a_huge_point_falls_alone():
    def prepare(tree, greedy):
        names, size = [f"x{n}.asa" for n in range(9)], 30 << 20
        digest = f.tlv(3, b"\0", hashlib.sha256(bytes(size)).digest())
        entries = [f.seq(f.tlv(0x16, name.encode()), digest) for name in names]
        greedy.sign("greedy.mft", f.MANIFEST,
                    f.seq(f.integer(1), f.moment(f.NOW - 60, 0x18), f.moment(f.NOW + f.DAY, 0x18),
                          f.oid(f.SHA256), f.seq(*entries)))
        f.place(tree.repository, greedy.uri + "greedy.mft", greedy.files["greedy.mft"])
        for name in names:
            f.place(tree.repository, greedy.uri + name, b"")
            os.truncate(tree.path(f"greedy/{name}"), size)
    _, log = beside_greedy(prepare)
    assert "the publication point is too large" in log, log


@ktap.test
def a_crowd_of_cas_spends_only_its_issuers_part():
    def prepare(tree, greedy):
        # The first of two children gets half, so 14 levels use up the 15,625 CAs.
        chain = [greedy]
        for depth, key in zip(range(16), f.cheap_keys()):
            chain[-1].files["z.cer"] = b""
            chain.append(f.Authority(f"ca{depth}", chain[-1], key))
        for ca in chain:
            tree.publish(ca)
    _, log = beside_greedy(prepare)
    assert "allowance of CAs is spent" in log, log


net.main()
