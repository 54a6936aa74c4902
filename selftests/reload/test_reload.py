#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A reload gives what a start from the same file gives, or changes nothing.

  4map6 config reload, SIGHUP ---> 4map6d ---> its file        (compared with a new 4map6d)
"""
import os
import pathlib
import signal
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from reload.rig import EVERYTHING, Router, edit, namespace  # noqa: E402

TUN = "set slow-path tun\n"
BASE = TUN + "prefix add 2001:db8:1::/96\nrule add 192.0.2.0/24 local\n"
OURS = "prefix add 2001:db8:a::/96 mode translate\n", "prefix add 2001:db8:1::/96 mode any\n"


def via(*octets):
    return "".join(f"rule add 10.{i}.0.0/16 via 2001:db8:2::/96\n" for i in octets)


def prefixes(first):
    return "".join(f"prefix add 2001:db8:{i:x}::/96\n" for i in range(first, first + 16))


@ktap.shared
def full():
    router = Router(EVERYTHING)
    return router, router.state()


@ktap.each(
    ("every kind changes",
     edit(EVERYTHING, "prefer encap", "mss-clamp 1400", "192.0.2.254", "192.0.2.253",
          "mode translate", "mode encap", "7::/96 remote", "7::/96", "len 64", "len 48",
          "192.0.2.0/24 local", "192.0.2.0/24 via 2001:db8:9::/96", "e::/120 local", "e::/120",
          "b::/96 mode encap", "b::/96", "sid 2001:db8:2::47:0:0/96", "local",
          "table 100", "table 101", "local-pref 200", "local-pref 300", "out deny", "out permit",
          "hold-time 30", "hold-time 60", "preference 7", "preference 8", "/8 filter", "/9 filter",
          "hook tc", "hook auto"),
     {"set": (0, 3, 0), "prefix": (0, 2, 0), "sid": (0, 1, 0), "rule": (0, 4, 0),
      "redistribute": (1, 0, 1), "prefix-list": (1, 1, 1), "peer": (0, 1, 0), "cache": (0, 1, 0),
      "moa": (1, 0, 1), "interface": (0, 1, 0)}),
    ("all but one prefix goes", TUN + OURS[1],
     {"set": (0, 4, 0), "prefix": (0, 0, 2), "sid": (0, 0, 1), "rule": (0, 0, 5),
      "redistribute": (0, 0, 1), "prefix-list": (0, 0, 2), "peer": (0, 0, 2), "cache": (0, 0, 2),
      "moa": (0, 0, 2), "interface": (0, 0, 1),
      **dict.fromkeys(("metrics", "ce", "binding", "mprefix", "aftr", "aftr-allow"), (0, 0, 1))}),
    ("prefixes swap places", edit(EVERYTHING, OURS[0] + OURS[1], OURS[1] + OURS[0]),
     {"prefix": (0, 0, 0)}),
    ("EAMs swap blocks",
     edit(EVERYTHING, "0.0/24 eam 2001:db8:e", "0.0/24 eam 2001:db8:f",
          "1.0/24 eam 2001:db8:f", "1.0/24 eam 2001:db8:e"), {"rule": (2, 0, 2)}),
    ("the AS of a reflector and its client", edit(EVERYTHING, "65001", "65009", "c::3", "c::4"),
     {"set": (0, 1, 0), "peer": (1, 0, 1)}),
    ("another spelling",
     edit(EVERYTHING, " mode any", "", "2001:db8:b::", "2001:0DB8:B:0::", "set prefer encap",
          "set mov off\nset prefer encap mov reject-invalid", "8323", "8323 preference 100"), {}))
def is_a_restart_there_and_back(_, config, changes):
    router, original = full()
    ktap.equal(router.reload(config), changes)
    ktap.equal(router.state(), Router(config, sanitized=False).state())
    ktap.equal(router.reload(config), {})
    router.reload(EVERYTHING)
    ktap.equal(router.state(), original)


@ktap.each(("rules", BASE + "set max-rules 4\n" + via(1, 2, 3),
            BASE + "set max-rules 3\n" + via(4, 5)),
           ("prefixes", TUN + prefixes(1), TUN + prefixes(9)))
def what_goes_makes_room_in_a_full_table_of(_, before, after):
    router = Router(before)
    router.reload(after)
    ktap.equal(router.state(), Router(after, sanitized=False).state())


@ktap.each("command", "reload")
def a_local_eam_has_its_route_by_the_answer_to_a(how):
    """So many make the daemon slow to look its routes over, and then rest for long."""
    def eams(*numbers):
        return "".join(f"rule add 10.0.{n >> 8}.{n & 255} eam 2001:db8:e::{n:x} local\n"
                       for n in numbers)
    router = Router(BASE + eams(*range(1, 4000)), sanitized=False)
    for n in range(4000, 4004):
        if how == "reload":
            router.reload(BASE + eams(*range(1, n + 1)))
        else:
            router.ns.ctl(eams(n))
        assert " dev 4map6 " in router.ns.ip(f"route get 2001:db8:e::{n:x}")


@ktap.test
def says_what_changed():
    router = Router(BASE + via(0))
    router.write(edit(BASE, "0/24 local", "0/24 via 2001:db8:2::/96") + "set mov off\n"
                 + via(*range(1, 10)))
    lines = router.ns.ctl("config reload").stdout.splitlines()
    ktap.equal(lines[0], "set: 1 changed (mov)")
    assert lines[1].startswith("rule: 9 added, 1 changed, 1 removed (10.0.0.0/16, 192.0.2.0/24,")
    assert lines[1].endswith(", ...)"), lines
    ktap.equal(router.ns.ctl("config reload").stdout, "no changes\n")


@ktap.test
def sighup_tells_the_log_and_nobody_else():
    router = Router(BASE)
    for config, line in (("junk\n", f"{router.file}:1: unknown command"),
                         (BASE + via(1), "rule: 1 added, 0 changed, 0 removed")):
        router.write(config)
        router.daemon.send_signal(signal.SIGHUP)
        ktap.wait_for(lambda: line in router.daemon.log(), "line in the log")
        ktap.wait_for(lambda: router.ns.query("status")["ready"], "end of the reload")
    ktap.equal(router.ns.query("status")["rules"], 2)


@ktap.test
def a_bad_file_changes_nothing():
    router, _ = full()
    name = router.file
    verdict = "4map6: not reloaded, and nothing has changed: the file has errors"
    ktap.equal(router.refused(via(1) + "prefix add 2001:db8::/80\n" + via(1)), [
        f"{name}:2: prefix 2001:db8::/80: length must be 32, 40, 48, 56, 64 or 96",
        f"{name}:3: rule 10.1.0.0/16: already added; delete it first", verdict])
    ktap.equal(router.refused("peer add 2001:db8::1 as 1\n"),
               [f'{name}: peer 2001:db8::1: needs "set asn"', verdict])
    ktap.equal(len(router.refused("junk\n" * 100)), 22)
    assert "the file is empty" in router.refused("")[0]
    for make, why in ((lambda _: None, "No such file"), (os.mkfifo, "not a regular file")):
        name.unlink(missing_ok=True)
        make(name)
        done = router.ns.ctl("config reload", check=False)
        assert done.returncode == 2 and f"{name}: {why}" in done.stderr, done
    name.unlink()
    ktap.equal(router.reload(EVERYTHING), {})


@ktap.test
def a_file_that_is_being_written_is_refused():
    router = Router(BASE, sanitized=False)
    router.write(BASE + via(1) + "\n" * (8 << 20))

    def refusal():
        caller = router.ns.spawn(net.program("4map6"), "config", "reload")
        ktap.wait_for(lambda: os.utime(router.file) or caller.poll() is not None, "answer")
        return caller.log() if caller.returncode else None
    assert "written while it was being read" in ktap.wait_for(refusal, "refusal")


@ktap.test
def a_failure_midway_is_undone():
    router = Router(EVERYTHING + "set max-rules 7\n")
    router.ns.ctl("rule add 10.7.0.0/24 eam 2001:db8:77::/120")
    router.ns.ctl("rule add 10.8.0.0/24 local")
    lines = router.refused(
        edit(EVERYTHING, OURS[0] + OURS[1], OURS[1] + OURS[0] + "prefix add 2001:db8:5::/96\n",
             "mode encap", "mode any", "f::/120", "77::/120", "prefer encap", "mov off",
             'interface add "a#b" hook tc\n', "") + "set max-rules 7\n" + via(1, 2))
    assert "nothing has changed: rule 10.2.0.0/16: the table is full" in lines[0], lines
    ktap.equal(router.reload(EVERYTHING + "set max-rules 7\n"), {})


@ktap.test
def commands_fare_as_in_a_restart():
    router = Router(BASE + via(1))
    router.ns.run(net.program("4map6"), "-batch", "-", input=via(2, 3, 4) + """
        rule del 10.1.0.0/16
        rule add 10.5.0.0/24 eam 2001:db8:e::/120
        set mov off
        cache add ::1""")
    config = (BASE + via(1, 3) + "rule add 10.4.0.0/16 local\n"
              "rule add 10.6.0.0/24 eam 2001:db8:e::/120\n")
    router.reload(config)
    ktap.equal(router.state(), Router(config + via(2), sanitized=False).state())
    ktap.equal(router.reload(BASE), {"rule": (0, 0, 4)})
    reloaded = router.state()
    assert "10.2.0.0/16" in router.config()
    router.daemon.stop(signal.SIGKILL)
    router.start()
    ktap.equal(router.state(), reloaded)


@ktap.test
def a_link_that_comes_later_is_waited_for():
    router = Router(BASE)
    ktap.equal(router.reload(BASE + "interface add late\n"), {"interface": (1, 0, 0)})
    assert "late: no such link" in router.ns.ctl("status", check=False).stderr
    router.ns.ip("link add late up type veth")
    router.settle()


@ktap.test
def changes_and_signals_wait_for_a_running_reload():
    router = Router(BASE)
    checker = router.checker()
    os.kill(checker, signal.SIGSTOP)
    router.write(BASE + via(1))
    router.daemon.send_signal(signal.SIGHUP)
    ktap.wait_for(lambda: "reloaded" in router.ns.ctl("status", check=False).stderr, "reload")
    add = router.ns.spawn(net.program("4map6"), *via(2).split())
    second = router.ns.spawn(net.program("4map6"), "config", "reload")
    router.daemon.send_signal(signal.SIGHUP)
    ktap.wait_for(lambda: router.daemon.log().count("SIGHUP") == 2, "second signal")
    ktap.equal((router.ns.query("status")["rules"], add.poll()), (1, None))
    os.kill(checker, signal.SIGCONT)
    ktap.equal((add.wait(30), second.wait(30), second.log()), (0, 0, "no changes\n"))
    ktap.equal(router.state()[3], 3)
    assert router.daemon.log().count(": reloaded\n") >= 2
    assert "Seccomp:\t2" in pathlib.Path(f"/proc/{checker}/status").read_text()


@ktap.each("down", "the end of the checker")
def a_waiting_caller_hears_of(event):
    router = Router(BASE)
    checker = router.checker()
    os.kill(checker, signal.SIGSTOP)
    caller = router.ns.spawn(net.program("4map6"), "config", "reload")
    ktap.wait_for(lambda: "reloading" in router.daemon.log(), "reload")
    if event == "down":
        router.ns.ctl("down")
        ktap.equal(router.daemon.wait(30), 0)
    else:
        os.kill(checker, signal.SIGKILL)
        assert "is gone" in router.refused(BASE + via(1))[0]
    ktap.equal(caller.wait(30), 2)
    assert ("is ending" if event == "down" else "is gone") in caller.log(), caller.log()


@ktap.test
def a_relative_path_and_a_link_are_followed():
    ns, folder = namespace(), net.scratch("etc")
    folder.mkdir()
    for name, text in (("one", BASE), ("two", BASE + via(1))):
        (folder / name).write_text(text)
    (folder / "pe.conf").symlink_to("one")
    ns.spawn("env", "-C", folder, net.program("4map6d"), "-c", "pe.conf")
    ktap.wait_for(lambda: ns.query("status"), "daemon")
    (folder / "pe.conf").unlink()
    (folder / "pe.conf").symlink_to("two")
    ktap.equal(ns.ctl("config reload").stdout, "rule: 1 added (10.1.0.0/16)\n")


@ktap.each(("-", '"-c -" gave no file to read again'), ("/dev/stdin", "not a regular file"))
def a_pipe_is_not_read_again(path, why):
    ns = namespace()
    daemon = subprocess.Popen([*ns.prefix, net.program("4map6d"), "-c", path],
                              stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
    ktap.defer(daemon.wait)
    ktap.defer(daemon.terminate)
    with daemon.stdin:
        daemon.stdin.write(BASE.encode())
    ktap.wait_for(lambda: ns.query("status"), "daemon")
    done = ns.ctl("config reload", check=False)
    assert done.returncode == 2 and why in done.stderr, done
    ktap.equal(ns.query("status")["rules"], 1)
    metrics = ns.ctl("metrics").stdout.splitlines()
    assert "m46_config_reload_failures_total 1" in metrics, metrics
    assert "m46_config_last_reload_successful 0" in metrics, metrics


@ktap.test
def a_sighup_during_the_start_is_kept():
    ns, file, newer = namespace(), net.scratch("slow.conf"), net.scratch("newer.conf")
    os.mkfifo(file)
    newer.write_text(BASE + "rule add 10.1.0.0/16 local\n")
    daemon = ns.spawn(net.program("4map6d"), "-c", file)
    with file.open("w") as pipe:  # returns once the daemon is reading it
        newer.replace(file)
        daemon.send_signal(signal.SIGHUP)
        pipe.write(BASE)
    ktap.wait_for(lambda: "10.1.0.0/16" in ns.ctl("rule show", check=False).stdout, "new rule")


if __name__ == "__main__":
    net.main()
