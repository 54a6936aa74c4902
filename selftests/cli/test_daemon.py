#!/usr/bin/python3
"""The tool and raw netlink clients against a sanitized daemon.

    4map6, as root or nobody ---+
                                +--- control socket --- [ 4map6d ]
    a client written here ------+
"""
import contextlib
import errno
import json
import os
import pathlib
import random
import signal
import socket
import struct
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, manual, net  # noqa: E402

BASE = "prefix add 2001:db8:1::/96\n"
SO_NETNS_COOKIE = 71
ERROR, DONE, FAMILY = 2, 3, 32
REQUEST, MULTI, ACK, DUMP = 1, 2, 4, 0x300
SETTINGS_SET, RULE_ADD, RULE_GET, STATUS_GET, DOWN = 2, 9, 11, 12, 14
A_PREFIX, A_LOCAL, A_BATCH = 1, 2, 0x8007


def start(config=BASE):
    ns = net.Namespace("pe", router=True)
    return ns, ns.daemon(config, sanitized=True)


def rules(count):
    return [f"rule add 10.{i >> 8}.{i & 255}.0/24 via 2001:db8:2::/96\n" for i in range(count)]


def batch(ns, lines):
    return ns.run(net.program("4map6", sanitized=True), "-batch", "-", input="".join(lines),
                  check=False)


@contextlib.contextmanager
def user(uid):
    os.seteuid(uid)
    try:
        yield
    finally:
        os.seteuid(0)


def connect(ns, uid=0):
    sock = ns.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    cookie, = struct.unpack("Q", sock.getsockopt(socket.SOL_SOCKET, SO_NETNS_COOKIE, 8))
    with user(uid):
        sock.connect(f"/run/4map6/{cookie}.sock")
    return sock


def attr(kind, payload=b""):
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def request(cmd, attrs=b"", flags=ACK):
    header = struct.pack("IHHII", 20 + len(attrs), FAMILY, REQUEST | flags, 7, 0)
    return header + bytes([cmd, 1, 0, 0]) + attrs


def local_rule(octet, length=8):
    return attr(A_PREFIX, bytes([octet, 0, 0, 0, length, 0, 0, 0])) + attr(A_LOCAL)


def answer(sock):
    """Read up to the verdict: (the replies' flags, errno, extended acknowledgement)."""
    replies = []
    while True:
        packet = sock.recv(65536)
        assert packet, "the daemon hung up"
        while packet:
            size, kind, flags = struct.unpack_from("IHH", packet)
            if kind in (ERROR, DONE):
                extack, rest = {}, packet[36 if kind == ERROR else 20:size]
                while rest:
                    length, key = struct.unpack_from("HH", rest)
                    extack[key], rest = rest[4:length], rest[length + 3 & ~3:]
                return replies, -struct.unpack_from("i", packet, 16)[0], extack
            replies.append(flags)
            packet = packet[size + 3 & ~3:]


@ktap.test
def settings_change_together_or_not_at_all():
    ns, _ = start()
    defaults = ns.query("set")
    ktap.equal(defaults, {name.replace("-", "_"): value
                          for name, value in manual.defaults().items() if value is not None})
    sock = connect(ns)
    sock.send(request(SETTINGS_SET, attr(1, struct.pack("I", 64500)) + attr(8, bytes(4))))
    ktap.equal(answer(sock), ([], errno.ERANGE, {
        1: b"set: ipv6-min-mtu: must be 1280 to 65535\0", 2: struct.pack("I", 28)}))
    ktap.equal(ns.query("set"), defaults)
    ns.ctl("set asn 4294967295 mov off")
    ktap.equal(ns.query("set show"), {**defaults, "asn": 4294967295, "mov": "off"})
    ns.ctl("set del asn mov")
    ktap.equal(ns.query("set"), defaults)


@ktap.test
def json_and_text():
    ns, _ = start(BASE + "rule add 192.0.2.0/24 local\nrule add 10.0.0.0/24 eam 2001:db8:3::/120\n"
                  "rule add 198.51.100.0/24 via 2001:db8:2::/96 mode encap\n")
    got = ns.query("rule get 198.51.100.7")
    ktap.equal([got[key] for key in ("prefix", "via", "mode", "source", "mov")],
               ["198.51.100.0/24", "2001:db8:2::/96", "encap", "static", "unchecked"])
    ktap.equal([rule["via"] for rule in ns.query("rule")],
               ["2001:db8:3::/120", "local", "2001:db8:2::/96"])
    ktap.equal([rule["prefix"] for rule in ns.query("rule show 192.0.0.0/8")], ["192.0.2.0/24"])
    ktap.equal(ns.query("rule show source bgp"), [])
    assert ns.ctl("rule show via 2001:db8:2::/96").stdout.startswith(
        "198.51.100.0/24 via 2001:db8:2::/96 mode encap source static")
    none = ns.ctl("-j rule get 203.0.113.1", check=False)
    ktap.equal((none.returncode, none.stdout), (2, ""))
    status = ns.query("status")
    ktap.equal((status["ready"], status["rules"]), (True, 3))
    ktap.equal({place: counts["translated_4to6"] for place, counts in ns.query("stats").items()},
               {"xdp": 0, "tc": 0, "vif": 0})
    for redirection in (">/dev/full", ">&-"):
        done = ns.sh(f"{net.program('4map6')} rule {redirection}", check=False)
        assert done.returncode == 2 and "standard output" in done.stderr, done


