#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The metrics, as Prometheus's promtool judges them, and the daemon's HTTP server.

                cache
                  |
  h1 --- pe1 --- core --- pe2 --- h2          or one namespace, with clients on its loopback
"""
import contextlib
import http.client
import pathlib
import re
import socket
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net, topology, traffic  # noqa: E402

PORT = 9646
MANUAL = (net.ROOT / "Documentation/monitoring.md").read_text()


def promtool(*words, text=None):
    done = subprocess.run(["promtool", "check", *words], input=text, text=True,
                          capture_output=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def samples(text):
    pairs = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    ktap.equal(len(dict(pairs)), len(pairs), "the number of different series")
    return {series: float(value) for series, value in pairs}


def metrics(ns):
    return samples(ns.ctl("metrics").stdout)


def request(ns, address="127.0.0.1", port=PORT, method="GET", path="/metrics", **kwargs):
    with ns.entered(), contextlib.closing(http.client.HTTPConnection(address, port, 20)) as client:
        client.request(method, path, **kwargs)
        response = client.getresponse()
        return response.status, response.headers, response.read().decode()


def listeners(ns):
    return sorted(line.split()[3] for line in ns.run("ss", "-Hltn").stdout.splitlines())


def alone(config):
    ns = net.Namespace("pe", router=True)
    return ns, ns.daemon(config, sanitized=True)


def connect(ns):
    sock = ns.socket(socket.AF_INET, socket.SOCK_STREAM)
    sock.connect(("127.0.0.1", PORT))
    return sock


def is_closed(sock):
    try:
        return sock.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT) == b""
    except BlockingIOError:
        return False
    except ConnectionError:
        return True


def softwire_metrics():
    """Only a router that has such a role serves its metrics."""
    texts = []
    for role in ("set br-address 2001:db8:ffff::1\nbinding add 192.0.2.1 b4 2001:db8:1::1",
                 "aftr add 2001:db8:ffff::1 pool 192.0.2.0/28",
                 "ce add 2001:db8:1::/56 lw4o6 192.0.2.1 psid 1 psid-len 6\n"
                 "rule add 0.0.0.0/0 br 2001:db8:ffff::1"):
        ns = net.Namespace("softwire", router=True)
        ns.daemon(role)
        texts.append(ns.ctl("metrics").stdout)
        promtool("metrics", text=texts[-1])
    return "".join(texts)


@ktap.test
def they_tell_the_state_of_a_router():
    network = topology.Network("xdp")
    cache = network.start_cache()
    network.start_bgp("metrics add")
    one, two = network.sites
    traffic.ping(one.host, two.host_address)
    one.pe.ctl("peer add 2001:db8:99::1 as 65099 passive max-prefixes 7 password hunter2")
    code, headers, text = request(one.pe)
    ktap.equal((code, headers["Content-Type"]), (200, "text/plain; version=0.0.4; charset=utf-8"))
    promtool("metrics", text=text)
    assert "hunter2" not in text
    got, status = samples(text), one.pe.query("status")
    ktap.equal(got.keys(), metrics(one.pe).keys(), "the series served")
    ktap.equal(set(re.findall(r"^# TYPE (\w+)", text + softwire_metrics(), re.M)),
               set(re.findall(r"`((?:m46(?!_rpki_)|process)_\w+)`", MANUAL)), "the metrics")
    sent = one.count("translated_4to6")
    peer = f'{{peer="{two.address}",asn="65002"}}'
    egress = f'{{egress="{two.mapping}",kind="prefix"}}'
    want = {"m46_ready": 1, "m46_rules": 2, "m46_egresses": 1, "m46_moas": 2,
            "m46_table_bytes": status["table_kib"] * 1024,
            f'm46_build_info{{version="{status["version"]}"}}': 1,
            'm46_paths{mov="valid"}': 1, 'm46_paths{mov="unchecked"}': 1,
            'm46_packets_total{hook="xdp",reason="translated-4to6"}':
                one.count("translated_4to6", "xdp"),
            f"m46_egress_packets_total{egress}": sent, f"m46_egress_bytes_total{egress}": 84 * sent,
            f"m46_peer_up{peer}": 1, f"m46_peer_paths_received{peer}": 1,
            'm46_peer_up{peer="2001:db8:99::1",asn="65099"}': 0,
            f'm46_cache_up{{cache="{cache.address}",port="323"}}': 1,
            'm46_interface_info{interface="lan",hook="xdp"}': 1}
    ktap.equal({series: got.get(series) for series in want}, want)
    assert sent >= 3 and got["process_resident_memory_bytes"] > 1 << 20

    def paths():
        now = metrics(one.pe)
        return [now[f'm46_paths{{mov="{mov}"}}'] for mov in ("valid", "not-found", "invalid")]
    cache.publish({"2001:db8:9::/96": [two.block]})
    ktap.wait_for(lambda: paths() == [0, 0, 1], "invalid path")
    one.pe.ctl(f"peer del {two.address}")
    ktap.equal(paths(), [0, 0, 0])


@ktap.test
def the_manuals_alert_rules_load():
    rules, = re.findall(r"```yaml\n(groups:.*?)```", MANUAL, re.S)
    promtool("rules", net.scratch("rules.yml", rules))
    assert all(f"`{name}`" in MANUAL for name in re.findall(r"m46_\w+", rules))


@ktap.test
def odd_names_are_escaped_and_egresses_bounded():
    ns = net.Namespace("pe", router=True)
    names = {r'"a\"b\\c"': r'a\"b\\c', r'"\xff\x1b"': r"\\xff\\x1b",
             r"'\xff\x1b'": r"\\x5cxff\\x5cx1b", "é": "é"}
    config = "".join(f"interface add {word}\n" for word in names) + "".join(
        f"rule add 10.0.{n >> 8}.{n & 255} via 2001:db8:{n + 1:x}::/96\n" for n in range(1100))
    ns.spawn(net.program("4map6d", True), "-c", net.scratch("conf", config))
    text = ktap.wait_for(lambda: ns.ctl("metrics", check=False).stdout, "metrics", 60)
    promtool("metrics", text=text)
    got = samples(text)
    ktap.equal([got[f'm46_interface_attached{{interface="{name}"}}'] for name in names.values()],
               [0] * len(names))
    ktap.equal((got["m46_ready"], got["m46_egresses"], text.count("\nm46_egress_bytes_total{")),
               (0, 1100, 1000))
    assert ns.query("metrics").startswith("# HELP")


@ktap.test
def they_are_served_only_where_asked():
    ns, _ = alone("")
    ktap.equal(listeners(ns), [])
    ns.ctl("metrics add")
    ktap.equal(listeners(ns), [f"127.0.0.1:{PORT}", f"[::1]:{PORT}"])
    ns.ctl("metrics add 2001:db8::1 port 9100")
    ns.ip("addr add 2001:db8::1/128 dev lo nodad")
    ktap.equal([request(ns, "::1")[0], request(ns, "2001:db8::1", 9100)[0]], [200, 200])
    ktap.equal(ns.query("config show"),
               [f"metrics add port {PORT}", "metrics add 2001:db8::1 port 9100"])
    for command, code, cause in (("add", 2, "already added"), ("add 127.0.0.1", 2, "in use"),
                                 ("add fe80::1", 2, "link-local"), ("add port 0", 2, "65535"),
                                 ("del port 1", 2, "no such"), ("shew", 1, "add, del, show")):
        done = ns.ctl(f"metrics {command}", check=False)
        assert done.returncode == code and cause in done.stderr, done
    ns.ctl("metrics del")
    ktap.equal(ns.query("metrics show"),
               [{"address": "2001:db8::1", "port": 9100, "listening": True}])
    ktap.equal(listeners(ns), ["[2001:db8::1]:9100"])


@ktap.test
def a_reload_moves_the_listener_and_is_counted():
    ns, daemon = alone("metrics add")
    file = pathlib.Path(daemon.args[-1])

    def reloads():
        got = samples(request(ns)[2])
        return [got[f"m46_config_{name}"] for name in
                ("reloads_total", "reload_failures_total", "last_reload_successful")]
    file.write_text("metrics add port")
    ktap.equal((ns.ctl("config reload", check=False).returncode, reloads()), (2, [1, 1, 0]))
    file.write_text("metrics add 0.0.0.0")
    ns.ctl("config reload")
    ktap.equal((listeners(ns), reloads()), ([f"0.0.0.0:{PORT}"], [2, 1, 1]))


@ktap.test
def a_taken_port_is_waited_for():
    ns = net.Namespace("pe", router=True)
    holder = ns.socket(socket.AF_INET, socket.SOCK_STREAM)
    holder.bind(("127.0.0.1", PORT))
    holder.listen()
    ns.spawn(net.program("4map6d", True), "-c", net.scratch("conf", "metrics add"))
    ktap.wait_for(lambda: f"metrics port {PORT}: Address already in use" in
                  ns.ctl("status", check=False).stderr, "complaint")
    holder.close()
    ktap.wait_for(lambda: ns.query("status")["ready"], "readiness")
    ktap.equal(samples(request(ns)[2])["m46_ready"], 1)


@ktap.test
def bad_requests_and_idle_clients_hold_up_nobody():
    ns, daemon = alone("metrics add")
    ktap.equal(request(ns, method="HEAD")[::2], (200, ""))
    ktap.equal(request(ns, path="/metrics?x=1")[0], 200)
    ktap.equal(request(ns, path="/")[0], 404)
    ktap.equal(request(ns, method="POST")[0], 501)
    ktap.equal(request(ns, body="x")[0], 413)
    ktap.equal(request(ns, headers={"X": "x" * 9000})[0], 400)
    idle = [connect(ns) for _ in range(40)]
    ktap.equal(request(ns)[0], 200)
    for sock in idle[-4:]:
        with contextlib.suppress(ConnectionError):
            sock.send(b"GET /metrics HTTP/1.1\r\n\r\n")
        sock.close()
    ktap.equal(request(ns)[0], 200)
    ktap.equal(daemon.stop(), 0, "exit code with connections open")


@ktap.test
def the_oldest_connections_make_way():
    """The daemon's clock runs slowly, so that they come in one millisecond and none times out."""
    ns = net.Namespace("pe")
    ns.daemon("metrics add", speed=0.05)
    idle = [connect(ns) for _ in range(40)]
    ktap.equal(request(ns)[0], 200)
    for sock in idle:
        sock.setblocking(False)
    ktap.wait_for(lambda: sum(map(is_closed, idle)) >= 25, "room for 15 and the request")
    ktap.equal([is_closed(sock) for sock in idle], [True] * 25 + [False] * 15, "what is closed")


@ktap.test
def a_request_that_never_ends_is_cut_off():
    """The daemon's clock runs fast, so that its ten seconds are one."""
    ns = net.Namespace("pe")
    ns.daemon("metrics add", speed=10)
    sock = connect(ns)
    sock.setblocking(False)

    def cut_off():
        with contextlib.suppress(ConnectionError):
            sock.send(b"G")
        return is_closed(sock)
    ktap.wait_for(cut_off, "end of the connection", 60)


net.main()
