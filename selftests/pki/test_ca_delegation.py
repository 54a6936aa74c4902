#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The files that the two operators of authority.py exchange and write, and their ROAs."""
import pathlib
import shutil
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, pki  # noqa: E402
from authority import (CERTIFY, KID_POINT, ONE, REQUEST, TA_POINT, TWO, assert_valid,  # noqa: E402
                       ca, fresh, listed, snapshot, spare_key, tool)
import forge  # noqa: E402


def sanitized(command, code=0):
    return pki.run("ca", *command.split(), code=code, sanitized=True).stderr


def openssl_request(file, point, manifest):
    access = f"caRepository;URI:{point},rpkiManifest;URI:{point}{manifest}"
    tool("openssl", "req", "-new", "-key", spare_key(), "-subj", "/CN=theirs", "-outform", "DER",
         "-addext", f"subjectInfoAccess={access}", "-out", file)


@ktap.test
def openssl_reads_our_request_and_we_certify_its_own():
    fresh()
    text = tool(*"openssl req -verify -text -in kid.csr".split())
    for words in ("verify OK", "CA:TRUE", "URI:rsync://localhost/kid-repo/kid/kid.mft"):
        assert words in text, text
    openssl_request("other.csr", "rsync://localhost/m/other/", "other.mft")
    sanitized("certify ta other.csr 10.0.0.0/8 -o other.cer")
    ktap.equal((TA_POINT / "other.cer").read_bytes(), pathlib.Path("other.cer").read_bytes())
    tool(*"openssl x509 -in ta/ca.cer -out ta.pem".split())
    tool(*"openssl verify -x509_strict -CAfile ta.pem other.cer".split())


@ktap.test
def the_same_request_gets_more_resources():
    fresh()
    first, more = pathlib.Path("kid.csr").read_bytes(), (TWO[0], "10.0.0.0/8")
    pathlib.Path("kid.csr").unlink()
    sanitized(REQUEST)
    ktap.equal(pathlib.Path("kid.csr").read_bytes(), first)
    ca(f"{CERTIFY} {more[1]}")
    sanitized("accept kid kid.cer")
    ca(f"issue kid more {' '.join(more)}")
    assert_valid({ONE, TWO, more})
    ca("revoke ta kid.cer")
    ca("refresh ta --renew", 300)
    assert_valid({ONE}, 300)


@ktap.test
def a_child_is_told_of_what_its_new_certificate_leaves_out():
    fresh()
    ca("certify ta kid.csr 2001:db8:2::/48 -o kid.cer")
    for command, code in (("accept kid kid.cer", 0), ("refresh kid", 0),
                          ("refresh kid --renew", 2)):
        log = ca(command, code=code)
        assert "two.moa: no longer valid" in log and "two.roa" not in log, log
    ca("revoke kid two")
    ca("refresh kid --renew")
    assert_valid({ONE})


@ktap.test
def accepting_spares_a_point_that_another_ca_has_taken():
    fresh(waiting=True)
    ca("init rival --name kid --uri rsync://localhost/kid-repo --repository child 10.0.0.0/8")
    before = snapshot()
    assert f"{KID_POINT}: not empty" in sanitized("accept kid kid.cer", 2)
    assert snapshot() == before


@ktap.test
def a_child_takes_only_what_its_parent_has_signed():
    fresh()
    first = listed("kid")["not_after"]
    ca("issue ta kid.cer", 1)
    good = (TA_POINT / "kid.cer").read_bytes()
    (TA_POINT / "kid.cer").write_bytes(good[:-1] + bytes([good[-1] ^ 1]))
    assert "the parent has not signed it" in ca("refresh kid --fetched parent", 1)
    ktap.equal(listed("kid")["not_after"], first)
    (TA_POINT / "kid.cer").write_bytes(good)
    ca("refresh kid --fetched parent", 1)
    shutil.copy("kid.cer", TA_POINT)
    ca("refresh kid --fetched parent", 1)
    ktap.equal(pathlib.Path("kid/ca.cer").read_bytes(), good, "the certificate after a replay")


