#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Our CA and our objects, judged by openssl, rpki-client and FORT, which have no network here.

  ta -> kid (pe2.moa, pe2.roa)      each test works on a copy of the two, in the same place
"""
import fcntl
import json
import os
import pathlib
import re
import shutil
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, pki  # noqa: E402
import forge  # noqa: E402

HOME = net.SCRATCH / "home"
PUBLISHED = pathlib.Path("repository/rpki.example/repo")
MAPPING = "2001:db8:2::/96"
BLOCKS = ["10.0.0.0/8", "10.0.0.0/9", "198.51.100.0/25", "198.51.100.128/25", "198.51.100.255/32"]
TRUST = "--tal ta/ca.tal --repository repository"
MOA = PUBLISHED / "kid/pe2.moa"
EE_PROFILE = """\
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
keyUsage = critical, digitalSignature
certificatePolicies = critical, 1.3.6.1.5.5.7.14.2
crlDistributionPoints = URI:{base}/kid/kid.crl
authorityInfoAccess = caIssuers;URI:{base}/ta/kid.cer
subjectInfoAccess = signedObject;URI:{base}/kid/{file}
sbgp-ipAddrBlock = critical, {held}
"""


def rpki(command, **kwargs):
    return pki.run(*command.split(), sanitized=True, **kwargs)


def query(command, **kwargs):
    return json.loads(rpki(command, **kwargs).stdout)


def tool(command):
    if not shutil.which(command.split()[0]):
        raise ktap.Skip(f"{command.split()[0]} is not installed")
    done = subprocess.run(command.split(), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def openssl_object(file, kind, content, held):
    pathlib.Path("profile").write_text(EE_PROFILE.format(base=pki.BASE, file=file, held=held))
    pathlib.Path("content").write_bytes(content)
    tool("openssl x509 -new -subj /CN=ee -force_pubkey ee.pub -CA kid/ca.cer -CAkey kid/ca.key"
         " -days 9 -extfile profile -out ee.pem")
    tool(f"openssl cms -sign -binary -nodetach -nosmimecap -keyid -md sha256 -econtent_type {kind}"
         f" -signer ee.pem -inkey ee.key -in content -outform DER -out {file}")


@ktap.shared
def original():
    HOME.mkdir()
    os.chdir(HOME)
    rpki(f"ca init ta --uri {pki.BASE} --repository repository 0.0.0.0/0 2001:db8::/32"
         " AS64496-AS64511 AS64500", umask=0o077)
    rpki("ca init kid --parent ta 10.0.0.0/8 198.51.100.0/24 2001:db8:2::/48", umask=0)
    rpki(f"ca issue kid pe2 {BLOCKS[2]} {MAPPING} --from -", input="\n".join(reversed(BLOCKS)))
    tool("openssl genrsa -out ee.key 2048")
    tool("openssl pkey -in ee.key -pubout -out ee.pub")
    openssl_object("pe2.roa", forge.ROA, forge.roa_content(64496, "2001:db8:2::/48", 64),
                   "IPv6:2001:db8:2::/48")
    rpki("ca add kid pe2.roa")
    return HOME.rename(net.scratch("original"))


def fresh():
    shutil.copytree(original(), HOME)
    ktap.defer(shutil.rmtree, HOME)
    os.chdir(HOME)


def mappings():
    result = query(f"validate {TRUST}")
    ktap.equal(result["rejected"], [])
    return [(one["mapping_prefix"], one["prefixes"]) for one in result["moas"]]


def snapshot():
    return {path: path.read_bytes() for path in HOME.rglob("*") if path.is_file()}


@ktap.test
def openssl_accepts_our_moa_and_finds_it_canonical():
    fresh()
    pathlib.Path("trust.pem").write_text(
        "".join(tool(f"openssl x509 -in {ca}/ca.cer")
                + tool(f"openssl crl -in {PUBLISHED}/{ca}/{ca}.crl") for ca in ("ta", "kid")))
    tool(f"openssl cms -verify -inform DER -in {MOA} -CAfile trust.pem -purpose any"
         " -crl_check_all -x509_strict -binary -out content")
    ktap.equal(pathlib.Path("content").read_bytes(), forge.moa_content({MAPPING: BLOCKS}))
    shown = query(f"show -j {MOA}")
    ktap.equal((shown["content_type"], shown["canonical"], shown["certificate"]["resources"]),
               (forge.MOA, True, ["10.0.0.0/8", "198.51.100.0/24"]))
    assert re.search(rf"mapping_prefix +{MAPPING}", rpki(f"show {MOA}").stdout)


@ktap.test
def rpki_client_accepts_our_repository():
    fresh()
    shutil.copytree("repository", "cache")
    for directory in ("cache/ta/ca", "out"):
        os.makedirs(directory)
    shutil.copy(PUBLISHED / "ta.cer", "cache/ta/ca")
    shutil.copy("ta/ca.tal", ".")
    tool("chmod -R a+rwX cache out")
    log = tool("rpki-client -n -j -t ca.tal -d cache out")
    result = json.loads(pathlib.Path("out/json").read_text())
    counts = dict(certificates=2, invalidcertificates=0, manifests=2, failedmanifests=0,
                  stalemanifests=0, crls=2)
    ktap.equal({key: result["metadata"][key] for key in counts}, counts, log)
    for roas in (result["roas"], query(f"validate {TRUST}")["roas"]):
        ktap.equal([(one["asn"], one["prefix"], one["maxLength"]) for one in roas],
                   [(64496, "2001:db8:2::/48", 64)])


@ktap.test
def fort_accepts_our_repository():
    fresh()
    log = tool("fort --mode=standalone --work-offline=true --tal=ta/ca.tal --output.roa=roas.csv"
               " --local-repository=repository --log.output=console --validation-log.enabled=true"
               " --validation-log.output=console --validation-log.level=warning")
    assert "AS64496,2001:db8:2::/48,64" in pathlib.Path("roas.csv").read_text(), log
    assert "ERR" not in log, log


@ktap.test
def we_accept_an_object_from_openssl():
    fresh()
    content = forge.moa_content({"2001:db8:3::/64": ["10.2.0.0/16", "10.1.0.0/16"]})
    openssl_object("theirs.moa", forge.MOA, content, "IPv4:10.0.0.0/14")
    assert query(f"verify -j {TRUST} theirs.moa")["valid"]
    assert not query("show -j theirs.moa")["canonical"]
    rpki("ca add kid theirs.moa")
    assert ("2001:db8:3::/64", ["10.1.0.0/16", "10.2.0.0/16"]) in mappings()


@ktap.test
def signs_under_a_ca_from_openssl():
    fresh()
    tool("openssl req -x509 -key ee.key -subj /O=Example/CN=theirs -out ca.pem"
         " -addext sbgp-ipAddrBlock=critical,IPv4:0.0.0.0/0")
    sign = (f"sign --ca-cert ca.pem --ca-key ee.key --ca-uri {pki.BASE}/ca.cer -o all.moa"
            " --content-type 2.999.4 ::/0 0.0.0.0/0")
    assert "--crl-uri" in rpki(sign, code=1).stderr
    rpki(f"{sign} --uri {pki.BASE}/ca/all.moa --crl-uri {pki.BASE}/ca/ca.crl --valid 2h")
    tool("openssl cms -verify -inform DER -in all.moa -CAfile ca.pem -purpose any -out content")
    ktap.equal(pathlib.Path("content").read_bytes().hex(), "300c300a30080301003003030100")
    assert "2.999.4" in rpki("verify --ca-cert ca.pem all.moa", code=2).stderr
    verify = "verify -j --ca-cert ca.pem --content-type 2.999.4 all.moa"
    verdict = query(verify)
    assert verdict["valid"] and not verdict["crl_checked"], verdict
    assert "expired" in query(f"{verify} --time {verdict['expires'] + 1}", code=2)["reason"]


@ktap.test
def issuing_again_revokes_the_earlier_object():
    fresh()
    shutil.copy(MOA, "old.moa")
    before = query("ca list kid -j")
    (PUBLISHED / "kid/README").write_text("not the CA's")
    rpki(f"ca issue kid pe2.moa {MAPPING} 10.0.0.0/24")
    ktap.equal(mappings(), [(MAPPING, ["10.0.0.0/24"])])
    chain = f"--ca-cert ta/ca.cer --ca-cert kid/ca.cer --crl {PUBLISHED}/kid/kid.crl"
    tool(f"openssl crl -inform DER -in {PUBLISHED}/kid/kid.crl -out crl.pem")
    for trust in (TRUST, chain, "--ca-cert kid/ca.cer --crl crl.pem"):
        assert "revoked" in query(f"verify -j {trust} old.moa", code=2)["reason"]
        rpki(f"verify {trust} {MOA}")
    assert "revoked" in rpki("ca add kid old.moa", code=2).stderr
    after = query("ca list kid -j")
    ktap.equal([after[key] - before[key] for key in ("manifest_number", "crl_entries")], [1, 2])
    keys = {query(f"show -j {file}")["certificate"]["ski"] for file in (MOA, "old.moa")}
    ktap.equal(len(keys), 2, "the number of one-time keys")
    ktap.equal((PUBLISHED / "kid/README").read_text(), "not the CA's")


@ktap.test
def a_child_is_renewed_and_revoked():
    fresh()
    assert "--parent" in rpki("ca renew kid", code=2).stderr
    rpki("ca renew kid --parent ta 10.0.0.0/8 2001:db8:2::/48")
    assert "does not hold 198.51.100.0/24" in rpki(f"verify {TRUST} {MOA}", code=2).stderr
    rpki("ca revoke ta kid.cer")
    ktap.equal(mappings(), [])
    assert "no valid path" in rpki(f"verify {TRUST} {MOA}", code=2).stderr


@ktap.test
def refresh_waits_for_the_lock_and_rebuilds_the_tree():
    fresh()
    shutil.rmtree(PUBLISHED / "ta")
    (PUBLISHED / "ta.cer").unlink()
    lock = os.open("ta", os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    process = net.Process([net.program("4map6-rpki"), "ca", "refresh", "ta", "--next-update=1h"])
    ktap.wait_for(lambda: "waiting" in process.log(), "wait for the lock")
    assert not (PUBLISHED / "ta").exists()
    os.close(lock)
    ktap.equal(process.wait(60), 0)
    ktap.equal(mappings(), [(MAPPING, BLOCKS)])
    later = query("ca list ta -j")["next_update"] + 1
    assert later < forge.NOW + forge.DAY
    assert "stale" in rpki(f"validate {TRUST} --time {later}", code=2).stderr


@ktap.test
def keys_are_private_and_the_tree_public_under_any_umask():
    fresh()
    for ca in ("ta", "kid"):
        ktap.equal([os.stat(path).st_mode & 0o777 for path in (ca, f"{ca}/ca.key")], [0o700, 0o600])
    published = {str(path.relative_to(PUBLISHED)): path.stat().st_mode & 0o777
                 for path in PUBLISHED.rglob("*")}
    files = "ta.cer ta/ta.crl ta/ta.mft ta/kid.cer kid/kid.crl kid/kid.mft kid/pe2.moa kid/pe2.roa"
    ktap.equal(published, {"ta": 0o755, "kid": 0o755} | dict.fromkeys(files.split(), 0o644))


@ktap.each(
    ("not-held", 2, "does not hold 192.0.2.0/24", f"ca issue kid pe2 {MAPPING} 192.0.2.0/24"),
    ("host-bits", 1, "10.0.0.1/8", f"ca issue kid x {MAPPING} 10.0.0.1/8"),
    ("two-mappings", 1, "one mapping prefix", f"ca issue kid x {MAPPING} ::/0 10.0.0.0/8"),
    ("no-prefixes", 1, "IPv4 prefixes", f"ca issue kid x {MAPPING}"),
    ("name", 1, "a name is", f"ca issue kid ../x {MAPPING} 10.0.0.0/8"),
    ("duration", 1, "--valid 30", f"ca issue kid x --valid 30 {MAPPING} 10.0.0.0/8"),
    ("oid", 1, "expected an OID", f"ca issue kid x --content-type moa {MAPPING} 10.0.0.0/8"),
    ("unknown-object", 2, "no such object", "ca revoke kid pe3"),
    ("foreign-object", 2, "not the issuer's", "ca add ta pe2.roa"),
    ("not-a-ca", 2, "ca init", "ca refresh repository"),
    ("init-twice", 2, "not empty", f"ca init ta --uri {pki.BASE} --repository repository AS1"),
    ("name-taken", 2, "not empty", "ca init other --name kid --parent ta AS64496"),
    ("own-parent", 2, "own parent", "ca renew ta --parent ./ta"),
    ("child-overclaims", 2, "does not hold AS1", "ca init other --parent ta AS1"),
    ("key-in-tree", 2, "private key", "ca init repository/other --parent ta AS64496"),
    ("uri", 1, "rsync://HOST", "ca init other --uri rsync://host/../x --repository r AS1"),
    ("wrong-key", 2, "not the key", f"sign --ca-cert kid/ca.cer --ca-key ta/ca.key -o x.moa"
     f" --ca-uri {pki.BASE}/ta/kid.cer {MAPPING} 10.0.0.0/8"),
    ("output-directory", 2, "not a regular file", f"validate {TRUST} -o kid"),
)
def a_refusal_changes_nothing(_, code, words, command):
    fresh()
    before = snapshot()
    log = rpki(command, code=code).stderr
    assert words in log, log
    assert snapshot() == before and not os.path.exists("other")


@ktap.each(("newer", "ca 2\n", "ca 3\n", "unknown"), ("cut", "end\n", "", "incomplete"))
def a_state_that_is_not_understood_is_left_alone(_, old, new, words):
    fresh()
    state = pathlib.Path("kid/state")
    state.write_text(state.read_text().replace(old, new))
    before = snapshot()
    assert words in rpki("ca refresh kid", code=2).stderr
    assert snapshot() == before


net.main()
