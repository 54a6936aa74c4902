# SPDX-License-Identifier: GPL-2.0-or-later
"""RPKI objects built octet by octet from the RFCs, with any field open to change.

Keyword arguments replace fields, or remove them with None. All objects share a few keys,
since making one is slow.
"""
import base64
import functools
import hashlib
import ipaddress
import itertools
import time

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

NOW, DAY = int(time.time()), 86400
BASE = "rsync://rpki.example/repo"
MOA, MANIFEST, ROA = ("1.3.6.1.4.1.32473.46.1", "1.2.840.113549.1.9.16.1.26",
                      "1.2.840.113549.1.9.16.1.24")
SHA256, SHA384 = "2.16.840.1.101.3.4.2.1", "2.16.840.1.101.3.4.2.2"
NULL, TRUE = b"\x05\x00", b"\x01\x01\xff"
_serials = itertools.count(1)


def tlv(tag, *parts):
    value = b"".join(part for part in parts if part)
    size = len(value).to_bytes(max(1, (len(value).bit_length() + 7) // 8), "big")
    return bytes([tag] if len(value) < 128 else [tag, 128 + len(size)]) + size + value


seq, octets = functools.partial(tlv, 0x30), functools.partial(tlv, 4)


def set_of(*parts, tag=0x31):
    return tlv(tag, *sorted(part for part in parts if part))


def integer(value):
    return tlv(2, value.to_bytes(value.bit_length() // 8 + 1, "big", signed=True))


def oid(text):
    first, second, *rest = map(int, text.split("."))
    return tlv(6, *(bytes([arc >> shift & 127 | 128 * bool(shift)])
                    for arc in (40 * first + second, *rest)
                    for shift in range(7 * (max(arc.bit_length() - 1, 0) // 7), -1, -7)))


def prefix(text):
    network = ipaddress.ip_network(text)
    size = network.prefixlen
    return tlv(3, bytes([-size % 8]), network.network_address.packed[:(size + 7) // 8])


def moment(seconds, tag=0x17):
    return tlv(tag, time.strftime("%Y%m%d%H%M%SZ", time.gmtime(seconds))[2 * (tag == 0x17):]
               .encode())


def pkcs1(number):
    return seq(oid(f"1.2.840.113549.1.1.{number}"), NULL)


def name(text, kind="2.5.4.3"):
    return seq(set_of(seq(oid(kind), tlv(0x13, text.encode()))))


class Key:
    def __init__(self, private):
        self.private = private
        public, der = self.private.public_key(), serialization.Encoding.DER
        self.info = public.public_bytes(der, serialization.PublicFormat.SubjectPublicKeyInfo)
        self.id = hashlib.sha1(public.public_bytes(der, serialization.PublicFormat.PKCS1)).digest()

    def sign(self, data):
        return self.private.sign(data, padding.PKCS1v15(), hashes.SHA256())

    def seal(self, *fields, algorithm=pkcs1(11)):
        body = seq(*fields)
        return seq(body, algorithm, tlv(3, b"\0", self.sign(body)))


@functools.cache
def key(_label, bits=2048):
    return Key(rsa.generate_private_key(65537, bits))


def cheap_keys():
    """Forty more keys, each from two primes of different keys above."""
    five = [key(label).private.private_numbers() for label in ("ta", "kid", "ee", "4", "5")]
    for one, other in itertools.combinations(five, 2):
        for p, q in itertools.product((one.p, one.q), (other.p, other.q)):
            d = pow(65537, -1, (p - 1) * (q - 1))
            yield Key(rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p),
                                            rsa.RSAPublicNumbers(65537, p * q)).private_key())


def extension(identifier, value, critical=False):
    return seq(oid(identifier), TRUE * critical, octets(value))


def addresses(*ipv4, ipv6=(), afi=b"\0\1", critical=True):
    """With no prefixes, IPv4 is inherited."""
    return extension("1.3.6.1.5.5.7.1.7",
                     seq(seq(octets(afi), seq(*map(prefix, ipv4)) if ipv4 else NULL),
                         ipv6 and seq(octets(b"\0\2"), seq(*map(prefix, ipv6)))), critical)


def access(number, methods):
    return extension(f"1.3.6.1.5.5.7.1.{number}",
                     seq(*(seq(oid(f"1.3.6.1.5.5.7.48.{method}"), tlv(0x86, uri.encode()))
                           for method, uri in methods.items())))


def crl_point(uri):
    return extension("2.5.29.31", seq(seq(tlv(0xa0, tlv(0xa0, tlv(0x86, uri.encode()))))))


def authority(key_id):
    return extension("2.5.29.35", seq(tlv(0x80, key_id)))


def usage(bits):
    return extension("2.5.29.15", tlv(3, bits), True)


def policy(number):
    return extension("2.5.29.32", seq(seq(oid(f"1.3.6.1.5.5.7.14.{number}"))), True)


def constraints(*more):
    return extension("2.5.29.19", seq(TRUE, *more), True)


def moa_content(mappings, version=None):
    return seq(version is not None and tlv(0xa0, integer(version)),
               seq(*(seq(prefix(mapping), seq(*map(prefix, blocks)))
                     for mapping, blocks in mappings.items())))


def roa_content(asn, text, max_length):
    afi = b"\0\2" if ":" in text else b"\0\1"
    return seq(integer(asn), seq(seq(octets(afi), seq(seq(prefix(text), integer(max_length))))))


def attribute(number, *values):
    return seq(oid(f"1.2.840.113549.1.9.{number}"), set_of(*values))


class Authority:
    """A CA. Its files, by name, are in .files; .cert is its own certificate."""

    def __init__(self, label, parent=None, own_key=None, **changes):
        self.label, self.key, self.files = label, own_key or key(label), {}
        self.uri = f"{BASE}/{label}/"
        self.cert_uri = f"{parent.uri if parent else BASE + '/'}{label}.cer"
        fields = dict(subject=name(label), basic=constraints(), usage=usage(b"\1\6"),
                      sia=access(11, {5: self.uri, 10: f"{self.uri}{label}.mft"}))
        if not parent:
            fields.update(aki=None, crldp=None, aia=None)
        self.cert = (parent or self).certify(self.key, **{**fields, **changes})
        if parent:
            parent.files[f"{label}.cer"] = self.cert

    def certify(self, subject_key, version=2, serial=None, algorithm=pkcs1(11), issuer=None,
                start=NOW - DAY, end=NOW + 90 * DAY, subject=name("ee"), signer=None, **changes):
        extensions = dict(ski=extension("2.5.29.14", octets(subject_key.id)),
                          aki=authority(self.key.id), usage=usage(b"\7\x80"), policy=policy(2),
                          crldp=crl_point(f"{self.uri}{self.label}.crl"),
                          aia=access(1, {2: self.cert_uri}), ip=addresses()) | changes
        return (signer or self.key).seal(
            tlv(0xa0, integer(version)), integer(next(_serials) if serial is None else serial),
            algorithm, issuer or name(self.label), seq(moment(start), moment(end)), subject,
            subject_key.info, tlv(0xa3, seq(*extensions.values())), algorithm=algorithm)

    def sign(self, file, kind, content, ee=None, ee_key=None, signer=None, version=3,
             digests=(SHA256,), certificates=1, crls=None, signers=1, signer_version=3, sid=None,
             digest=SHA256, attributes=None, algorithm=pkcs1(1), unsigned=None, mangle=bytes):
        ee_key = ee_key or key("ee")
        cert = self.certify(ee_key, **{"sia": access(11, {11: self.uri + file}), **(ee or {})})
        signed = ({"type": attribute(3, oid(kind)), "time": attribute(5, moment(NOW)),
                   "digest": attribute(4, octets(hashlib.sha256(content).digest()))}
                  | (attributes or {})).values()
        info = seq(integer(signer_version), sid or tlv(0x80, ee_key.id), seq(oid(digest)),
                   set_of(*signed, tag=0xa0), algorithm,
                   octets((signer or ee_key).sign(set_of(*signed))), unsigned)
        data = seq(integer(version), set_of(*(seq(oid(one)) for one in digests)),
                   seq(oid(kind), tlv(0xa0, octets(content))), tlv(0xa0, cert * certificates),
                   crls, tlv(0x31, info * signers))
        self.files[file] = mangle(seq(oid("1.2.840.113549.1.7.2"), tlv(0xa0, data)))

    def crl(self, revoked=(), version=1, start=NOW - DAY, end=NOW + 5 * DAY, signer=None,
            entry=None, **changes):
        extensions = dict(aki=authority(self.key.id),
                          number=extension("2.5.29.20", integer(1))) | changes
        return (signer or self.key).seal(
            integer(version), pkcs1(11), name(self.label), moment(start), end and moment(end),
            revoked and seq(*(seq(integer(one), moment(start), entry) for one in revoked)),
            tlv(0xa0, seq(*extensions.values())))

    def manifest(self, number=1, start=NOW - DAY, end=NOW + 6 * DAY, hash_with=SHA256, omit=(),
                 extra=(), **changes):
        listed = [(file, data) for file, data in self.files.items() if file not in omit]
        entries = [seq(tlv(0x16, file.encode()), tlv(3, b"\0", hashlib.sha256(data).digest()))
                   for file, data in (*listed, *extra)]
        self.sign(f"{self.label}.mft", MANIFEST,
                  seq(integer(number), moment(start, 0x18), moment(end, 0x18), oid(hash_with),
                      seq(*entries)), **changes)

    def publish(self, repository, crl=None, manifest=None):
        self.files[f"{self.label}.crl"] = self.crl(**crl or {})
        self.manifest(**manifest or {})
        for file, data in self.files.items():
            place(repository, self.uri + file, data)

    def tal(self):
        return f"{self.cert_uri}\n\n{base64.encodebytes(self.key.info).decode()}"


def place(repository, uri, data):
    path = repository / uri.removeprefix("rsync://")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
