#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The real ROAs, between our programs and others'. Each pair has a sealed loopback.

    StayRTR --TCP, TLS--> 4map6d          4map6-rpki --TCP--> rtrclient, BIRD
                                          4map6-rpki --TLS--> 4map6d
"""
import re

from rig import ktap, net
from lib import rpki

BIRD_CONFIG = """
router id 192.0.2.1;
roa4 table r4;
roa6 table r6;
protocol rpki { roa4 { table r4; }; roa6 { table r6; }; remote ::1 port 8323; }
"""
expected = ktap.shared(rpki.sample_roas)


@ktap.shared
def ours():
    ns, (cert, key) = net.Namespace("cache"), rpki.cache_certificate()
    process = ns.spawn(net.program("4map6-rpki"), "serve", "--json", rpki.sample(),
                       "--ignore-expires", "--listen", "[::1]:8323", "--listen-tls", "[::1]:324",
                       "--tls-cert", cert, "--tls-key", key)
    ktap.wait_for(lambda: "serving" in process.log(), "loaded file", 120)
    return ns


def same_set(found):
    ktap.equal((len(found), len(expected())), (rpki.SAMPLE_ROAS,) * 2, "the number of ROAs")
    ktap.equal(list(set(found) ^ expected())[:5], [], "the difference")


def takes_all(ns, *caches):
    trust = f"tls-name cache.example tls-ca {rpki.certificate('ca')[0]}"
    ns.daemon("".join(f"cache add ::1 {words.replace('TLS', trust)}\n" for words in caches))
    ktap.wait_for(lambda: [(one["roas"], one["state"]) for one in ns.query("cache show")]
                  == [(rpki.SAMPLE_ROAS, "established")] * len(caches), "every ROA", 150)


@ktap.test
def we_take_them_from_stayrtr_over_tcp_and_tls():
    ns, (cert, key) = net.Namespace("pe"), rpki.cache_certificate()
    rpki.stayrtr(ns, "-tls.bind", "[::1]:324", "-tls.cert", cert, "-tls.key", key)
    ktap.wait_for(lambda: ns.run("ss", "-Hltn").stdout.count("\n") == 2, "listeners", 150)
    takes_all(ns, "port 8282", "TLS")


@ktap.test
def we_take_them_from_our_cache_over_tls():
    takes_all(ours(), "TLS")


@ktap.test
def rtrclient_takes_them_from_us():
    rpki.need("rtrclient")
    out = net.scratch("roas.csv")
    ours().run("rtrclient", "-e", "-t", "csv", "-o", out, "tcp", "::1", 8323)
    # It prints an AS as a signed number.
    same_set([(f"{address}/{length}", longest, str(int(asn) % 2**32))
              for address, length, longest, asn
              in re.findall(r"^(\S+), (\d+), (\d+), (-?\d+)", out.read_text(), re.M)])


@ktap.test
def bird_takes_them_from_us():
    rpki.need("bird")
    ns, control = ours(), net.scratch("socket")
    ktap.defer(ns.spawn("bird", "-f", "-c", net.scratch("conf", BIRD_CONFIG), "-s", control).kill)

    def ask(command):
        return ns.run("birdc", "-s", control, command, check=False).stdout
    ktap.wait_for(lambda: "Established" in ask("show protocols"), "End of Data", 120)
    same_set(re.findall(r"^(\S+/\d+)-(\d+) AS(\d+)", ask("show route table r4 table r6"), re.M))


net.main()
