#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""calc, against the examples of RFC 6052 and RFC 7757.

    [ 4map6 ]    with no daemon, and no need of root
"""
import ipaddress
import json
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net  # noqa: E402

SID = "2001:db8:2::46:0:0/96"
TABLE_1 = (("2001:db8::/32", "2001:db8:c000:221::"),
           ("2001:db8:100::/40", "2001:db8:1c0:2:21::"),
           ("2001:db8:122::/48", "2001:db8:122:c000:2:2100::"),
           ("2001:db8:122:300::/56", "2001:db8:122:3c0:0:221::"),
           ("2001:db8:122:344::/64", "2001:db8:122:344:c0:2:2100::"),
           ("2001:db8:122:344::/96", "2001:db8:122:344::192.0.2.33"))


def run(*args, **kwargs):
    return subprocess.run([net.program("4map6", sanitized=True), *args], capture_output=True,
                          text=True, timeout=60, **kwargs)


def calc(*commands):
    done = run("-j", "-batch", "-", input="".join(f"calc {one}\n" for one in commands))
    ktap.equal((done.returncode, done.stderr), (0, ""))
    return [json.loads(line) for line in done.stdout.splitlines()]


def both_ways(ipv4, ipv6, rule):
    there, back = calc(f"{ipv4} {rule}", f"{ipv6} {rule}")
    ktap.equal((there["ipv4"], ipaddress.ip_network(there["ipv6"])),
               (ipv4, ipaddress.ip_network(ipv6)))
    ktap.equal(back, there)
    return there


@ktap.each(*TABLE_1)
def rfc6052_table_1(prefix, ipv6):
    assert "drop" not in both_ways("192.0.2.33", ipv6, f"via {prefix}")


@ktap.test
def rfc6052_table_2_and_what_a_pe_would_drop():
    ktap.equal(both_ways("192.0.2.33", "64:ff9b::192.0.2.33", "via 64:ff9b::/96")["drop"],
               "drop-well-known-prefix")
    ktap.equal(calc("127.0.0.1 via 2001:db8::/32")[0]["drop"], "drop-illegal-address")


@ktap.each(*(prefix for prefix, _ in TABLE_1))
def blocks_of_every_length(prefix):
    """The IPv6 prefix is what the block's first and last address have in common."""
    blocks = [ipaddress.ip_network(("203.255.113.255", n), strict=False) for n in range(33)]
    there = calc(*(f"{block} via {prefix}" for block in blocks))
    lasts = calc(*(f"{block[-1]} via {prefix}" for block in blocks))
    for block, got, last in zip(blocks, there, lasts):
        ipv6, last = ipaddress.ip_network(got["ipv6"]), ipaddress.ip_address(last["ipv6"])
        assert last in ipv6, got
        if block.prefixlen < 32:
            common = 128 - (int(ipv6[0]) ^ int(last)).bit_length()
            ktap.equal(ipv6.prefixlen, 64 if common == 72 else common, got)
        length, *octets = bgp.nlri(prefix, str(block))
        ktap.equal(got["nlri"], f"{ipaddress.ip_address(bytes(octets).ljust(16, bytes(1)))}"
                                f"/{length}")
    ktap.equal(calc(*(f"{got['ipv6']} via {prefix}" for got in there)), there)
    ktap.equal(calc(*(f"{got['nlri']} via {prefix} joined" for got in there)), there)


@ktap.each(("192.0.2.1", "2001:db8:aaaa::", "192.0.2.1", "2001:db8:aaaa::"),
           ("192.0.2.2", "2001:db8:bbbb::b", "192.0.2.2/32", "2001:db8:bbbb::b/128"),
           ("192.0.2.24", "2001:db8:cccc::8", "192.0.2.16/28", "2001:db8:cccc::/124"),
           ("192.0.2.183", "2001:db8:dddd:0:dc00::", "192.0.2.128/26", "2001:db8:dddd::/64"),
           ("192.0.2.195", "2001:db8:eeee:9:8000::", "192.0.2.192/29", "2001:db8:eeee:8::/62"),
           ("192.0.2.225", "64:ff9b::1", "192.0.2.224/31", "64:ff9b::/127"),
           ("192.0.2.24/30", "2001:db8:cccc::8/126", "192.0.2.16/28", "2001:db8:cccc::/124"))
def rfc7757_appendix_b(ipv4, ipv6, block, prefix):
    both_ways(ipv4, ipv6, f"rule {block} eam {prefix}")


@ktap.test
def a_sid_has_its_flag_and_no_u_octet():
    ktap.equal(both_ways("198.51.100.7", "2001:db8:2::46:c633:6407", f"sid {SID}")["mode"],
               "translate")
    both_ways("198.51.100.0/24", "2001:db8:47:c633:6400::/72", "sid 2001:db8:47::/48")
    encap = {"ipv4": "198.51.100.7", "ipv6": "2001:db8:2::47:c633:6407",
             "sid": "2001:db8:2::47:0:0/96", "mode": "encap"}
    ktap.equal(calc(f"198.51.100.7 sid {SID} mode encap", f"198.51.100.7 sid {encap['sid']}",
                    f"{encap['ipv6']} sid {SID}"), [encap] * 3)


@ktap.test
def the_manuals_example_is_true():
    page = (net.ROOT / "Documentation/troubleshooting.md").read_text()
    command, output = page.split("$ 4map6 calc ")[1].split("```")[0].split("\n", 1)
    ktap.equal(run("calc", *command.split()).stdout, output)


@ktap.each(
    ("", 1, "expected ADDRESS"),
    ("192.0.2.1", 1, "expected one of via, sid and eam"),
    ("192.0.2 via 2001:db8::/32", 1, "expected an IPv4 or IPv6 address or prefix"),
    ("192.0.2.1 via 2001:db8::/32 mode encap", 1, "mode goes only with sid"),
    ("192.0.2.1 via 2001:db8::/32 joined", 1, "only with an IPv6 prefix"),
    ("2001:db8::1 eam 2001:db8::/120", 1, "expected rule BLOCK"),
    ("192.0.2.1/24 via 2001:db8::/32", 2, "bits beyond the length"),
    ("192.0.2.1 via 2001:db8::/80", 2, "via 2001:db8::/80: length must be 32, 40,"),
    ("192.0.2.1 sid 2001:db8::/97", 2, "length must be 17 to 96"),
    ("192.0.2.0/24 eam 2001:db8::/121", 2, "fewer suffix bits"),
    ("192.0.2.1 rule 10.0.0.0/8 eam 2001:db8::/64", 2, "lies outside 10.0.0.0/8"),
    ("2001:db9::1 via 2001:db8::/32", 2, "lies outside 2001:db8::/32"),
    ("2001:db8::/31 via 2001:db8::/32", 2, "lies outside 2001:db8::/32"),
    ("2001:db8::/65 via 2001:db8::/32 joined", 2, "at most 32 bits longer"),
)
def refuses(words, code, text):
    done = run("-j", "calc", *words.split())
    ktap.equal((done.returncode, done.stdout), (code, ""))
    assert text in done.stderr, done.stderr


ktap.main()