@ktap.test
def bad_input_changes_nothing():
    fresh(waiting=True)
    openssl_request("same-name.csr", "rsync://localhost/m/kid/", "kid.mft")
    openssl_request("our-point.csr", "rsync://localhost/ta-repo/ta/", "ta.mft")
    openssl_request("kids-point.csr", "rsync://localhost/kid-repo/kid/", "other.mft")
    good = pathlib.Path("same-name.csr").read_bytes()
    pathlib.Path("altered.csr").write_bytes(good.replace(b"/m/", b"/n/"))
    before = snapshot()
    for code, words, command in (
        (2, "another key", "certify ta same-name.csr 10.0.0.0/8 -o x"),
        (2, "of ta itself", "certify ta our-point.csr 10.0.0.0/8 -o x"),
        (2, "NAME/NAME.mft", "certify ta kids-point.csr 10.0.0.0/8 -o x"),
        (2, "does not verify", "certify ta altered.csr 10.0.0.0/8 -o x"),
        (2, "not a PKCS #10", "certify ta kid.cer 10.0.0.0/8 -o x"),
        (2, "does not hold AS1", "certify ta kid.csr AS1 -o x"),
        (2, "No such file", "certify ta kid.csr 10.0.0.0/8 -o nowhere/x"),
        (2, "needs that file", "certify ta kid.csr 10.0.0.0/8 -o ta/ca.key"),
        (1, "expected the resources", "certify ta kid.csr -o x"),
        (2, "another key", "accept kid ta/ca.cer"),
        (2, "not an X.509", "accept kid kid.csr"),
        (2, "no parent", "accept ta kid.cer"),
        (2, "ca accept", "refresh kid"),
        (2, "publishes in", "request kid --uri rsync://localhost/m --repository child -o x"),
        (2, "--repository is", REQUEST.replace("child", "parent")),
        (2, "--repository is", REQUEST.replace("child", "nowhere")),
        (2, "--next-update is 604800s", f"{REQUEST} --next-update 2d"),
        (2, "not empty", "request ta --uri rsync://localhost/m --repository child -o x"),
        (1, "no such object", "issue ta absent"),
        (1, "expected an AS", "issue ta x.roa 2001:db8::/32"),
        (1, "ends in .roa", "issue ta x AS1 2001:db8::/32"),
        (1, "one AS", "issue ta x.roa AS1 AS2 2001:db8::/32"),
        (1, "maximum length", "issue ta x.roa AS1 2001:db8::/32-31"),
        (1, "maximum length", "issue ta x.roa AS1 10.0.0.0/8-33"),
    ):
        log = sanitized(command, code)
        assert words in log and snapshot() == before, (command, log)


@ktap.test
def a_roa_has_the_content_that_rfc_6482_gives():
    fresh()
    tool(*f"openssl cms -verify -noverify -inform DER -in {KID_POINT}/two.roa -out der".split())
    ktap.equal(pathlib.Path("der").read_bytes(), forge.roa_content(64496, "2001:db8:2::/48", 64))
    sanitized("issue kid two.roa 2001:db8:2::/64 as4200000000 198.51.100.0/24-25 2001:db8:2::/64")
    ktap.equal({(roa["asn"], roa["prefix"], roa["maxLength"])
                for roa in assert_valid({ONE, TWO})["roas"]},
               {(4200000000, "198.51.100.0/24", 25), (4200000000, "2001:db8:2::/64", 64)})


@ktap.each(("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("utf-32", "\r"))
def text_is_read_however_it_was_saved(encoding, line_end):
    def save(file, text=None):
        path = pathlib.Path(file)
        path.write_text(text or path.read_text(), encoding, newline=line_end)

    fresh(waiting=True)
    save("kid.csr")
    ca(CERTIFY)
    save("kid.pem", tool(*"openssl x509 -in kid.cer".split()))
    save("kid/ca.key")
    save("kid/state")
    ca("accept kid kid.pem")
    save("prefixes", f"# Zürich\n{TWO[0]}\n{TWO[1]}\n")
    ca("issue kid two --from prefixes")
    assert_valid({ONE, TWO})
    save("prefixes", f"{TWO[0]}\n\nnonsense\n")
    assert "prefixes:3: nonsense" in ca("issue kid two --from prefixes", code=2)


net.main()