@ktap.test
def status_fails_until_all_is_in_force():
    ns = net.Namespace("pe", router=True)
    ns.spawn(net.program("4map6d", sanitized=True), "-c",
             net.scratch("conf", BASE + 'interface add "late\\x1b\\xff"\n'))
    status = ktap.wait_for(lambda: ns.query("status"), "answer")
    ktap.equal((status["ready"], ns.ctl("status", check=False).returncode), (False, 2))
    ktap.equal(ns.query("interface")[0]["name"], "late\x1b\\xff")
    assert ns.ctl("interface").stdout.startswith('"late\\x1b\\xff" ')


@ktap.test
def config_show_loads_again():
    config = """set asn 65001
set router-id 192.0.2.1
set prefer encap
prefix add 2001:db8:9::/96 mode translate
prefix add 2001:db8:1::/96 mode any
prefix add 2001:db8:7::/96 remote
sid add 2001:db8:1:1:0:46::/96 locator-len 64
rule add 10.0.0.0/24 eam 2001:db8:3::/120 local
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via 2001:db8:2::/96 mode encap
rule add 203.0.113.0/24 sid 2001:db8:2::47:0:0/96
cache add ::1 port 8323
cache add ::1 port 8324 preference 7
moa add 10.0.0.0/8 filter
moa add 10.0.0.0/8 via 2001:db8:2::/96
interface add "a#b" hook tc
"""
    shown = config + "peer add 2001:db8:12::2 as 65002 family 4map6 passive\n"
    texts = []
    for _ in range(2):
        ns = net.Namespace("pe", router=True)
        ns.run("ip", "link", "add", "a#b", "up", "type", "veth")
        ns.spawn(net.program("4map6d", sanitized=True), "-c", net.scratch("conf", shown))
        lines = ktap.wait_for(lambda: ns.query("config show"), "answer")
        shown = ns.ctl("config show").stdout
        ktap.equal(shown.splitlines(), lines)
        texts.append(shown)
    ktap.equal(texts[1], texts[0])
    ktap.equal([line for line in lines if not line.startswith("peer")], config.splitlines())
    assert "peer add 2001:db8:12::2 as 65002 family 4map6 passive" in shown, shown


@ktap.each(("prefix", "rule add 11.0.0.0/8 via 2001:db8::/80\n", 2, "length must be"),
           ("word", "rule add 11.0.0.0/8 nearby\n", 1, "nearby"),
           ("del", "rule del 11.0.0.0/8\n", 2, "11.0.0.0/8"))
def batch_stops_at_the_first_error(_, line, code, text):
    ns, _ = start()
    lines = rules(3000)
    done = batch(ns, ["# rules\n", *lines[:2500], line, *lines[2500:], "junk\n"])
    assert done.stderr.startswith("<stdin>:2502: ") and text in done.stderr, done.stderr
    ktap.equal((done.returncode, len(ns.query("rule"))), (code, 2500))
    done = batch(ns, [line.replace("add", "del") for line in lines[:2500]] + ["rule show"])
    ktap.equal((done.returncode, done.stdout, done.stderr), (0, "", ""))


