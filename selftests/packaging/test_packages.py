#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What "make deb" and "make install" give, from a fresh clone, on a system that only we see.

  this tree --- git --- a clone --- make deb, make install --- overlays on /usr, /etc and /var

                 cache
                   |
  h1 --- pe1 --- core --- pe2 --- h2      running the installed programs
"""
import json
import os
import pathlib
import re
import shutil
import subprocess
import sys
from unittest import mock

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from guest import machine, suite  # noqa: E402
from lib import ktap, net, topology, traffic  # noqa: E402

PROGRAMS = re.search(r"^PROGRAMS := (.*)", (net.ROOT / "Makefile").read_text(), re.M)[1].split()
CONFIG = pathlib.Path("/etc/4map6/4map6.conf")
CALLS = net.SCRATCH / "systemctl.log"
# Stands in for a running systemd, with three active units.
SYSTEMCTL = f"""#!/bin/sh
echo "$*" >> {CALLS}
case $* in *list-units*) printf '%s.service loaded active\\n' 4map6d 4map6d@blue 4map6-rpki; esac
"""


def output(*argv, **kwargs):
    done = subprocess.run(list(map(str, argv)), capture_output=True, text=True, timeout=800,
                          **kwargs)
    assert done.returncode == 0, f"{argv}:\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done.stdout


def files(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir()}


@ktap.shared
def clone():
    """Of the tree as it stands, committed or not, with the packages built."""
    for name in [name for name in os.environ if name.startswith(("MAKE", "MFLAGS", "GIT_"))]:
        del os.environ[name]
    # Debugging symbols would only take time.
    os.environ.update(GIT_CONFIG_GLOBAL="/dev/null", DEB_BUILD_OPTIONS="noautodbgsym",
                      DEB_CFLAGS_STRIP="-g")
    origin, tree = net.scratch("origin.git"), net.scratch("clone")
    output("git", "init", "--bare", origin)
    git = ["git", "-C", net.ROOT, f"--git-dir={origin}", "--work-tree=.",
           "-c", "user.name=test", "-c", "user.email=test@example.org"]
    (origin / "info/exclude").write_text(f"/{os.path.relpath(net.BUILD, net.ROOT)}/\n")
    output(*git, "add", "-A")
    output(*git, "commit", "-m", "The tree")
    output("git", "clone", f"file://{origin}", tree)
    output("make", "-C", tree, "deb")
    ktap.equal(output("git", "-C", tree, "status", "--porcelain"), "", "what make deb left")
    return tree


def deb(package):
    path, = clone().glob(f"build/{package}_*.deb")
    return path


def make(*words):
    """With the objects that the packages were built from, since compiling takes long."""
    return output("make", "-C", clone(), "O=build/deb/4map6/build", *words)


def private_system():
    """Until the test ends, what is written to the system's folders goes to memory."""
    clone()
    for folder in ("/usr", "/etc", "/var"):
        upper, work = net.scratch("upper"), net.scratch("work")
        upper.mkdir()
        work.mkdir()
        output("mount", "-nt", "overlay", "overlay", folder,
               "-o", f"lowerdir={folder},upperdir={upper},workdir={work}")
        ktap.defer(output, "umount", "-nl", folder)


def dpkg(*words):
    output("dpkg", "--no-triggers", *words)


def use_installed(prefix):
    path = f"{prefix}/sbin:{prefix}/bin"
    patch = mock.patch.object(net, "program", lambda name, *_: shutil.which(name, path=path))
    patch.start()
    ktap.defer(patch.stop)


def carries_traffic(prefix, units):
    """The daemons have only the capabilities that their unit leaves them."""
    unit = (units / "4map6d.service").read_text()
    ktap.equal(re.search(r"^ExecStart=(\S+)", unit, re.M)[1], f"{prefix}/sbin/4map6d", "program")
    caps = " ".join(re.findall(r"^CapabilityBoundingSet=(.*)", unit, re.M)).lower().split()
    bounded = ["setpriv", "--no-new-privs", "--inh-caps=-all",
               "--bounding-set=-all," + ",".join(cap.replace("cap_", "+") for cap in caps)]
    use_installed(prefix)
    network = topology.Network(hook="xdp")
    network.start_cache()
    for site in network.sites:
        site.pe.spawn = lambda *argv, spawn=site.pe.spawn: spawn(*bounded, *argv)
    network.start_bgp()
    one, two = network.sites
    traffic.tcp(one.host, two.host, two.host_address)
    assert one.count("translated_4to6", "xdp") and two.count("translated_6to4", "xdp")
    one.daemon.stop()
    traffic.ping(one.host, two.host_address)
    one.restart()
    network.converge(source="bgp")
    traffic.udp(one.host, two.host, two.host_address, sizes=(3000,))


