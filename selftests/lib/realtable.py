# SPDX-License-Identifier: GPL-2.0-or-later
"""The Internet's IPv4 prefixes, spread over 512 egresses by origin AS.

They come from the IPFire location database (CC BY-SA 4.0): Debian's libloc-database, or
an extract of it in ../shared/data. A route is (address, length, egress), all integers.
"""
import array
import functools
import gzip
import os
import pathlib
import socket

from . import bgp, ktap, net

EGRESSES = 512
EXTRACT = net.SHARED / "data/ipv4-prefixes.tsv.gz"
DATABASE = pathlib.Path("/usr/share/libloc-location/location.db")
CACHE = net.BUILD / "real-table.bin"


def from_extract():
    if not EXTRACT.exists():
        raise ktap.Skip(f"needs {EXTRACT}")
    with gzip.open(EXTRACT, "rt") as lines:
        return [(prefix, int(asn)) for prefix, asn in map(str.split, lines)]


def from_database():
    try:
        import location
        database = location.Database(str(DATABASE))
    except (ImportError, OSError):
        raise ktap.Skip("needs the packages libloc-database and python3-location") from None
    return [(str(network), network.asn)
            for network in database.search_networks(family=socket.AF_INET) if network.asn]


def _fill_cache():
    words = array.array("I")
    for prefix, asn in from_extract() if EXTRACT.exists() else from_database():
        address, length = prefix.split("/")
        words.extend((int.from_bytes(socket.inet_aton(address), "big"), int(length), asn))
    # Tests run side by side, and each may be the first process of its PID namespace.
    draft = CACHE.with_suffix(f".{os.urandom(4).hex()}")
    draft.write_bytes(words.tobytes())
    draft.replace(CACHE)


def with_origins():
    """(address, length, origin AS) for each prefix."""
    if not CACHE.exists():
        _fill_cache()
    return zip(*[iter(array.array("I", CACHE.read_bytes()))] * 3)


@functools.cache
def routes():
    return [(address, length, asn % EGRESSES) for address, length, asn in with_origins()]


@functools.cache
def mapping(egress):
    return f"2001:db8:{0xe000 + egress:x}::/96"


def text(address):
    return socket.inet_ntoa(address.to_bytes(4, "big"))


def by_egress(table=None):
    groups = [[] for _ in range(EGRESSES)]
    for address, length, egress in table or routes():
        groups[egress].append((address, length))
    return groups


def updates(asn, next_hop, table=None):
    """The table, by default the real one, as full UPDATEs of family 4map6, egress by egress."""
    rules = ((mapping(egress), block)
             for egress, blocks in enumerate(by_egress(table)) for block in blocks)
    return bgp.announcements(rules, [asn], next_hop=next_hop)


def address_in(route, rng):
    return route[0] + rng.randrange(1 << (32 - route[1]))


class Matcher:
    """Longest-prefix match in the plainest way: try every length."""

    def __init__(self, table):
        self.egresses = {address << 6 | length: egress for address, length, egress in table}

    def egress(self, address):
        for length in range(32, -1, -1):
            key = address >> (32 - length) << (32 - length) << 6 | length
            if key in self.egresses:
                return self.egresses[key]
        return None
