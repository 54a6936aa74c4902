#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What the daemon and the cache give up, and what they can do all the same.

    one namespace:   lan ==veth== far      4map6d or 4map6-rpki, seen through /proc
"""
import os
import pathlib
import shutil
import signal
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net, rpki  # noqa: E402

# From linux/capability.h.
DAC_READ_SEARCH, NET_BIND_SERVICE, NET_ADMIN, SYS_ADMIN, PERFMON, BPF = 2, 10, 12, 21, 38, 39
DAEMON = {DAC_READ_SEARCH, NET_BIND_SERVICE, NET_ADMIN, PERFMON, BPF}
CHILDREN = {"4map6-find": {SYS_ADMIN}, "4map6-check": {DAC_READ_SEARCH}}
PE = "set asn 65001\nset router-id 192.0.2.1\nprefix add 2001:db8:1::/96\n"
NOBODY = 65534


def bits(text):
    return {bit for bit in range(64) if int(text, 16) >> bit & 1}


def check_confined(pid, capabilities, sets=("CapPrm", "CapEff", "CapBnd")):
    """Gives the number of threads."""
    ours = net.proc_status("/proc/self")
    threads = [net.proc_status(task) for task in pathlib.Path(f"/proc/{pid}/task").iterdir()]
    for thread in threads:
        for name in sets:
            ktap.equal(bits(thread[name]), capabilities, f"{name} of {thread['Name']}")
        ktap.equal((bits(thread["CapInh"]), bits(thread["CapAmb"])), (set(), set()))
        ktap.equal((thread["NoNewPrivs"], thread["Seccomp"]), ("1", "2"))
        assert int(thread["Seccomp_filters"]) > int(ours["Seccomp_filters"])
    return len(threads)


def router():
    ns = net.Namespace("pe", router=True)
    ns.ip("link add lan type veth peer name far\nlink set lan up\nlink set far up")
    return ns


@ktap.each(("plain", False), ("sanitized", True))
def every_thread_and_child_of_the_daemon_is_confined(_, sanitized):
    daemon = router().daemon(PE + "set slow-path tun\ninterface add lan", sanitized)
    assert check_confined(daemon.pid, DAEMON) >= 3, "the loop, the routes and a TUN queue"
    found = daemon.confined_children()
    ktap.equal(set(found), set(CHILDREN))
    for name, pid in found.items():
        check_confined(pid, CHILDREN[name])
        held = [fd.readlink().name for fd in pathlib.Path(f"/proc/{pid}/fd").iterdir()
                if int(fd.name) > 2]
        ktap.equal(sum(what.startswith("socket:") for what in held), 1, f"sockets of {name}")
    ktap.equal(daemon.stop(), 0)


@ktap.test
def all_can_begin_after_confinement():
    ns = router()
    daemon = ns.daemon("")
    check_confined(daemon.pid, DAEMON)
    ns.run(net.program("4map6"), "-batch", "-", input=PE + """interface add lan hook xdp
        interface add far hook tc
        peer add ::1 as 65002 passive""")
    bgp.connect(ns, "::1").establish(asn=65002, router_id="192.0.2.2")
    before = ns.link("4map6")["ifindex"]
    ns.ip("link del 4map6")
    ktap.wait_for(lambda: " 4map6: " in ns.ip("link show") and ns.query("status")["ready"], "VIF")
    assert ns.link("4map6")["ifindex"] != before
    check_confined(daemon.pid, DAEMON)
    ns.ctl("down")
    assert "xdp" not in ns.link("lan") and not ns.sh("tc filter show dev far ingress").stdout


@ktap.test
def a_predecessor_is_adopted_late_and_then_let_go():
    ns = router()
    first = ns.daemon(PE + "set slow-path tun\ninterface add lan hook xdp")
    ns.ctl("rule add 10.0.0.0/8 via 2001:db8:2::/96")
    old = ns.link("lan")["xdp"]["prog"]["id"]
    first.stop(signal.SIGKILL)
    ns.ip("link del 4map6")
    ns.daemon("")
    ns.ctl("interface add lan hook xdp")
    ktap.equal(ns.query("rule get 10.1.1.1")["via"], "2001:db8:2::/96")
    ktap.wait_for(lambda: not net.bpf_exists("prog", old), "end to the old program")


@ktap.test
def the_daemon_outlives_the_child_that_finds_programs():
    ns, other = router(), net.Namespace("other", router=True)
    daemon = ns.daemon(PE + "interface add lan hook xdp")
    os.kill(daemon.confined_children()["4map6-find"], signal.SIGKILL)
    other.ip("link add moved type veth peer name end")
    other.daemon(PE + "interface add moved hook xdp")
    other.ip(f"link set moved netns {ns.name}")
    assert "another program" in ns.ctl("interface add moved hook xdp", check=False).stderr
    assert "4map6-find does not answer" in daemon.log()
    ns.ctl("down")
    assert "xdp" not in ns.link("lan")


@ktap.test
def another_users_private_files_are_read_again():
    ns, file = router(), net.scratch("conf", PE)
    ca = pathlib.Path(shutil.copy(rpki.certificate("ca")[0], net.scratch("ca.pem")))
    for path in (file, ca):
        os.chown(path, NOBODY, NOBODY)
        path.chmod(0o600)
    daemon = ns.spawn(net.program("4map6d"), "-c", file)
    ktap.wait_for(lambda: "started" in daemon.log(), "start")
    file.write_text(PE + f"cache add ::1 tls-name cache.example tls-ca {ca}\n", "utf-16")
    ns.ctl("config reload")
    assert "cache.example" in ns.ctl("config show").stdout


@ktap.test
def in_a_user_namespace():
    ns = net.Namespace("host")
    if ns.run("unshare", "-Ur", "true", check=False).returncode:
        raise ktap.Skip("no user namespaces")
    daemon = ns.spawn("unshare", "-Urn", net.program("4map6d"), "-c",
                      net.scratch("conf", PE + "rule add 192.0.2.0/24 local"))
    ktap.wait_for(lambda: "started" in daemon.log() or daemon.poll() is not None, "start")
    assert daemon.poll() is None, daemon.log()
    check_confined(daemon.pid, DAEMON)


@ktap.each(("root", (), {DAC_READ_SEARCH}), ("nobody", ("--user", "nobody"), set()))
def the_cache_is_confined_and_reads_again(_, options, capabilities):
    file = net.scratch("moas.json", '{"moas": []}')
    os.chown(file, NOBODY, NOBODY)
    file.chmod(0o600)
    cache = net.Namespace("cache").spawn(net.program("4map6-rpki", True), "serve", "--json", file,
                                         "--listen-moa", "[::1]:323", *options)
    ktap.wait_for(lambda: "serving 0 tuples" in cache.log(), "cache")
    check_confined(cache.pid, capabilities, ("CapPrm", "CapEff"))
    # The decoder of UTF-16 is a library that is loaded only now.
    file.write_text('{"moas": [{"mapping_prefix": "2001:db8::/96", "prefixes": ["10.0.0.0/8"]}]}',
                    "utf-16")
    cache.send_signal(signal.SIGHUP)
    ktap.wait_for(lambda: "serving 1 tuple" in cache.log(), "new data")
    ktap.equal(cache.stop(), 0)


def probe(profile):
    folders = [net.scratch("folder") for _ in range(2)]
    for folder in folders:
        folder.mkdir()
    done = net.Namespace("probe").run(net.program("selftests/confinement/probe_tool"), profile,
                                      *folders)
    return dict(line.split() for line in done.stdout.splitlines()), done.stderr


@ktap.each(("free", None), ("daemon", {"tcp", "rtnetlink", "fork"}), ("cache", {"tcp"}))
def the_filter_refuses_with_an_errno(profile, allowed):
    results = {call: end for call, end in probe(profile)[0].items() if "write" not in call}
    assert len(results) == 11, results
    expected = {call: "ok" if not allowed or call in allowed else "ENOSYS" for call in results}
    ktap.equal(results, {**expected, "raw": "EPERM"} if allowed else expected)


@ktap.each(("free", "ok", "ok"), ("daemon", "ok", "EACCES"), ("cache", "EACCES", "EACCES"))
def writes_are_limited(profile, ours, other):
    results, log = probe(profile)
    if "Landlock" in log:
        raise ktap.Skip("the kernel has no Landlock")
    ktap.equal((results["write-ours"], results["write-other"]), (ours, other))


net.main()