def verify(units):
    names = [unit.name.replace("@", "@blue") for unit in units.glob("4map6*.service")]
    assert len(names) >= 3, names
    timers = [unit.name.replace("@", "@blue") for unit in units.glob("4map6*.timer")]
    ktap.equal(len(timers), 2, "the number of timers")
    done = subprocess.run(["systemd-analyze", "verify", *names, *timers], capture_output=True,
                          text=True)
    assert not done.returncode and "4map6" not in done.stdout + done.stderr, done
    for name in names:
        # In tenths, of 10 for no protection at all.
        output("systemd-analyze", "security", "--offline=true", "--threshold=45", name)


@ktap.test
def lintian_finds_no_error():
    changes, = clone().glob("build/deb/*.changes")
    ktap.note(output("lintian", "--allow-root", "--fail-on", "error", changes))


@ktap.test
def build_depends_has_what_setup_installs():
    setup = output(net.ROOT / "scripts/setup", "--list", "build").split()
    control = (net.ROOT / "debian/control").read_text()
    listed = re.split(r"[\s,]+", re.search(r"^Build-Depends:((\n .*)+)", control, re.M)[1])
    essential = {"gcc", "libc6-dev", "linux-libc-dev"}
    assert "libbpf-dev" in setup, setup
    ktap.equal(set(setup) - essential - set(listed), set(), "what debian/control lacks")


@ktap.test
def package_carries_traffic():
    private_system()
    dpkg("-i", deb("4map6"))
    depends = output("dpkg-deb", "-f", deb("4map6"), "Depends")
    assert not re.search(r"clang|llvm|\bgcc\b|bpftool|dkms", depends), depends
    ktap.equal(list(pathlib.Path("/etc/systemd").rglob("4map6*")), [], "enabled units")
    verify(pathlib.Path("/lib/systemd/system"))
    carries_traffic("/usr", pathlib.Path("/lib/systemd/system"))


@ktap.test
def upgrade_restarts_and_purge_keeps_the_configuration():
    def asked(*words):
        CALLS.write_text("")
        dpkg(*words)
        return sorted(re.findall(r"\b(start|stop|restart|try-restart) (\S+)", CALLS.read_text()))

    private_system()
    pathlib.Path("/usr/sbin/policy-rc.d").unlink(missing_ok=True)
    pathlib.Path("/usr/bin/systemctl").write_text(SYSTEMCTL)
    os.makedirs("/run/systemd/system")
    ktap.defer(shutil.rmtree, "/run/systemd")
    units = ["4map6-rpki.service", "4map6d.service", "4map6d@blue.service"]
    ktap.equal(asked("-i", deb("4map6")), [], "what a first install asks")
    CONFIG.write_text("set asn 65001\n")
    ktap.equal(asked("-i", deb("4map6")), [("try-restart", unit) for unit in units], "an upgrade")
    ktap.equal(asked("--purge", "4map6"), [("stop", unit) for unit in units], "a purge")
    ktap.equal(CONFIG.read_text(), "set asn 65001\n", "the configuration")
    assert not os.path.exists("/usr/sbin/4map6d")


@ktap.test
def dkms_package_builds_and_removes_the_module():
    if not KERNEL:
        raise ktap.Skip(suite.obstacle())
    private_system()
    os.makedirs("/lib/modules", exist_ok=True)
    output("mount", "-nt", "tmpfs", "modules", "/lib/modules")
    modules = pathlib.Path("/lib/modules", KERNEL.release)
    modules.mkdir()
    (modules / "build").symlink_to(KERNEL.folder / "build")
    pathlib.Path("/etc/dkms/framework.conf").write_text("autoinstall_all_kernels=y\n")
    dpkg("-i", deb("4map6-dkms"))
    module, = modules.glob("updates/dkms/4map6.ko*")
    ktap.equal(output("modinfo", "-F", "vermagic", module).split()[0], KERNEL.release, "kernel")
    assert "rtnl-link-4map6" in output("modinfo", "-F", "alias", module).split()
    assert re.search(r"^Depends: .*dkms", output("dpkg-deb", "-f", deb("4map6-dkms")), re.M)
    dpkg("--purge", "4map6-dkms")
    assert not module.exists() and "4map6" not in output("dkms", "status")


@ktap.test
def make_install_carries_traffic():
    private_system()
    CONFIG.parent.mkdir(exist_ok=True)
    CONFIG.write_text("set asn 65001\n")
    make("install")
    units = pathlib.Path("/usr/local/lib/systemd/system")
    verify(units)
    carries_traffic("/usr/local", units)
    make("uninstall")
    ktap.equal(CONFIG.read_text(), "set asn 65001\n", "the configuration")


