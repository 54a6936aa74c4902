# SPDX-License-Identifier: GPL-2.0-or-later
"""Real ROAs, StayRTR to serve them, and certificates for RTR over TLS."""
import functools
import gzip
import re
import shutil
import subprocess

from . import ktap, net

SAMPLE = net.SHARED / "data/vrps.json.gz"
SAMPLE_ROAS = 424223


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            raise ktap.Skip(f"needs {program}")


@functools.cache
def sample(expires=True):
    """The file, unpacked. All of it has expired, so StayRTR needs a copy that does not say so."""
    if not SAMPLE.exists():
        raise ktap.Skip(f"needs {SAMPLE}")
    content = gzip.decompress(SAMPLE.read_bytes())
    return net.scratch("vrps.json", content if expires else content.replace(b'"expires"', b'"x"'))


def sample_roas():
    """(prefix, max length, AS), all as text."""
    found = re.findall(r'"asn": (\d+),\s*"prefix": "(.*)",\s*"maxLength": (\d+)',
                       sample().read_text())
    return {(prefix, longest, asn) for asn, prefix, longest in found}


def stayrtr(ns, *options):
    """On [::1]:8282, from the local file alone."""
    need("stayrtr")
    return ns.spawn("stayrtr", "-cache", sample(expires=False), "-checktime=false",
                    "-bind", "[::1]:8282", "-metrics.addr", "", *options)


@functools.cache
def certificate(name, issuer=None, alt_name=None, is_ca=False):
    """(certificate, key). With no issuer, it is a CA's."""
    need("openssl")
    cert, key = net.scratch("cert.pem"), net.scratch("key.pem")
    argv = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
            "-nodes", "-subj", f"/CN={name}", "-out", cert, "-keyout", key]
    if issuer:
        argv += ["-CA", issuer[0], "-CAkey", issuer[1],
                 "-addext", f"basicConstraints=CA:{str(is_ca).upper()}"]
    if alt_name:
        argv += ["-addext", f"subjectAltName={alt_name}"]
    subprocess.run(argv, check=True, capture_output=True)
    return cert, key


def cache_certificate():
    return certificate("cache", certificate("ca"), "DNS:cache.example")
