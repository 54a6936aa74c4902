#!/usr/bin/python3
"""Words, help, exit codes and "4map6d -n": all that needs no running daemon.

    [ 4map6 ]  [ 4map6d -n ]    in a namespace with nothing else
"""
import pathlib
import re
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

OBJECTS = ("set prefix sid rule peer cache moa interface status stats metrics monitor trace config"
           " down").split()


def run(name, *args, **kwargs):
    kwargs.setdefault("stdout", subprocess.PIPE)
    return subprocess.run([net.program(name, sanitized=True), *args], stderr=subprocess.PIPE,
                          text=True, timeout=60, **kwargs)


def check(content):
    path = net.scratch("pe1.conf", content)
    done = run("4map6d", "-n", "-c", path)
    return done.returncode, done.stderr.replace(str(path), "pe1.conf").splitlines()


@ktap.each(
    ("route add", 1, 'unknown command "route": expected set, prefix,'),
    ("-x status", 1, 'unknown option "-x"'),
    ("-batch", 1, "takes one file"),
    ("-batch - status", 1, "not both"),
    ("rule make", 1, "expected add, del, get, show or help"),
    ("rule add", 1, "rule: expected BLOCK"),
    ("rule add 10.0.0.0/8", 1, "expected local, via, sid, eam, map or br"),
    ("rule add 10.0.0.0/8 via", 1, "expected PREFIX after via"),
    ("rule add 10.0.0/8 local", 1, "expected an IPv4 prefix"),
    ("rule add 10.0.0.0/8 local local", 1, "local is given twice"),
    ("rule add 10.0.0.0/8 local via 2001:db8::/32", 1, "only one of"),
    ("rule add 10.0.0.0/8 local mode encap", 1, "mode goes only with via"),
    ("rule add 10.0.0.0/8 via 2001:db8::/32 mode x", 1, "expected any, encap or translate"),
    ("rule get 2001:db8::1", 1, "expected an IPv4 address"),
    ("sid add 2001:db8::/96", 1, "expected locator-len BITS"),
    ("set colour red", 1, 'unknown word "colour": expected asn, router-id,'),
    ("set asn -1", 1, "expected a decimal number"),
    ("set prefer any", 1, "expected encap or translate"),
    ("set del", 1, "expected the name of a setting"),
    ("down now", 1, "expected nothing more"),
    ("rule add 10.0.0.0/33 local", 2, "rule 10.0.0.0/33: length must be 0 to 32"),
    ("rule add 10.0.0.1/8 local", 2, "bits beyond the length"),
    ("prefix add 2001:db8::/300", 2, "length must be 0 to 128"),
    ("interface add sixteen-letters-", 2, "1 to 15 octets"),
    ("set asn 0", 2, "set asn 0: must be 1 to 4294967295"),
    ("set asn 4294967296", 2, "must be 1 to 4294967295"),
    ("set asn 18446744073709551617", 2, "must be 1 to 4294967295"),
    ("set asn 23456", 2, "AS_TRANS"),
    ("set ipv6-min-mtu 1279", 2, "must be 1280 to 65535"),
    ("set icmp-source 224.0.0.1", 2, "unicast"),
    ("set bgp-safi 1", 2, "must be 2 to 254"),
    ("set bgp-attribute 14", 2, "another attribute"),
    ("set rtr-pdu-type 7", 2, "must be 11 to 255"),
    ("-batch /run/absent", 2, "/run/absent: No such file"),
    ("status", 2, "4map6d is not running"),
    ("-j rule", 2, "4map6d is not running"),
    ("-j config show", 2, "4map6d is not running"),
)
def refuses(command, code, text):
    done = run("4map6", *command.split())
    ktap.equal((done.returncode, done.stdout), (code, ""))
    assert text in done.stderr, done.stderr


@ktap.each(*OBJECTS)
def has_help(name):
    overview = run("4map6", "help").stdout
    assert f"\n  {name} " in overview, overview
    for args in ([name, "help"], ["help", name], [name, "--help"], [name, "show", "help"]):
        done = run("4map6", *args)
        ktap.equal((done.returncode, done.stderr), (0, ""), args)
        assert f"  4map6 {name}" in done.stdout, done.stdout


@ktap.each("4map6", "4map6d")
def options(name):
    for option, text in (("-h", "Usage:"), ("--help", "Usage:"), ("-V", f"{name} ")):
        done = run(name, option)
        assert done.returncode == 0 and done.stdout.startswith(text), done
    ktap.equal(run(name, "--colour").returncode, 1)
    ktap.equal(run(name, "word").returncode, 1)
    with open("/dev/full", "w") as full:
        done = run(name, "-h", stdout=full)
    assert done.returncode == 2 and "No space left" in done.stderr, done


@ktap.test
def terminal_escapes_are_not_echoed():
    assert '"\\x1b[2J\\xff"' in run("4map6", b"\x1b[2J\xff").stderr


@ktap.test
def check_reports_every_bad_line():
    ktap.equal(check("set mov off\nprefix add 2001:db8::/80\n\nrule show\nset asn x\n"), (2, [
        "pe1.conf:2: prefix 2001:db8::/80: length must be 32, 40, 48, 56, 64 or 96",
        "pe1.conf:4: rule show: a configuration file may only set and add",
        "pe1.conf:5: set asn x: expected a decimal number"]))
    code, lines = check("junk\n" * 1000)
    ktap.equal((code, lines[20:]), (2, ["pe1.conf:21: too many errors; giving up"]))


@ktap.each(("/run/absent", "No such file"), ("/run", "Is a directory"), ("/dev/zero", "NUL byte"))
def check_names_an_unreadable_file(path, text):
    done = run("4map6d", "-n", "-c", path)
    assert done.returncode == 2 and text in done.stderr, done


@ktap.each("utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be")
def manual_example_passes_in_any_order(encoding):
    page = (net.ROOT / "Documentation/configuration.md").read_text()
    lines = re.search(r"```\n(# pe1.conf.*?)```", page, re.S)[1].splitlines() + ["# café"]
    for text in ("\n".join(lines), "\r\n".join(reversed(lines))):
        ktap.equal(check(text.encode(encoding)), (0, []))
    assert not pathlib.Path("/run/4map6").exists()
    assert "4map6" not in pathlib.Path("/proc/net/dev").read_text()


net.main()
