# SPDX-License-Identifier: GPL-2.0-or-later
"""A parent and a delegated child, each with a tree of its own, under a clock that tests set.

  ta (one.moa) -> parent/localhost/ta-repo       kid (two.moa, two.roa) -> child/localhost/kid-repo

Both modules are linked into the current folder's tree/ before each validation, as if fetched.
"""
import json
import os
import pathlib
import shutil
import subprocess
import time

from lib import ktap, net, pki

HOME = net.SCRATCH / "home"
DAY = 86400
ONE, TWO = ("2001:db8:1::/96", "192.0.2.0/24"), ("2001:db8:2::/96", "198.51.100.0/24")
TA_POINT = pathlib.Path("parent/localhost/ta-repo/ta")
KID_POINT = pathlib.Path("child/localhost/kid-repo/kid")
REQUEST = "request kid --uri rsync://localhost/kid-repo --repository child -o kid.csr"
CERTIFY = "certify ta kid.csr 198.51.100.0/24 2001:db8:2::/48 --valid 1y -o kid.cer"


def tool(*argv, **kwargs):
    if not shutil.which(argv[0]):
        raise ktap.Skip(f"{argv[0]} is not installed")
    done = subprocess.run(argv, capture_output=True, text=True, timeout=120, **kwargs)
    assert done.returncode == 0, f"{argv}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


@ktap.shared
def spare_key():
    path = net.scratch("key.der")
    tool("openssl", "genpkey", "-algorithm", "RSA", "-outform", "DER", "-out", path)
    return str(path)


def clock(days):
    """The environment of a program that runs so many days from now."""
    fake = {"LD_PRELOAD": str(net.faketime()), "FAKETIME": f"{days * DAY:+}", "NO_FAKE_STAT": "1",
            "FAKE_UTIME": "0"}
    return os.environ | (fake if days else {})


def quick(days=0, **variables):
    """The same for 4map6-rpki, which then makes no keys."""
    env = clock(days) | {"M46_KEY": spare_key()} | variables
    helper = net.program("selftests/pki/ca_preload.so")
    return env | {"LD_PRELOAD": f"{helper} {env.get('LD_PRELOAD', '')}"}


def ca(command, days=0, code=0):
    """Gives the log."""
    return pki.run("ca", *command.split(), code=code, env=quick(days)).stderr


def listed(name):
    return pki.query("ca", "list", name, "-j")


def enter():
    HOME.mkdir()
    ktap.defer(shutil.rmtree, HOME, True)
    os.chdir(HOME)


@ktap.shared
def _stages():
    """Copies of the folder: with the child waiting for its certificate, and complete."""
    waiting, complete = net.scratch("waiting"), net.scratch("complete")
    with ktap.scope():
        enter()
        for command in ("init ta --uri rsync://localhost/ta-repo --repository parent"
                        " 0.0.0.0/0 2001:db8::/32", REQUEST):
            pki.run("ca", *command.split())
        ca(f"issue ta one {' '.join(ONE)}")
        ca(CERTIFY)
        shutil.copytree(HOME, waiting)
        ca("accept kid kid.cer")
        ca(f"issue kid two {' '.join(TWO)}")
        ca("issue kid two.roa AS64496 2001:db8:2::/48-64")
        shutil.copytree(HOME, complete)
    return waiting, complete


def fresh(waiting=False):
    shutil.copytree(_stages()[not waiting], HOME)
    ktap.defer(shutil.rmtree, HOME)
    os.chdir(HOME)


def trust(days=0, tree=None):
    """The options that validate against what is published."""
    if not tree:
        tree = "tree"
        shutil.rmtree(tree, ignore_errors=True)
        for own in filter(os.path.exists, ("parent", "child")):
            shutil.copytree(own, tree, copy_function=os.link, dirs_exist_ok=True)
    return ["--tal", "ta/ca.tal", "--repository", tree, "--time", int(time.time()) + days * DAY + 1]


def validate(days=0, tree=None):
    return pki.query("validate", *trust(days, tree))


def moas(result):
    return {(moa["mapping_prefix"], *moa["prefixes"]) for moa in result["moas"]}


def assert_valid(expected, days=0, tree=None):
    result = validate(days, tree)
    ktap.equal((moas(result), result["rejected"]), (expected, []), f"what is valid on day {days}")
    return result


def assert_revoked(file, days=0):
    verdict = json.loads(pki.run("verify", "-j", *trust(days), file, code=2).stdout)
    assert "revoked" in verdict["reason"], verdict


def snapshot():
    return {path: path.read_bytes() for path in HOME.rglob("*") if path.is_file()}
