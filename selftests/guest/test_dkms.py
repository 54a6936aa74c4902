#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""DKMS builds the module from what "make install-dkms" gives it.

  the tree --- a private usr/src --- dkms --- Debian's headers
"""
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from guest import machine, suite  # noqa: E402
from lib import ktap, net  # noqa: E402


def output(*argv):
    done = subprocess.run(argv, capture_output=True, text=True)
    logs = "".join(log.read_text() for log in net.SCRATCH.rglob("make.log"))
    assert done.returncode == 0, f"{argv}:\n{done.stdout}{done.stderr}{logs}"
    return done.stdout


@ktap.test
def dkms_builds_the_module():
    if not KERNEL:
        raise ktap.Skip(suite.obstacle())
    # DKMS makes a signing key here, whatever tree it is given.
    output("mount", "-nt", "tmpfs", "dkms", "/var/lib/dkms")
    root, tree = net.scratch("root"), net.scratch("dkms")
    tree.mkdir()
    output("make", "-C", net.ROOT, "install-dkms", f"DESTDIR={root}")
    version = output(net.program("4map6"), "-V").split()[1]
    assert f'PACKAGE_VERSION="{version}"' in (net.ROOT / "dkms.conf").read_text()
    output("dkms", "build", f"4map6/{version}", "-k", KERNEL.release,
           "--kernelsourcedir", KERNEL.folder / "build", "--sourcetree", root / "usr/src",
           "--dkmstree", tree)
    module, = tree.glob(f"4map6/{version}/{KERNEL.release}/*/module/4map6.ko*")
    ktap.equal(output("modinfo", "-F", "vermagic", module).split()[0], KERNEL.release, "kernel")
    assert "rtnl-link-4map6" in output("modinfo", "-F", "alias", module).split()


# Fetching needs the network, so it comes before the seal.
KERNEL = None if suite.obstacle() else machine.Kernel("6.1")
net.main()
