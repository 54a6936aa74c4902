#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Files that are larger than the memory that a program may have.

  4map6 -batch --- 4map6d          moas.json --- 4map6-rpki --- a scripted router
"""
import json
import pathlib
import re
import resource
import signal

from rig import NO_MEMORY, ktap, net, ready, rtr, wait_log

MIB = 1 << 20
CAP = ["prlimit", f"--as={32 * MIB}"]
BASE = "prefix add 2001:db8:1::/96\nset routes none\n"
MOA = ("2001:db8:2::/96", ("198.51.100.0/24",))
SMALL = json.dumps({"moas": [{"mapping_prefix": MOA[0], "prefixes": MOA[1]}]})


@ktap.shared
def rules():
    return net.scratch("rules", "".join(f"rule add {16 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24"
                                        " local\n" for n in range(500000)))


def fresh(name, text):
    path = net.scratch(name, text)
    ktap.defer(path.unlink)
    return path


def cap(process, more):
    """Leave it this much address space beyond what it has."""
    size = int(pathlib.Path(f"/proc/{process.pid}/statm").read_text().split()[0])
    resource.prlimit(process.pid, resource.RLIMIT_AS,
                     (size * resource.getpagesize() + more, resource.RLIM_INFINITY))


@ktap.test
def a_configuration_with_too_many_rules():
    done = net.Namespace("pe").run(*CAP, net.program("4map6d"), "-c", rules(), check=False)
    assert done.returncode == 2 and re.match(rf"{rules()}:\d+: rule \S+: out of memory\n",
                                             done.stderr), done


@ktap.each(("4map6d", "-nc"), ("4map6", "-batch"))
def one_endless_line(name, option):
    path = fresh("line", "x" * (40 * MIB))
    done = net.Namespace("pe").run(*CAP, net.program(name), option, path, check=False)
    assert done.returncode in (1, 2) and f"{path}:1: the line is longer" in done.stderr, done


@ktap.test
def a_batch_that_the_daemon_has_no_memory_for():
    pe = net.Namespace("pe", router=True)
    daemon = pe.daemon(BASE)
    cap(daemon, 4 * MIB)
    # Otherwise the heaps of its threads, which are reserved already, would take the rules.
    resource.prlimit(daemon.pid, resource.RLIMIT_DATA, (1 * MIB, resource.RLIM_INFINITY))
    done = pe.run(*CAP, net.program("4map6"), "-batch", rules(), check=False)
    found = re.search(r":(\d+): (rule \S+): out of memory", done.stderr)
    assert done.returncode == 2 and found, done
    for limit in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        resource.prlimit(daemon.pid, limit, (resource.RLIM_INFINITY,) * 2)
    ktap.equal(pe.query("status")["rules"], int(found[1]) - 1, "the rules before that line")
    pe.ctl(found[2].replace("rule", "rule add") + " local")
    assert ready(pe)


def many_roas():
    return '{"roas": [' + ",\n".join(f'{{"asn":{n},"prefix":"::/0"}}' for n in range(600000)) + "]}"


@ktap.each(("records", many_roas, NO_MEMORY),
           ("string", lambda: '{"note": "' + "x" * (40 * MIB), "256 KiB"),
           ("comment", lambda: "/*" + "x" * (40 * MIB), "256 KiB"),
           ("nesting", lambda: '{"note": ' + "[" * (40 * MIB), "256 KiB"))
def json_that_is_too_large(_, make, why):
    ns, path, large = net.Namespace("cache"), net.scratch("moas.json", SMALL), fresh("big", make())
    serve = [net.program("4map6-rpki"), "serve", "--listen-moa", "[::1]:8323", "--json"]
    done = ns.run(*CAP, *serve, large, check=False)
    assert done.returncode == 2 and re.search(why, done.stderr) and f"{large}:" in done.stderr, done

    server = ns.spawn(*serve, path)
    wait_log(server, "serving 1 tuple")
    cap(server, 24 * MIB)
    path.unlink()
    path.symlink_to(large)
    server.send_signal(signal.SIGHUP)
    wait_log(server, "still serving 1 tuple")
    assert re.search(why, server.log()), server.log()
    ktap.equal(rtr.connect(ns, "::1", 8323).ask().announced, [MOA])
    path.unlink()
    path.write_text('{"moas": []}')
    server.send_signal(signal.SIGHUP)
    wait_log(server, "serving 0 tuples")


net.main()
