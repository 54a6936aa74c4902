# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-rpki's signing and validating commands, and a cache that rests on them."""
import json
import signal
import subprocess

from . import net, topology

BASE = "rsync://rpki.example/repo"


def run(*argv, code=0, sanitized=False, **kwargs):
    done = subprocess.run([net.program("4map6-rpki", sanitized), *map(str, argv)], text=True,
                          capture_output=True, errors="replace", timeout=120, **kwargs)
    assert done.returncode == code and "Sanitizer" not in done.stderr, \
        f"{argv}: exit {done.returncode}, expected {code}\n{done.stdout}{done.stderr}"
    return done


def query(*argv, **kwargs):
    return json.loads(run(*argv, **kwargs).stdout)


class SignedCache(topology.Cache):
    """Serves what validates under a trust anchor that was made in home, as ta/ and repository/."""

    def __init__(self, network, home):
        self.home = home
        super().__init__(network, None)
        network.cache = self

    def _write(self, _):
        run("validate", "--tal", "ta/ca.tal", "--repository", "repository", "-o", self.file,
            cwd=self.home)

    def revalidate(self):
        self._write(None)
        self.process.send_signal(signal.SIGHUP)
