# SPDX-License-Identifier: GPL-2.0-or-later
"""Tables of any size, made from the real one. What is slow to make is kept in build/bench/."""
import array
import collections
import itertools
import os
import pathlib
import random
import zlib

from . import net, realtable

# Unicast space, without the /8s that have the tests' own links or the link-local block.
OCTETS = [octet for octet in range(1, 224) if octet not in (10, 127, 169, 192, 198)]
FULLEST = 0.9


def _kept(name, make):
    """The path of a file that holds make()'s octets."""
    recipe = b"".join(pathlib.Path(file).read_bytes() for file in (__file__, realtable.__file__))
    path = net.BUILD / f"bench/tables-{zlib.crc32(recipe):08x}" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(os.urandom(4).hex())
        draft.write_bytes(make())
        draft.replace(path)
    return path


def _words(records):
    return array.array("I", itertools.chain.from_iterable(records)).tobytes()


def _sample(total, count, rng):
    """count numbers below total. For millions, drawing each and sorting them is too slow."""
    if 256 * count < total:
        return rng.sample(range(total), count)
    odds = bytes(octet < 256 * count // total for octet in range(256))
    chosen = bytearray(rng.randbytes(total).translate(odds))
    lacking = count - chosen.count(1)
    while lacking:
        at, wanted = rng.randrange(total), lacking > 0
        lacking -= wanted - chosen[at]
        chosen[at] = wanted
    return itertools.compress(range(total), chosen)


def _enlarged(count, rng):
    """The real mix of lengths. What a length has no room for becomes /24s."""
    real = realtable.routes()
    mix = collections.Counter(length for _, length, _ in real if length != 24)
    wanted = {length: min(share * count // len(real), int(FULLEST * (len(OCTETS) << length - 8)))
              for length, share in mix.items()}
    wanted[24] = count - sum(wanted.values())
    keys = []
    for length, share in wanted.items():
        bits = length - 8
        keys += ((OCTETS[n >> bits] << bits | n & (1 << bits) - 1) << 32 - length << 6 | length
                 for n in _sample(len(OCTETS) << bits, share, rng))
    keys.sort()
    # Neighbours share an egress as often as real ones do.
    egresses = itertools.cycle(egress for _, _, egress in real)
    return ((key >> 6, key & 63, egress) for key, egress in zip(keys, egresses))


def _routes(count):
    real, rng = realtable.routes(), random.Random(count)
    if count > len(real):
        return _enlarged(count, rng)
    return real if count == len(real) else sorted(rng.sample(real, count))


class Table:
    """A sequence of routes, as in realtable. The file at .path holds three words for each."""

    def __init__(self, count=None):
        self.count = count or len(realtable.routes())
        self.path = _kept(f"{self.count}.routes", lambda: _words(_routes(self.count)))
        self._words = array.array("I", self.path.read_bytes())

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        return tuple(self._words[3 * index:3 * index + 3])

    def __iter__(self):
        return zip(*[iter(self._words)] * 3)

    def updates(self, asn, next_hop):
        return _kept(f"{self.count}-{asn}-{next_hop}.bgp",
                     lambda: b"".join(realtable.updates(asn, next_hop, self))).read_bytes()

    def last_sent(self):
        """The last /24 in updates()."""
        return next(route for route in map(self.__getitem__, reversed(range(self.count)))
                    if route[1:] == (24, realtable.EGRESSES - 1))

    def _destinations(self, count):
        rng, chosen, taken = random.Random(46), {}, 0
        routes = [self[n] for n in rng.sample(range(self.count), min(count, self.count))]
        while len(chosen) < count:
            routes = [route for route in routes if taken < 1 << 32 - route[1]]
            assert routes, f"{self.count} prefixes do not hold {count} addresses"
            for address, length, egress in routes[:count - len(chosen)]:
                # An odd step comes to every address of the prefix once.
                step = (taken + (address >> 8)) * 0x9e3779b1
                chosen[address + step % (1 << 32 - length)] = egress
            taken += 1
        return rng.sample(list(chosen.items()), count)

    def destinations(self, count):
        """A file of distinct addresses, each with an egress, in random order.

        They are dealt out to the prefixes in turn, so that as many as possible are hit.
        """
        return _kept(f"{self.count}-{count}.flows", lambda: _words(self._destinations(count)))