@ktap.test
def batch_acts_while_its_pipe_is_open():
    ns, _ = start()
    with subprocess.Popen([*ns.prefix, net.program("4map6"), "-j", "-batch", "-"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as tool:
        print(*rules(1), end="# and wait\r\n", file=tool.stdin, flush=True)
        ktap.wait_for(lambda: ns.query("rule"), "rule")
        out, _ = tool.communicate("rule get 10.0.0.1\nsid\n", timeout=60)
    got, sids = map(json.loads, out.splitlines())
    ktap.equal((tool.returncode, got["prefix"], sids), (0, "10.0.0.0/24", []))


@ktap.test
def batch_error_points_into_its_nest():
    ns, _ = start()
    sock = connect(ns)
    nests = [attr(A_BATCH, rule) for rule in (local_rule(10), local_rule(11, 33), local_rule(12))]
    sock.send(request(RULE_ADD, b"".join(nests)))
    ktap.equal(answer(sock)[2][2], struct.pack("I", 20 + len(nests[0]) + 4))
    ktap.equal([rule["prefix"] for rule in ns.query("rule")], ["10.0.0.0/8"])


@ktap.test
def unprivileged_user_only_reads():
    ns, _ = start(BASE + "rule add 192.0.2.0/24 local\n")
    before, tool = ns.ctl("config show").stdout, net.as_nobody("4map6")
    for command in ("set mov off", "set del mov", "prefix del 2001:db8:1::/96", "down",
                    "rule add 10.0.0.0/8 local", "rule del 192.0.2.0/24", "interface add lo",
                    "sid add 2001:db8:5::/96 locator-len 48", "cache add ::1", "peer add ::1 as 1"):
        done = ns.run(*tool, *command.split(), check=False)
        assert done.returncode == 2 and "only root" in done.stderr, done
    ktap.equal(ns.run(*tool, "config", "show").stdout, before)


@ktap.test
def other_users_leave_room_for_root():
    ns, _ = start()
    held = [connect(ns, uid) for uid in range(net.NOBODY - 5, net.NOBODY + 1) for _ in range(40)]
    ktap.equal(answer(held[-1])[1], errno.EUSERS)
    assert "too many connections" in ns.run(*net.as_nobody("4map6"), "status", check=False).stderr
    ns.ctl("rule add 10.0.0.0/8 local")


@ktap.test
def one_daemon_for_each_namespace():
    ns, first = start(BASE + "rule add 192.0.2.0/24 local\n")
    for second in ([net.program("4map6d")], net.as_nobody("4map6d")):
        done = ns.run(*second, "-c", net.scratch("conf", BASE), check=False)
        assert done.returncode == 2 and "already running" in done.stderr, done
    other, _ = start()
    ktap.equal((ns.query("status")["rules"], other.query("status")["rules"]), (1, 0))
    first.stop(signal.SIGKILL)
    assert "not running" in ns.ctl("status", check=False).stderr
    ns.daemon(BASE, sanitized=True)


@ktap.test
def abstract_socket_where_run_is_closed():
    ns = net.Namespace("pe", router=True)
    ns.spawn("sh", "-ec", 'mount -t tmpfs -o ro none /run; exec "$0" -c /dev/null',
             net.program("4map6d"))
    ktap.wait_for(lambda: ns.query("status"), "answer")
    assert "@4map6/" in ns.run("cat", "/proc/net/unix").stdout
    assert "already running" in ns.run(net.program("4map6d"), "-c", "/dev/null", check=False).stderr
    ns.ctl("down")


@ktap.each("SIGTERM", "SIGINT", "down")
def ends_on(how):
    ns, daemon = start()
    path = pathlib.Path(connect(ns).getpeername())
    daemon.send_signal(signal.SIGHUP)
    daemon.send_signal(signal.SIGPIPE)
    ktap.wait_for(lambda: "SIGHUP" in daemon.log(), "word of SIGHUP")
    if how != "down":
        ktap.equal(daemon.stop(signal.Signals[how]), 0)
        assert "4map6" in ns.ip("link show")
    ns.ctl("down")
    ktap.equal((daemon.wait(30), list(path.parent.glob(f"{path.stem}.*"))), (0, []))
    assert "4map6" not in ns.ip("link show")


@ktap.test
def truncated_and_random_messages_get_answers():
    ns, _ = start()
    sock, rng = connect(ns), random.Random(46)
    whole = request(RULE_ADD, local_rule(10))
    cut = [whole[:size] for size in range(1, len(whole))]
    cut += [struct.pack("I", len(part)) + part[4:] for part in cut[3:]]
    for packet in (*cut, whole + whole, request(200), request(RULE_ADD, bytes(70000))):
        sock.send(packet)
        _, err, extack = answer(sock)
        assert err and extack[1], packet
    ktap.equal(ns.query("rule"), [])

    def junk(depth=0):
        if depth < 2 and rng.random() < 0.2:
            return attr(A_BATCH, b"".join(junk(depth + 1) for _ in range(rng.randrange(3))))
        size = rng.choice((0, 1, 4, 4, 8, 16, 20, rng.randrange(40)))
        return attr(rng.randrange(16), bytes(rng.choices((0, 0, 0, 1, 32, 255), k=size)))

    outcomes = set()
    for _ in range(10000):
        cmd = rng.choice([*range(DOWN), *range(DOWN + 1, 20), *range(64, 68), *range(96, 100)])
        packet = bytearray(request(cmd, b"".join(junk() for _ in range(rng.randrange(4))),
                                   rng.choice((ACK, ACK, ACK | DUMP))))
        if len(packet) > 20 and rng.random() < 0.3:
            packet[rng.randrange(20, len(packet))] = rng.randrange(256)
        sock.send(packet)
        outcomes.add(answer(sock)[1])
    assert {0, errno.EINVAL, errno.ERANGE, errno.EOPNOTSUPP} <= outcomes, outcomes


@ktap.test
def client_that_stops_reading_holds_up_nobody():
    ns, _ = start(BASE + "set routes none\n" + "".join(rules(30000)))
    slow, gone, deaf = connect(ns), connect(ns), connect(ns)
    for sock in (slow, gone):
        sock.send(request(RULE_GET, flags=DUMP))
        sock.recv(1, socket.MSG_PEEK)
    deaf.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        for _ in range(100000):
            deaf.send(request(STATUS_GET))
        raise AssertionError("the daemon queues replies without limit")
    gone.close()
    ns.ctl("rule add 203.0.113.0/24 local")
    # The dump has the new rule, so it was not made ahead of its reader.
    replies, err, _ = answer(slow)
    ktap.equal((len(replies), set(replies), err), (30001, {MULTI}, 0))


net.main()
