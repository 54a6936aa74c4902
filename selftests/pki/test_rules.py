#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Each broken object or repository is refused for its own reason, and harms nothing else.

  TAL -> ta (good.moa) -> kid (sibling.moa, subject.moa)      all built by forge.py
"""
import json
import os
import pathlib
import shutil
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, pki  # noqa: E402
import forge as f  # noqa: E402
from forge import DAY, NOW  # noqa: E402

ROOT = "rpki.example/repo/"
BLOCK, MAPPING = "198.51.100.0/24", "2001:db8:2::/96"
CONTENT = f.moa_content({MAPPING: [BLOCK]})
SERIAL = 1 << 100


class World:
    """Each argument changes one part of a sound repository."""

    def __init__(self, anchor=(), child=(), crl=None, manifest=None, kind=f.MOA, content=CONTENT,
                 prepare=None, **moa):
        self.repository = net.scratch("repository")
        held = f.addresses("192.0.2.0/24", BLOCK, ipv6=["2001:db8::/32"])
        self.ta = f.Authority("ta", **{"ip": held, **dict(anchor)})
        self.kid = f.Authority("kid", self.ta, **{"ip": f.addresses(BLOCK), **dict(child)})
        self.ta.sign("good.moa", f.MOA, f.moa_content({"2001:db8:1::/96": ["192.0.2.0/24"]}))
        self.kid.sign("sibling.moa", f.MOA, CONTENT)
        self.kid.sign("subject.moa", kind, content, **moa)
        if prepare:
            prepare(self)
        self.ta.publish(self.repository)
        self.kid.publish(self.repository, crl, manifest)
        f.place(self.repository, self.ta.cert_uri, self.ta.cert)
        self.tal = net.scratch("ta.tal", self.ta.tal())
        self.output = net.scratch("output.json", "earlier")

    def path(self, file):
        return self.repository / ROOT / file

    def run(self, *options, code=0):
        return pki.run("validate", "--tal", self.tal, "--repository", self.repository,
                       "-o", self.output, *options, code=code, sanitized=True)

    def validate(self, *options):
        self.log = self.run(*options).stderr
        return json.loads(self.output.read_text())

    def expect(self, file, rule, words, survivors):
        result = self.validate()
        ktap.equal([(one["file"], one["rule"].replace(" section", ""))
                    for one in result["rejected"]], [(ROOT + file, rule)], self.log)
        assert words in result["rejected"][0]["reason"] and ROOT + file in self.log, self.log
        ktap.equal({pathlib.Path(one["file"]).stem for one in result["moas"]}, survivors)


def mapping_of(*fields):
    return {"content": f.seq(f.seq(f.seq(*fields)))}


def ee(**changes):
    return {"ee": changes}


@ktap.each(
    ("version-1", "MOA profile 4", "version", {"content": f.moa_content({MAPPING: [BLOCK]}, 1)}),
    ("version-0-written", "X.690 11.5", "default",
     {"content": f.moa_content({MAPPING: [BLOCK]}, 0)}),
    ("no-mappings", "MOA profile 4", "mappings", {"content": f.moa_content({})}),
    ("no-prefixes", "MOA profile 4", "not empty", {"content": f.moa_content({MAPPING: []})}),
    ("after-content", "MOA profile 4", "one SEQUENCE", {"content": CONTENT + f.NULL}),
    ("long-ipv4", "MOA profile 4", "32 bits", {"content": f.moa_content({MAPPING: ["::/33"]})}),
    ("long-ipv6", "MOA profile 4", "128 bits",
     mapping_of(f.tlv(3, bytes(18)), f.seq(f.prefix(BLOCK)))),
    ("unused-bits-set", "MOA profile 4", "DER BIT STRING",
     mapping_of(f.prefix(MAPPING), f.seq(f.tlv(3, bytes([7, 198, 51, 100, 1]))))),
    ("not-held", "MOA profile 5", BLOCK, ee(ip=f.addresses("198.51.100.0/25"))),
    ("not-inherited", "MOA profile 5", "192.0.2.0/24",
     {"content": f.moa_content({MAPPING: [BLOCK], "2001:db8:3::/96": ["192.0.2.0/24"]})}),
    ("truncated", "RFC 6488 3", "not in DER", {"mangle": lambda der: der[:-1]}),
    ("empty", "RFC 6488 3", "not in DER", {"mangle": lambda der: b""}),
    ("trailing", "RFC 6488 3", "not in DER", {"mangle": lambda der: der + b"\0"}),
    ("indefinite", "RFC 6488 3", "not in DER",
     {"mangle": lambda der: b"\x30\x80" + der[4:] + b"\0\0"}),
    ("padded-length", "RFC 6488 3", "not in DER", {"mangle": lambda der: b"\x30\x83\0" + der[2:]}),
    ("not-cms", "RFC 6488 3", "SignedData", {"mangle": lambda der: CONTENT}),
    ("changed-content", "RFC 6488 3", "signature",
     {"mangle": lambda der: der.replace(f.prefix(MAPPING), f.prefix("2001:db8:3::/96"))}),
    ("other-signer", "RFC 6488 3", "signature", {"signer": f.key("ta")}),
    ("cms-version", "RFC 6488 2.1.1", "version", {"version": 4}),
    ("two-digests", "RFC 6488 2.1.2", "alone", {"digests": (f.SHA256, f.SHA384)}),
    ("content-type", "RFC 6488 2.1.3.1", f.ROA, {"kind": f.ROA}),
    ("no-certificate", "RFC 6488 2.1.4", "one certificate", {"certificates": 0}),
    ("two-certificates", "RFC 6488 2.1.4", "one certificate", {"certificates": 2}),
    ("carries-crls", "RFC 6488 2.1.5", "CRLs", {"crls": f.tlv(0xa1)}),
    ("two-signers", "RFC 6488 2.1", "one signer", {"signers": 2}),
    ("signer-version", "RFC 6488 2.1.6.1", "version", {"signer_version": 1}),
    ("signer-by-serial", "RFC 6488 2.1.6.2", "SKI", {"sid": f.seq(f.name("kid"), f.integer(1))}),
    ("signer-id", "RFC 6488 2.1.6.2", "not the EE", {"sid": f.tlv(0x80, bytes(20))}),
    ("signer-digest", "RFC 6488 2.1.6.3", "SHA-256", {"digest": f.SHA384}),
    ("extra-attribute", "RFC 6488 2.1.6.4", "not allowed",
     {"attributes": {"address": f.attribute(8, f.NULL)}}),
    ("untyped-attribute", "RFC 6488 2.1.6.4", "no type", {"attributes": {"bare": f.seq()}}),
    ("smime-attribute", "RFC 6488 2.1.6.4", "-nosmimecap",
     {"attributes": {"smime": f.attribute(15, f.seq())}}),
    ("repeated-attribute", "RFC 6488 2.1.6.4", "repeated",
     {"attributes": {"again": f.attribute(5, f.moment(NOW))}}),
    ("missing-attribute", "RFC 6488 2.1.6.4", "missing", {"attributes": {"digest": None}}),
    ("type-attribute", "RFC 6488 2.1.6.4.1", "differs",
     {"attributes": {"type": f.attribute(3, f.oid(f.ROA))}}),
    ("signature-algorithm", "RFC 6488 2.1.6.5", "RSA", {"algorithm": f.pkcs1(10)}),
    ("unsigned-attribute", "RFC 6488 2.1.6.7", "unsigned",
     {"unsigned": f.tlv(0xa1, f.attribute(5, f.moment(NOW)))}),
    ("ee-version", "RFC 6487 4.1", "version", ee(version=1)),
    ("ee-serial", "RFC 6487 4.2", "positive", ee(serial=0)),
    ("ee-sha1", "RFC 6487 4.3", "SHA-256", ee(algorithm=f.pkcs1(5))),
    ("ee-subject", "RFC 6487 4.5", "CommonName", ee(subject=f.name("x", "2.5.4.10"))),
    ("ee-short-key", "RFC 6487 4.7", "2048", {"ee_key": f.key("short", 1024)}),
    ("ee-unknown-critical", "RFC 6487 4.8", "2.999.1",
     ee(more=f.extension("2.999.1", f.NULL, True))),
    ("ee-is-ca", "RFC 6487 4.8.1", "must not", ee(basic=f.constraints())),
    ("ee-ski", "RFC 6487 4.8.2", "hash", ee(ski=f.extension("2.5.29.14", f.octets(bytes(20))))),
    ("ee-aki", "RFC 6487 4.8.3", "issuer's", ee(aki=f.authority(bytes(20)))),
    ("ee-usage", "RFC 6487 4.8.4", "digitalSignature", ee(usage=f.usage(b"\5\xa0"))),
    ("ee-eku", "RFC 6487 4.8.5", "must not",
     ee(eku=f.extension("2.5.29.37", f.seq(f.oid("1.3.6.1.5.5.7.3.1"))))),
    ("ee-no-crldp", "RFC 6487 4.8.6", "missing", ee(crldp=None)),
    ("ee-other-crl", "RFC 6487 4.8.6", "ta.crl", ee(crldp=f.crl_point(f"{f.BASE}/ta/ta.crl"))),
    ("ee-no-aia", "RFC 6487 4.8.7", "missing", ee(aia=None)),
    ("ee-sia", "RFC 6487 4.8.8.2", "signed object", ee(sia=f.access(11, {5: f.BASE}))),
    ("ee-sia-method", "RFC 6487 4.8.8.2", "alone",
     ee(sia=f.access(11, {11: f"{f.BASE}/kid/subject.moa", 5: "https://rpki.example/"}))),
    ("ee-policy", "RFC 6487 4.8.9", "policy", ee(policy=f.policy(3))),
    ("ee-no-resources", "RFC 6487 4.8.10", "no IP", ee(ip=None)),
    ("ee-resources-not-critical", "RFC 6487 4.8.10", "critical",
     ee(ip=f.addresses(BLOCK, critical=False))),
    ("ee-safi", "RFC 6487 4.8.10", "SAFI", ee(ip=f.addresses(BLOCK, afi=b"\0\1\1"))),
    ("ee-not-canonical", "RFC 3779 2.2.3", "canonical",
     ee(ip=f.addresses("198.51.100.0/25", "198.51.100.128/25"))),
    ("ee-overclaims", "RFC 6487 7.1", "192.0.2.0/24", ee(ip=f.addresses("192.0.2.0/24", BLOCK))),
    ("ee-issuer-name", "RFC 6487 7.2", "issuer name", ee(issuer=f.name("ta"))),
    ("ee-signature", "RFC 6487 7.2", "signature", ee(signer=f.key("ee"))),
    ("ee-expired", "RFC 6487 7.2", "expired", ee(end=NOW - 60)),
    ("ee-early", "RFC 6487 7.2", "not valid before", ee(start=NOW + DAY)),
    ("ee-revoked", "RFC 6487 7.2", "revoked", {**ee(serial=SERIAL), "crl": {"revoked": [SERIAL]}}),
    ("unlisted", "RFC 9286 6", "not on the manifest", {"manifest": {"omit": ["subject.moa"]}}),
)
def a_bad_moa_falls_alone(_, rule, words, changes):
    World(**changes).expect("kid/subject.moa", rule, words, {"good", "sibling"})


def publishing_at(uri, manifest=None):
    return {"sia": f.access(11, {5: uri, 10: manifest or uri + "kid.mft"})}


@ktap.each(
    ("overclaims", "RFC 6487 7.1", "203.0.113.0/24", {"ip": f.addresses("203.0.113.0/24")}),
    ("overclaims-as", "RFC 6487 7.1", "AS64496",
     {"asn": f.extension("1.3.6.1.5.5.7.1.8", f.seq(f.tlv(0xa0, f.seq(f.integer(64496)))), True)}),
    ("expired", "RFC 6487 7.2", "expired", {"end": NOW - 60}),
    ("signature", "RFC 6487 7.2", "signature", {"signer": f.key("kid")}),
    ("not-a-ca", "RFC 6487 4.8.1", "missing", {"basic": None}),
    ("path-length", "RFC 6487 4.8.1", "path length", {"basic": f.constraints(f.integer(0))}),
    ("no-manifest-uri", "RFC 6487 4.8.8.1", "manifest", {"sia": f.access(11, {5: f.BASE})}),
    ("manifest-elsewhere", "RFC 9286 6.1", "not a file of",
     publishing_at(f"{f.BASE}/other/", f"{f.BASE}/kid/kid.mft")),
    ("dot-dot", "local limit", "leave", publishing_at(f"{f.BASE}/../repo/kid/")),
    ("absolute", "local limit", "leave", publishing_at("rsync:///rpki.example/repo/kid/")),
    ("loop", "RFC 6487 7.2", "loops", {"own_key": f.key("ta")}),
)
def a_bad_ca_takes_only_its_own(_, rule, words, changes):
    World(child=changes).expect("ta/kid.cer", rule, words, {"good"})


@ktap.each(
    ("stale", "RFC 9286 6.3", "stale", {"end": NOW - 60}),
    ("early", "RFC 9286 6.3", "not valid before", {"start": NOW + DAY}),
    ("backwards", "RFC 9286 4.4", "precede", {"start": NOW, "end": NOW}),
    ("number", "RFC 9286 4.2.1", "20 octets", {"number": 1 << 160}),
    ("hash", "RFC 9286 4.2.1", "SHA-256", {"hash_with": f.SHA384}),
    ("twice", "RFC 9286 4.2.1", "twice", {"extra": [("subject.moa", b"")]}),
    ("name", "RFC 9286 4.2.2", "../ta/good.moa", {"extra": [("../ta/good.moa", b"")]}),
    ("no-crl", "RFC 9286 6", "does not list CRL", {"omit": ["kid.crl"]}),
    ("resources", "RFC 9286 5.1", "inherit", ee(ip=f.addresses(BLOCK))),
    ("uri", "RFC 9286 5.1", "x.mft", ee(sia=f.access(11, {11: f"{f.BASE}/kid/x.mft"}))),
    ("foreign", "RFC 6487 7.2", "signature", ee(signer=f.key("ta"))),
    ("revoked", "RFC 6487 7.2", "revoked", ee(serial=SERIAL)),
)
def a_bad_manifest_fails_its_point(_, rule, words, changes):
    World(manifest=changes, crl={"revoked": [SERIAL]}).expect("kid/kid.mft", rule, words, {"good"})


@ktap.each(
    ("stale", "RFC 6487 7.2", "stale", {"end": NOW - 60}),
    ("early", "RFC 6487 7.2", "not valid before", {"start": NOW + DAY}),
    ("signature", "RFC 6487 7.2", "signature", {"signer": f.key("ta")}),
    ("version", "RFC 6487 5", "version", {"version": 0}),
    ("endless", "RFC 6487 5", "missing", {"end": None}),
    ("no-number", "RFC 6487 5", "CRL number", {"number": None}),
    ("aki", "RFC 6487 5", "another issuer", {"aki": f.authority(bytes(20))}),
    ("entry", "RFC 6487 5", "entry",
     {"revoked": [SERIAL], "entry": f.seq(f.extension("2.5.29.21", f.tlv(10, b"\1")))}),
)
def a_bad_crl_fails_its_point(_, rule, words, changes):
    World(crl=changes).expect("kid/kid.crl", rule, words, {"good"})


def link_out(path):
    path.symlink_to(path.rename(net.scratch("outside")))


@ktap.each(
    ("no-manifest", "kid.mft", "RFC 9286 6.2", "No such file", os.unlink),
    ("no-directory", "kid.mft", "RFC 9286 6.2", "No such", lambda path: shutil.rmtree(path.parent)),
    ("linked-directory", "kid.mft", "RFC 9286 6.2", "Not a dir", lambda p: link_out(p.parent)),
    ("missing", "subject.moa", "RFC 9286 6.4", "No such file", os.unlink),
    ("link", "subject.moa", "RFC 9286 6.4", "regular", link_out),
    ("pipe", "subject.moa", "RFC 9286 6.4", "regular", lambda p: (os.unlink(p), os.mkfifo(p))),
    ("huge", "subject.moa", "RFC 9286 6.4", "32 MiB", lambda path: os.truncate(path, 1 << 33)),
    ("altered", "subject.moa", "RFC 9286 6.5", "hash", lambda path: os.truncate(path, 9)),
)
def a_damaged_copy_fails_its_point(_, file, rule, words, damage):
    world = World()
    damage(world.path(f"kid/{file}"))
    world.expect(f"kid/{file}", rule, words, {"good"})


@ktap.each(
    ("expired", "ta.cer: the certificate expired", {"end": NOW - 60}, None),
    ("inherits", "cannot inherit", {"ip": f.addresses()}, None),
    ("not-self-signed", "signature", {"signer": f.key("kid")}, None),
    ("other-key", "not the TAL's", {},
     lambda w: w.tal.write_text(w.kid.tal().replace(w.kid.cert_uri, w.ta.cert_uri))),
    ("no-key", "RFC 8630 section 2.2", {}, lambda w: w.tal.write_text(w.ta.cert_uri)),
    ("no-tal", "TAL cannot be read", {}, lambda w: w.tal.unlink()),
    ("no-certificate", "anchor cannot be read", {}, lambda w: w.path("ta.cer").unlink()),
    ("no-manifest", "ta.mft", {}, lambda w: w.path("ta/ta.mft").unlink()),
    ("no-repository", "repository cannot be read", {}, lambda w: shutil.rmtree(w.repository)),
)
def a_bad_anchor_keeps_the_output(_, words, changes, damage):
    world = World(anchor=changes)
    if damage:
        damage(world)
    log = world.run(code=2).stderr
    assert words in log and "left as it was" in log, log
    ktap.equal(world.output.read_text(), "earlier")


@ktap.each(
    ("plain", {}), ("explicit-resources", ee(ip=f.addresses(BLOCK))),
    ("ca-inherits", {"child": {"ip": f.addresses()}}),
    ("no-signing-time", {"attributes": {"time": None}}),
    ("binary-signing-time", {"attributes": {"time": f.attribute("16.2.46", f.integer(NOW))}}),
    ("sha256-with-rsa", {"algorithm": f.pkcs1(11)}),
    ("unknown-extension", ee(more=f.extension("2.999.1", f.NULL))),
    ("sia-notify",
     ee(sia=f.access(11, {11: f"{f.BASE}/kid/subject.moa", 13: "https://rpki.example/n.xml"}))),
    ("repeated-prefix", {"content": f.moa_content({MAPPING: [BLOCK, BLOCK]})}),
    ("other-object", {"prepare": lambda world: world.kid.files.update({"x.asa": b"?"})}),
)
def accepts(_, changes):
    result = World(**changes).validate()
    ktap.equal(result["rejected"], [])
    ktap.equal([(one["mapping_prefix"], one["prefixes"]) for one in result["moas"]
                if one["file"] == ROOT + "kid/subject.moa"], [(MAPPING, [BLOCK])])


@ktap.test
def accepts_several_mappings_under_another_content_type():
    mappings = {MAPPING: [BLOCK], "2001:db8:300::/41": ["198.51.100.0/25", "198.51.100.255/32"]}
    result = World(kind="2.999.4", content=f.moa_content(mappings)).validate(
        "--content-type", "2.999.4")
    ktap.equal({one["mapping_prefix"]: one["prefixes"] for one in result["moas"]}, mappings)


@ktap.each(("ee", ee(end=NOW + DAY)), *((part, {part: {"end": NOW + DAY}})
                                        for part in ("anchor", "child", "crl", "manifest")))
def expires_with_the_first_of_its_chain(_, changes):
    world = World(**changes)
    ktap.equal([one["expires"] for one in world.validate("--time", NOW + DAY)["moas"]
                if "subject" in one["file"]], [NOW + DAY])


@ktap.test
def takes_a_tal_with_comments_and_several_uris():
    world = World()
    text = f"# ours\nhttps://rpki.example/absent.cer\n{world.ta.tal()}"
    world.tal.write_bytes(text.replace("\n", "\r\n").encode())
    result = world.validate()
    ktap.equal((len(result["moas"]), result["rejected"]), (3, []))


@ktap.test
def gives_roas_too():
    def prepare(world):
        for file, text, length in (("a", "2001:db8:2::/48", 64), ("b", "2001:db8:2::/48", 47),
                                   ("c", "203.0.113.0/24", 24)):
            world.ta.sign(f"{file}.roa", f.ROA, f.roa_content(4200000000, text, length),
                          ee={"ip": f.addresses(BLOCK, ipv6=["2001:db8:2::/48"])})
    result = World(prepare=prepare).validate()
    ktap.equal(result["roas"], [{"asn": 4200000000, "prefix": "2001:db8:2::/48", "maxLength": 64,
                                 "expires": NOW + 5 * DAY}])
    ktap.equal([one["rule"] for one in result["rejected"]],
               ["RFC 6482 section 3", "RFC 6482 section 4"])


@ktap.test
def a_ca_certified_twice_is_walked_once_below():
    def prepare(world):
        world.ta.files["again.cer"] = world.kid.cert
    ktap.equal(len(World(prepare=prepare).validate()["moas"]), 3)


@ktap.test
def depth_is_bounded():
    world = World()
    chain = [world.kid]
    for depth, key in zip(range(3, 34), f.cheap_keys()):
        chain.append(f.Authority(f"ca{depth}", chain[-1], key))
    chain[-2].sign("deep.moa", f.MOA, CONTENT)
    del world.kid.files["kid.mft"]
    for ca in chain:
        ca.publish(world.repository)
    world.expect("ca32/ca33.cer", "local limit", "32", {"good", "sibling", "subject", "deep"})


net.main()
