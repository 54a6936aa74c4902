#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Secrets stay out of what others can read, and strangers' text comes out harmless.

    4map6, as root or nobody --- 4map6d --- a scripted peer and cache, all on ::1
"""
import json
import pathlib
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import unicodedata

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, ktap, net, pki, rpki, rtr  # noqa: E402

BASE = "set asn 65001\nset router-id 192.0.2.1\n"
SECRET = "hunter2"
PEER = f"peer add 2001:db8::2 as 65002 password {SECRET}"
# A forged line, terminal escapes, a quote, a reversal, and three kinds of bad UTF-8.
HOSTILE = (b'evil\nforged\r\x1b[2J\xc2\x9b"\\\x7f\xe2\x80\xae\xe2\x80\xa8'
           b"\xff\xc0\x80\xed\xa0\x80 end")
TOOL = net.program("4map6")


@ktap.shared
def nobody():
    copy = shutil.copy(TOOL, net.scratch("4map6"))
    return ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", copy]


def output(ns, *argv):
    """Both streams, as octets."""
    with ns.entered():
        return subprocess.run(argv, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              timeout=60).stdout


def check_harmless(octets, mention="evil"):
    text = octets.decode()
    assert mention in text, text
    bad = {c for c in text if unicodedata.category(c) in ("Cc", "Cf", "Zl", "Zp")} - set("\n\t")
    assert not bad and "\nforged" not in text, text


@ktap.test
def only_root_is_shown_a_password():
    ns = net.Namespace("pe")
    daemon = ns.daemon(BASE + PEER)
    for command in ("peer show", "peer show 2001:db8::2", "config show"):
        for form in ([], ["-j"]):
            assert SECRET.encode() in output(ns, TOOL, *form, *command.split())
            shown = output(ns, *nobody(), *form, *command.split())
            assert b"2001:db8::2" in shown and SECRET.encode() not in shown, shown
    for command in ("status", "doctor", "metrics", PEER, "peer reset 2001:db8::2",
                    "peer del 2001:db8::2"):
        assert SECRET.encode() not in output(ns, TOOL, *command.split()), command
    assert SECRET not in daemon.log()


@ktap.each(
    f"password two {SECRET}", f"password my port {SECRET}", f"password={SECRET}",
    f"PASSWORD:{SECRET}", f"'password {SECRET}'", f"import password {SECRET}",
    f"password {SECRET * 12}", f"password {SECRET} password {SECRET}",
    f"password {SECRET} hold-time 1")
def no_error_quotes_a_password(words):
    line, ns = f"peer add ::1 as 65002 {words}", net.Namespace("pe")
    file = net.scratch("conf", BASE + line)
    for argv in ([net.program("4map6d"), "-n", "-c", file],
                 [TOOL, "-batch", net.scratch("batch", line)], [TOOL, line],
                 [TOOL, *line.replace("'", "").split()]):
        done = ns.run(*argv, check=False)
        assert done.returncode and done.stderr and SECRET not in done.stdout + done.stderr, done


@ktap.each(("public", 0o644, PEER, 1), ("private", 0o640, PEER, 0), ("harmless", 0o644, "", 0))
def a_readable_password_draws_one_warning(_, mode, line, warnings):
    file = net.scratch("conf", f"{BASE}{line}\n{line.replace('::2', '::3')}\n")
    file.chmod(mode)
    done = net.Namespace("pe").run(net.program("4map6d"), "-n", "-c", file)
    ktap.equal(done.stderr.count("every user can read"), warnings, done.stderr)
    assert SECRET not in done.stderr and (not warnings or f"{file}:3: " in done.stderr)


@ktap.test
def the_tool_wipes_a_password_from_its_arguments():
    ns = net.Namespace("pe")
    daemon = ns.daemon(BASE)
    daemon.send_signal(signal.SIGSTOP)
    ktap.defer(daemon.send_signal, signal.SIGCONT)
    with ns.entered():
        tool = net.Process([TOOL, *PEER.split()])
    arguments = pathlib.Path(f"/proc/{tool.pid}/cmdline")
    ktap.wait_for(lambda: arguments.read_bytes().rstrip(b"\0").endswith(b"password"), "wiping")
    daemon.send_signal(signal.SIGCONT)
    ktap.equal(tool.wait(30), 0)
    ktap.equal(ns.query("peer show")[0]["password"], SECRET)


def monitors(ns):
    started = [ns.spawn(TOOL, *form, "monitor") for form in ([], ["-j"])]
    ktap.wait_for(lambda: all("listening" in one.log() for one in started), "monitors")
    return started


@ktap.test
def no_password_in_events_or_from_a_reload():
    ns, file = net.Namespace("pe"), net.scratch("conf", BASE)
    daemon = ns.spawn(net.program("4map6d"), "-c", file)
    ktap.wait_for(lambda: "started" in daemon.log(), "start")
    watchers = monitors(ns)
    for line, answer in ((PEER, "reloaded"), (PEER + "x", "reloaded"),
                         (f"{PEER} {SECRET}", "not shown")):
        file.write_text(BASE + line)
        said = output(ns, TOOL, "config", "reload").decode() + daemon.log()
        assert answer in said and SECRET not in said, said
    for watcher in watchers:
        ktap.wait_for(lambda: watcher.log().count("2001:db8::2") > 1, "events")
        assert SECRET not in watcher.log(), watcher.log()


def check_outputs(ns, daemon, name):
    ktap.wait_for(lambda: "evil" in daemon.log(), "log line")
    check_harmless(daemon.log_path.read_bytes())
    check_harmless(output(ns, TOOL, name, "show"))
    check_harmless(as_json := output(ns, TOOL, "-j", name, "show"))
    assert json.loads(as_json)[0]["last_error"].endswith(" end")
    for command in ("status", "doctor", "metrics"):
        check_harmless(output(ns, TOOL, command), "")


@ktap.test
def a_shutdown_message_is_escaped():
    ns = net.Namespace("pe")
    daemon = ns.daemon(BASE + "peer add ::1 as 65002 passive", sanitized=True)
    watchers = monitors(ns)
    peer = bgp.connect(ns, "::1").establish(asn=65002, router_id="192.0.2.2")
    peer.send(bgp.message(bgp.NOTIFICATION, bytes([6, 2, len(HOSTILE)]) + HOSTILE))
    check_outputs(ns, daemon, "peer")
    for watcher in watchers:
        ktap.wait_for(lambda: "evil" in watcher.log(), "event")
        check_harmless(watcher.log_path.read_bytes())
    assert r"evil\x0aforged\x0d\x1b[2J\xc2\x9b" in daemon.log()


@ktap.test
def a_caches_error_is_escaped():
    ns = net.Namespace("pe")
    listener = rtr.Listener(ns)
    daemon = ns.daemon(BASE, sanitized=True)
    ns.ctl("cache add ::1")
    cache = listener.accept()
    cache.expect(rtr.RESET_QUERY)
    cache.send(rtr.error(2, text=HOSTILE))  # No Data Available, which keeps the connection
    check_outputs(ns, daemon, "cache")


@ktap.test
def a_routers_error_and_certificate_are_harmless_to_the_cache():
    ns, identity = net.Namespace("cache"), rpki.cache_certificate()
    cache = ns.spawn(net.program("4map6-rpki", True), "serve", "--json",
                     net.scratch("json", '{"moas": []}'), "--listen-moa", "[::1]:323",
                     "--listen-tls", "[::1]:324", "--tls-cert", identity[0], "--tls-key",
                     identity[1], "--tls-client-ca", rpki.certificate("ca")[0])
    ktap.wait_for(lambda: "serving" in cache.log(), "cache")
    rtr.connect(ns, "::1", 323).send(rtr.error(1, text=HOSTILE))
    context = ssl.create_default_context(cafile=rpki.certificate("ca")[0])
    context.load_cert_chain(*rpki.certificate("evil\nforged\x1b[2J", rpki.certificate("ca")))
    sock = ns.socket(socket.AF_INET6, socket.SOCK_STREAM)
    sock.connect(("::1", 324))
    with context.wrap_socket(sock, server_hostname="cache.example"):
        ktap.wait_for(lambda: "evil" in cache.log() and "TLS: " in cache.log(), "two log lines")
    check_harmless(cache.log_path.read_bytes())


@ktap.test
def a_file_name_in_a_repository_is_escaped():
    ca, tree, result = net.scratch("ta"), net.scratch("tree"), net.scratch("out.json")
    pki.run("ca", "init", ca, "--uri", "rsync://rpki.example/repo", "--repository", tree,
            "192.0.2.0/24")
    path = bytes(next(tree.rglob("*.mft")).parent) + b"/" + HOSTILE + b".moa"
    open(path, "wb").close()
    ns, program = net.Namespace("cache"), net.program("4map6-rpki", True)
    trust = ("--tal", ca / "ca.tal", "--repository", tree)
    # No manifest can list such a name, so the validator passes over it.
    check_harmless(output(ns, program, "validate", *trust, "-o", result), "rejected files 0")
    check_harmless(result.read_bytes(), "rejected")
    for argv in (("show",), ("verify", *trust), ("verify", "-j", *trust)):
        check_harmless(output(ns, program, *argv, path))


net.main()
