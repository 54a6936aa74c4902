# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests of faults share: the preloaded library's controls, and large tables."""
import ctypes
import mmap
import pathlib
import re
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net, rtr, topology, traffic  # noqa: E402

__all__ = ["bgp", "ktap", "net", "rtr", "topology", "traffic"]

NO_MEMORY = re.compile("out of memory|no memory|cannot allocate memory|"
                       "cannot start .*: resource temporarily unavailable", re.I)
FAR = "2001:db8:fe:1::/96"
PLACES_MAX = 4096
DISARMED, ARMED = 0, 1
SEQ_CST = 5
_exchange = ctypes.CDLL("libatomic.so.1")["__atomic_exchange_8"]
_exchange.argtypes = ctypes.c_void_p, ctypes.c_uint64, ctypes.c_int
_exchange.restype = ctypes.c_uint64


class Control(ctypes.Structure):
    """As in fault_preload.c. A program obeys it if it is run by the words in .wrapper."""
    _fields_ = [*((name, ctypes.c_uint64)
                  for name in ("state", "lasting", "depth", "skipped_s", "tried_count")),
                ("tried", ctypes.c_uint64 * PLACES_MAX)]

    @classmethod
    def new(cls):
        path = net.scratch("faults", bytes(ctypes.sizeof(cls)))
        with open(path, "r+b") as file:
            control = cls.from_buffer(mmap.mmap(file.fileno(), 0))
        control.wrapper = ["env", f"M46_FAULTS={path}", "MALLOC_PERTURB_=165",
                           "LD_PRELOAD=" + net.program("selftests/faults/fault_preload.so")]
        return control

    def arm(self, tried, depth, lasting=False):
        """The next allocation fails whose place is not among those tried."""
        self.tried[:len(tried)] = tried
        self.tried_count, self.depth, self.lasting = len(tried), depth, lasting
        _exchange(ctypes.byref(self), ARMED, SEQ_CST)

    def has_failed(self):
        return self.state not in (DISARMED, ARMED)

    def disarm(self):
        """Gives the place that failed, or None. No other can fail from now on."""
        state = _exchange(ctypes.byref(self), DISARMED, SEQ_CST)
        return None if state == ARMED else state


def sweep(attempt, least):
    """Repeat attempt(tried), which gives the place that it made fail, until none is left."""
    tried = []
    while True:
        with ktap.scope():
            try:
                place = attempt(tried)
            except Exception:
                ktap.note(f"after {len(tried)} places")
                raise
        if not place:
            break
        tried.append(place)
    ktap.note(f"{len(tried)} places")
    assert len(tried) >= least, "too few allocations failed"


def ready(ns):
    return ns.ctl("status", check=False).returncode == 0


def spawn(ns, config, wrapper=()):
    return ns.spawn(*wrapper, net.program("4map6d"), "-c", net.scratch("conf", config))


def launch(ns, config, wrapper):
    daemon = spawn(ns, config, wrapper)
    ktap.wait_for(lambda: daemon.poll() is not None or ready(ns), "ready daemon", 120)
    assert daemon.poll() is None, daemon.log()
    return daemon


def wait_log(process, text):
    ktap.wait_for(lambda: text in process.log(), f'"{text}" in the log')


def resident_kib(process):
    status = pathlib.Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"RssAnon:\s*(\d+)", status)[1])


def blocks(count):
    """The /24s from 16.0.0.0 on."""
    return [((16 << 24) + (n << 8), 24) for n in range(count)]


def wait_status(ns, **want):
    try:
        ktap.wait_for(lambda: want.items() <= ns.query("status").items(), f"status with {want}", 60)
    except AssertionError:
        ktap.note(ns.ctl("-batch -", input="peer show\nstatus", check=False).stdout)
        raise


class Fed:
    """Two sites with static rules, and a scripted peer of the first that leads to FAR."""

    def __init__(self, config="", options="", **network):
        self.network = topology.Network(**network)
        self.one, self.two = self.network.sites
        self.ns, self.address = self.network.attach("feed", "fe")
        self.network.start_static(
            config=f"peer add {self.address} as 65010 passive {options}\n{config}")

    def session(self, **options):
        return bgp.connect(self.ns, self.one.address).establish(65010, "192.0.2.254", **options)

    def shown(self):
        return self.one.pe.query("peer show")[0]

    def ping(self):
        traffic.ping(self.one.host, self.two.host_address)