@ktap.test
def the_installed_manual_has_what_it_links_to():
    pages = list((staged() / "share/doc/4map6").rglob("*.md"))
    links = [page.parent / link for page in pages
             for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert links, pages
    ktap.equal([str(link) for link in links if not link.exists()], [], "dead links")


@ktap.test
def uninstall_removes_what_install_put():
    root = net.scratch("a root")
    make("install", f"DESTDIR={root}", "PREFIX=/opt/m")
    ktap.equal({name[:6] for name in files(root)}, {"opt/m/"}, "where files went")
    assert {"sbin/4map6", "sbin/4map6d", "bin/4map6-rpki"} < files(root / "opt/m")
    for unit in root.rglob("*.service"):
        assert re.search(r"\nExecStart=(/opt/m/|rsync )", unit.read_text()), unit
    (root / "opt/m/share/doc/4map6/notes").touch()
    make("uninstall", f"DESTDIR={root}", "PREFIX=/opt/m")
    ktap.equal(files(root), {"opt/m/share/doc/4map6/notes"}, "what is left")


@ktap.shared
def staged():
    root = net.scratch("root")
    make("install", f"DESTDIR={root}", "PREFIX=")
    return root


def page(name):
    path, = staged().glob(f"share/man/man?/{name}.?")
    return " ".join(re.sub(".\b", "", output("mandoc", "-Tascii", "-Owidth=500", path)).split())


@ktap.test
def man_pages_are_clean_and_whole():
    ktap.equal(output("mandoc", "-Tlint", *staged().glob("share/man/*/*")), "", "mandoc's findings")
    missing = [name for name in PROGRAMS if not list(staged().glob(f"share/man/*/{name}.?"))]
    ktap.equal(missing, [], "programs with no page in Documentation/man")
    tool, commands = staged() / "sbin/4map6", page("4map6")
    for name in output(tool, "-complete", "help").split():
        for line in output(tool, name, "help").splitlines():
            assert " ".join(line.split()) in commands, f"4map6(8) lacks {line!r}"
    statements = page("4map6.conf")
    for words in ("rule add BLOCK via PREFIX", "bgp-safi NUMBER (2 to 254)", "password TEXT"):
        assert words in statements, words
    assert "rule del" not in statements and "set del" not in statements
    assert "--listen-moa-tls ADDR:PORT" in page("4map6-rpki") and "--check" in page("4map6d")


@ktap.test
def examples_load():
    examples = staged() / "share/doc/4map6/examples"
    assert (examples / "pe.conf").exists()
    for path in examples.glob("*.conf"):
        output(staged() / "sbin/4map6d", "-n", "-c", path)
    options = output("sh", "-c", f". {examples}/rpki.env; echo \"$OPTIONS\"")
    served = output(staged() / "bin/4map6-rpki", "serve", "--check",
                    *options.replace("/etc/4map6", str(examples)).split())
    ktap.equal(served.splitlines(), [" ".join([moa["mapping_prefix"], *moa["prefixes"]]) for moa in
                                     json.loads((examples / "moas.json").read_text())["moas"]])


def completions(line):
    script = """. "$1/share/bash-completion/completions/$3"; PATH=$1/sbin:$1/bin:$PATH
        compopt() { echo "(files)"; }
        read -r _ _ function _ < <(complete -p "$3")
        COMP_LINE=$2 COMP_POINT=${#2}; $function "$3"; echo "${COMPREPLY[@]}" """
    return set(output("bash", "-c", script, "-", staged(), line, line.split()[0]).split())


@ktap.test
def bash_completes():
    for line, expected in {
        "4map6 pref": "prefix prefix-list",
        "4map6 -j help ru": "rule",
        "4map6 -ba": "-batch",
        "4map6 -batch ": "(files)",
        "4map6 rule a": "add",
        "4map6 rule add ": "",
        "4map6 rule add 10.0.0.0/8 via 2001:db8::/96 mode ": "any encap translate",
        "4map6 rule add 10.0.0.0/8 via 2001:db8::/96 v": "",
        "4map6 rule show mov n": "not-found",
        "4map6 rule show 10.0.0.0/8 so": "source",
        "4map6 set asn 1 prefer ": "encap translate",
        "4map6 set del asn router-": "router-id",
        "4map6 peer add ::1 family ipv6 family sr": "srv6",
        "4map6 cache add ::1 tls-ca ": "(files)",
        "4map6 interface add lo": "lo",
        "4map6 y": "yang",
        "4map6 yang ": "import export",
        "4map6 yang import ": "(files)",
        "4map6 yang import --me": "--merge",
        "4map6 nonsense ": "",
        "4map6d --che": "--check",
        "4map6d -c ": "(files)",
        "4map6-rpki v": "validate verify",
        "4map6-rpki ca re": "refresh renew request revoke",
        "4map6-rpki serve --json x --listen-m": "--listen-moa --listen-moa-tls",
        "4map6-rpki show ": "(files)",
    }.items():
        ktap.equal(completions(line), set(expected.split()), f"what completes {line!r}")


# Fetching needs the network, so it comes before the seal.
KERNEL = None if suite.obstacle() else machine.Kernel("6.1")
net.main()
