# SPDX-License-Identifier: GPL-2.0-or-later
"""A forged repository that a test changes as it goes, and a cache that follows it."""
import contextlib
import http.client
import pathlib
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, pki, rtr  # noqa: E402
import forge as f  # noqa: E402

MAPPING = "2001:db8:2::/96"
BLOCKS = {"top": "192.0.2.0/24", "a": "198.51.100.0/25", "b": "198.51.100.128/25",
          "far": "203.0.113.0/24"}


def issue(ca, name, **changes):
    ca.sign(f"{name}.moa", f.MOA, f.moa_content({MAPPING: [BLOCKS[name]]}), **changes)


class Tree:
    """TAL -> ta (top.moa) -> kid (a.moa, b.moa)"""

    def __init__(self, **child):
        self.repository, self.state = net.scratch("repository"), net.scratch("state")
        self.ta = f.Authority("ta", ip=f.addresses("0.0.0.0/0"))
        self.kid = f.Authority("kid", self.ta, **child)
        issue(self.ta, "top")
        issue(self.kid, "a")
        issue(self.kid, "b")
        self.publish(self.ta)
        self.publish(self.kid)
        f.place(self.repository, self.ta.cert_uri, self.ta.cert)
        self.tal = net.scratch("ta.tal", self.ta.tal())
        self.inputs = ("--tal", self.tal, "--repository", self.repository)

    def publish(self, ca, number=1, crl=None, **manifest):
        ca.files.pop(f"{ca.label}.mft", None)
        ca.publish(self.repository, crl, {"number": number, **manifest})

    def path(self, file):
        return self.repository / "rpki.example/repo" / file

    def validate(self, *options):
        """The names of the valid MOAs. The rejections are left in .rejected."""
        result = pki.query("validate", *self.inputs, "--state", self.state, *options,
                           sanitized=True)
        self.rejected = [f"{one['file']}: {one['reason']} ({one['rule']})"
                         for one in result["rejected"]]
        return {pathlib.Path(one["file"]).stem for one in result["moas"]}

    def expect(self, names, words=None, *options):
        ktap.equal(self.validate(*options), set(names.split()), self.rejected)
        assert any(words in one for one in self.rejected) if words else not self.rejected, \
            self.rejected


class Cache:
    def __init__(self, *options):
        self.ns, self.loads = net.Namespace("cache"), 0
        self.process = self.ns.spawn(net.program("4map6-rpki", True), "serve", *options,
                                     "--interval", 0, "--listen-moa", "[::1]:8323",
                                     "--metrics", "127.0.0.1:9647")
        self.wait()

    def wait(self):
        self.loads += 1
        ktap.wait_for(lambda: self.process.log().count("serving") >= self.loads, "a reading")

    def reload(self):
        self.process.send_signal(signal.SIGHUP)
        self.wait()

    def served(self):
        blocks = {block for _, some in rtr.connect(self.ns, "::1", 8323).ask().announced
                  for block in some}
        return {name for name, block in BLOCKS.items() if block in blocks}

    def scrape(self):
        with self.ns.entered(), \
                contextlib.closing(http.client.HTTPConnection("127.0.0.1", 9647, 20)) as client:
            client.request("GET", "/metrics")
            return client.getresponse().read().decode()

    def samples(self):
        return {series: int(value) for series, value in
                (line.rsplit(" ", 1) for line in self.scrape().splitlines() if line[0] != "#")}

    def metric(self, name, path, kind=None):
        more = f',type="{kind}"' if kind else ""
        return self.samples()[f'm46_rpki_{name}{{input="{path}"{more}}}']
