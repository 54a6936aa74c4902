#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""TALs, PEM files and lists of prefixes, however an editor saved them.

    file, in one of FORMS --> 4map6-rpki
"""
import base64

from tree import BLOCKS, MAPPING, Tree, ktap, net, pki
from lib import rpki
from cryptography.hazmat.primitives import serialization

FORMS = (("utf-8-sig", "\r\n"), ("utf-8", "\r"), ("utf-16", "\r\n"), ("utf-16-be", "\r"),
         ("utf-32", "\n"))


def save(text, encoding, end):
    return net.scratch("saved", text.replace("\n", end).encode(encoding))


def pem(label, der):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(der).decode()}-----END {label}-----\n"


@ktap.each(*((f"{encoding} {end!r}", encoding, end) for encoding, end in FORMS))
def every_file_is_read(_, *form):
    tree, output = Tree(), net.scratch("new.moa")
    tree.tal.write_bytes(save(f"# ours\n{tree.ta.tal()}", *form).read_bytes())
    tree.expect("top a b")

    cert = save(pem("CERTIFICATE", tree.ta.cert), *form)
    key = tree.ta.key.private.private_bytes(serialization.Encoding.PEM,
                                            serialization.PrivateFormat.PKCS8,
                                            serialization.NoEncryption()).decode()
    pki.run("sign", "--ca-cert", cert, "--ca-key", save(key, *form), "--ca-uri", tree.ta.cert_uri,
            "--from", save(f"# blocks\n{MAPPING}\n{BLOCKS['far']}\n", *form), "-o", output)
    verdict = pki.query("verify", "-j", "--ca-cert", cert, output,
                        "--crl", save(pem("X509 CRL", tree.ta.files["ta.crl"]), *form))
    ktap.equal(verdict["mappings"], [{"mapping_prefix": MAPPING, "prefixes": [BLOCKS["far"]]}])

    cert, key = (save(path.read_text(), *form) for path in rpki.certificate("ca"))
    moas = save(f'// ours\n{{"moas": [{{"mapping_prefix": "{MAPPING}",\n'
                f'"prefixes": ["{BLOCKS["far"]}"]}}]}}\n', *form)
    done = pki.run("serve", "-n", "--json", moas, "--listen-tls", "[::1]:324", "--tls-cert", cert,
                   "--tls-key", key, "--tls-client-ca", cert, sanitized=True)
    ktap.equal(done.stdout, f"{MAPPING} {BLOCKS['far']}\n")

    for option in ("--json", "--slurm"):
        log = pki.run("serve", "-n", option, save("{\n\n]", *form), code=2).stderr
        assert ":3: not JSON" in log, log


net.main()
