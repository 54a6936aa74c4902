#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-netconf, driven by ncclient and by OpenSSH's client.

  tester t4 ======= v4  aftr  v6 ======= t6 tester
                         lo: ncclient --SSH--> 4map6-netconf --control socket--> 4map6d
"""
import logging
import pathlib
import select
import signal
import socket
import sys
import warnings

HERE = pathlib.Path(__file__).resolve()
sys.path[:0] = [str(HERE.parents[1]), str(HERE.parents[1] / "packets")]
warnings.simplefilter("ignore")
import paramiko  # noqa: E402
from lib import ktap, net  # noqa: E402
from ncclient import manager  # noqa: E402
from ncclient.operations import RPCError  # noqa: E402
from ncclient.transport import AuthenticationError, ssh  # noqa: E402
from softwire import lwaftr as lw  # noqa: E402

logging.disable()  # paramiko tells of each socket that a test closes
ssh.TICK = 0.005  # how long ncclient lets a request lie
MODULES = net.SHARED / "spec/yang"
BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
BR = "urn:ietf:params:xml:ns:yang:ietf-softwire-br"
OWN = "urn:example:4map6:m46"
HELLO = (f'<hello xmlns="{BASE}"><capabilities><capability>urn:ietf:params:netconf:base:%s'
         "</capability></capabilities></hello>]]>]]>")
SIZES = ("<softwire-num-max>5000</softwire-num-max><softwire-payload-mtu>1460"
         "</softwire-payload-mtu><softwire-path-mru>1500</softwire-path-mru>")


def op(name):
    return f' xmlns:nc="{BASE}" nc:operation="{name}"' if name else ""


def entry(b4, psid, operation=None, address=lw.SHARED, bits=6):
    return (f"<binding-entry{op(operation)}><binding-ipv6info>{b4}</binding-ipv6info>"
            f"<binding-ipv4-addr>{address}</binding-ipv4-addr><port-set><psid-offset>0"
            f"</psid-offset><psid-len>{bits}</psid-len><psid>{psid}</psid></port-set>"
            f"<br-ipv6-addr>{lw.BR}</br-ipv6-addr></binding-entry>")


def gone(b4, operation="delete"):
    return (f"<binding-entry{op(operation)}><binding-ipv6info>{b4}</binding-ipv6info>"
            "</binding-entry>")


def table(*entries, name="lw4o6", leaves=SIZES):
    return (f'<br-instances xmlns="{BR}"><binding><bind-instance><name>{name}</name>{leaves}'
            f'<binding-table>{"".join(entries)}</binding-table>'
            "</bind-instance></binding></br-instances>")


def router(content):
    return f'<router xmlns="{OWN}">{content}</router>'


def rule(block, via="2001:db8:2::/96", operation=None):
    return f"<rule{op(operation)}><prefix>{block}</prefix><via>{via}</via></rule>"


def texts(element, name):
    return [one.text for one in element.iter(f"{{*}}{name}")]


def edit(client, content, **options):
    """As ncclient's users write it: <config> has no namespace."""
    client.edit_config(f"<config>{content}</config>", target="running", **options)


def refused(tag, function, *args, **options):
    try:
        function(*args, **options)
    except RPCError as error:
        ktap.equal(error.tag, tag, f"the tag of {error.message!r}")
        return error
    raise AssertionError(f"no {tag}")


@ktap.shared
def key(name):
    path = net.scratch(name)
    made = paramiko.ECDSAKey.generate()
    made.write_private_key_file(path)
    return made, path


class Server:
    def __init__(self, *options, ietf=True, config=""):
        if not pathlib.Path(net.program("4map6-netconf")).exists():
            raise ktap.Skip("4map6-netconf is not built")
        if ietf and not MODULES.is_dir():
            raise ktap.Skip("needs the IETF's modules in ../shared/spec/yang")
        self.aftr = lw.Aftr("none", config)
        self.ns, self.state = self.aftr.ns, net.scratch("state")
        known = key("known")[0]
        self.keys = net.scratch("keys", f"# ours\r\n{known.get_name()} {known.get_base64()} a\r\n")
        self.argv = [net.program("4map6-netconf", sanitized=True), "--authorized-keys", self.keys,
                     "--state-dir", self.state, *(("--modules", MODULES) if ietf else ()), *options]
        self.start()

    def start(self):
        self.process = self.ns.spawn(*self.argv)
        self.logs("listening on port 830")

    def logs(self, words):
        def logged():
            assert self.process.poll() is None, self.process.log()
            return words in self.process.log()
        ktap.wait_for(logged, f"log of {words!r}")

    def socket(self):
        sock = self.ns.socket(socket.AF_INET, socket.SOCK_STREAM)
        sock.settimeout(20)
        sock.connect(("127.0.0.1", 830))
        return sock

    def connect(self, **login):
        return manager.connect(host="127.0.0.1", sock=self.socket(), username="operator",
                               hostkey_verify=False, allow_agent=False, look_for_keys=False,
                               timeout=30, **login or {"key_filename": str(key("known")[1])})

    def transport(self):
        transport = paramiko.Transport(self.socket())
        ktap.defer(transport.close)
        transport.connect(username="operator", pkey=key("known")[0])
        return transport

    def channel(self, **options):
        channel = self.transport().open_session(**options)
        channel.settimeout(20)
        channel.invoke_subsystem("netconf")
        return channel

    def rules(self):
        return sorted(one["prefix"] for one in self.ns.query("rule show"))[1:]


def read_until(channel, mark):
    got = b""
    while mark not in got and (more := channel.recv(65536)):
        got += more
    return got


def event(client):
    notification = client.take_notification(timeout=20)
    assert notification, "no notification"
    body = notification.notification_ele[1]
    return [(one.tag.split("}")[1], one.text) for one in body]


@ktap.test
def a_binding_carries_packets_and_is_counted_and_told():
    server = Server()
    client, subscriber, picky = server.connect(), server.connect(), server.connect()
    subscriber.create_subscription()
    picky.create_subscription(filter=("subtree", f'<softwire-binding-instance-event xmlns="{BR}">'
                                      "<invalid-entry/></softwire-binding-instance-event>"))
    refused("operation-failed", subscriber.create_subscription)
    edit(client, table(entry(lw.TWO, 6), name="east"))
    server.aftr.reaches(lw.inbound(lw.PORT_TWO), lw.TWO)
    for _ in range(2):
        server.aftr.leaves(lw.outbound(lw.TWO, lw.PORT_TWO))
    data = subscriber.get(("subtree", f'<br-instances xmlns="{BR}"/>')).data_ele
    ktap.equal([texts(data, name) for name in ("sent-ipv6-packets", "sent-ipv4-packets",
                                               "active-softwire-num")], [["1"], ["2"], ["1"]])
    name = ("bind-name", "east")
    ktap.equal(event(subscriber), [name, ("added-entry", lw.TWO)])
    edit(client, table(entry(lw.TWO, 7), name="east", leaves=""))
    ktap.equal(event(subscriber), [name, ("modified-entry", lw.TWO)])
    edit(client, table(gone(lw.TWO), name="east", leaves=""))
    ktap.equal(event(subscriber), [name, ("invalid-entry", lw.TWO)])
    ktap.equal(event(picky), [name, ("invalid-entry", lw.TWO)])

    server.ns.ctl(f"binding add {lw.WHOLE} b4 {lw.THREE}")
    ktap.equal(event(subscriber), [name, ("added-entry", lw.THREE)])
    server.ns.ctl(f"binding add {lw.WHOLE} b4 {lw.THREE} lifetime 1")
    ktap.equal(event(subscriber), [name, ("invalid-entry", lw.THREE)])
    for command, leaf in (("add", "added-entry"), ("del", "invalid-entry")):
        server.ns.ctl(f"rule {command} 203.0.113.0/24 map 2001:db8:200::/40 ea-len 16 mode encap")
        (first, instance), second = event(subscriber)
        ktap.equal((first, second), ("algo-name", (leaf, instance)))


@ktap.test
def slips_in_an_edit_lose_nothing_and_are_not_ignored():
    server = Server()
    client = server.connect()
    algorithm = (f"<algorithm><algo-instance><name>w</name><br-ipv6-addr>{lw.BR}</br-ipv6-addr>"
                 "<ea-len>16</ea-len><forwarding>true</forwarding><rule-ipv6-prefix>"
                 "2001:db8:200::/40</rule-ipv6-prefix><rule-ipv4-prefix>203.0.113.0/24"
                 "</rule-ipv4-prefix><port-set><psid-len>8</psid-len><psid>0</psid></port-set>"
                 "</algo-instance></algorithm>")
    edit(client, table(entry(lw.TWO, 6), entry(lw.THREE, 7)))
    refused("bad-element", edit, client, table().replace("</binding>", "</binding>" + algorithm))
    refused("bad-element", edit, client,
            table(gone(lw.TWO, None).replace("info>", f"info{op('delete')}>", 1)))
    edit(client, f'<br-instances xmlns="{BR}"><algorithm><algo-instance{op("remove")}>'
                 "<name>w</name></algo-instance></algorithm></br-instances>")
    ktap.equal(server.ns.query("status")["bindings"], 2)
    edit(client, table(gone(lw.TWO, None).replace(">", ' operation="delete">', 1)))
    ktap.equal(texts(client.get_config("running").data_ele, "binding-ipv6info"), [lw.THREE])
    name = 'a operation="b"'
    edit(client, f'<br-instances xmlns="{BR}"><binding{op("delete")}/>'
                 f'{algorithm.replace(">w<", f">{name}<")}</br-instances>')
    ktap.equal(texts(client.get_config("running").data_ele, "name"), [name])


@ktap.test
def map_instances_and_the_manuals_example_are_taken():
    server = Server()
    client = server.connect()
    client.create_subscription()
    manual = (net.ROOT / "Documentation/netconf.md").read_text()
    edit(client, manual.split("<config>")[1].split("</config>")[0])
    ktap.equal(event(client)[1], ("added-entry", lw.TWO))
    for ea_len, leaf in ((16, "added-entry"), (14, "modified-entry")):
        edit(client, f'<br-instances xmlns="{BR}"><algorithm><algo-instance><name>west</name>'
             f"<br-ipv6-addr>{lw.BR}</br-ipv6-addr><ea-len>{ea_len}</ea-len>"
             "<rule-ipv6-prefix>2001:db8:200::/40</rule-ipv6-prefix><rule-ipv4-prefix>"
             "203.0.113.0/24</rule-ipv4-prefix><forwarding>true</forwarding><port-set>"
             f"<psid-len>{ea_len - 8}</psid-len><psid>0</psid></port-set>"
             "</algo-instance></algorithm></br-instances>")
        if leaf == "added-entry":
            ktap.equal(event(client)[1], ("invalid-entry", lw.TWO), "the other case's end")
        ktap.equal(event(client), [("algo-name", "west"), (leaf, "west")])
    server.aftr.daemon.stop()
    server.aftr.start("")
    ktap.equal(texts(client.get_config("running").data_ele, "name"), ["west"])
    ktap.equal(server.ns.query("rule show")[-1]["ea_len"], 14)


@ktap.test
def a_refused_edit_changes_nothing():
    server = Server()
    client = server.connect()
    edit(client, table(entry(lw.TWO, 6)))

    def state():
        return (server.ns.ctl("config show").stdout, server.aftr.psids(),
                (server.state / "edits").read_text())
    before, good = state(), entry(lw.THREE, 9)
    for tag, words, content in (
            ("invalid-value", "192.0.2.999", table(good, entry(lw.ONE, 5, address="192.0.2.999"))),
            ("invalid-value", "psid", table(good, entry(lw.ONE, 64))),
            ("invalid-value", "binding-ipv6info", table(good, entry("nonsense", 5))),
            ("invalid-value", "", table(good, entry(lw.ONE, 6))),
            ("invalid-value", "softwire-num-max", table(good, leaves=SIZES.replace("5000", "1"))),
            ("missing-element", "binding-ipv6info", table(good, "<binding-entry/>")),
            ("unknown-element", "colour", table(good, leaves="<colour>red</colour>")),
            ("unknown-element", "traffic-stat", table(good, leaves="<traffic-stat/>")),
            ("unknown-namespace", "urn:x", table(good) + '<a xmlns="urn:x"/>'),
            ("data-exists", "binding-entry", table(good, entry(lw.TWO, 6, "create"))),
            ("data-missing", "binding-entry", table(good, gone(lw.ONE)))):
        error = refused(tag, edit, client, content)
        assert words in error.message, error.message
    edit(client, table(good), test_option="test-only")
    refused("operation-not-supported", edit, client, table(good), error_option="continue-on-error")
    client.validate("running")
    (server.state / "edits.new").mkdir()
    assert "cannot save" in refused("operation-failed", edit, client, table(good),
                                    default_operation="replace").message
    (server.state / "edits").rename(server.state / "aside")
    assert "cannot save" in refused("operation-failed", edit, client, table(good)).message
    (server.state / "aside").rename(server.state / "edits")
    ktap.equal(state(), before)


@ktap.test
def operations_and_filters_need_only_our_module():
    server = Server(ietf=False)
    client = server.connect()
    one, two, three = (f"203.0.{n}.0/24" for n in (1, 2, 3))
    edit(client, router(rule(one, operation="create") + rule(two, "2001:db8:3::/96")
                        + "<settings><mss-clamp>1300</mss-clamp></settings>"))
    ktap.equal(server.rules(), [one, two])

    def got(criteria, name="prefix"):
        return texts(client.get_config("running", criteria).data_ele, name)
    ktap.equal(got(("subtree", router("<rule><via>2001:DB8:3:0::/96</via></rule>"))), [two])
    ktap.equal(got(("subtree", "<router><rule><prefix/></rule></router>"), "via"), [])
    ktap.equal(got(("subtree", "<router><settings/></router>"), "mss-clamp"), ["1300"])
    ktap.equal(got(("subtree", '<router xmlns="urn:x"/>')), [])
    ktap.equal(got(("xpath", ({"m": OWN}, f"/m:router/m:rule[m:prefix='{one}']/m:via"))), [one])
    assert "module m46" in client.get_schema("m46").data
    state = client.get().data_ele
    assert "m46" in texts(state, "identifier") and "NETCONF" in texts(state, "name")

    edit(client, router(f"<settings><mss-clamp{op('delete')}/></settings>"))
    assert "mss-clamp" not in server.ns.ctl("config show").stdout
    refused("data-missing", edit, client, router(rule(three)), default_operation="none")
    edit(client, router(rule(one, operation="delete") + rule(three, operation="remove")),
         default_operation="none")
    edit(client, router(f"<rule{op('replace')}><prefix>{two}</prefix><local/></rule>"))
    ktap.equal((server.rules(), got(None, "via")), ([two], []))
    edit(client, router(rule(three)), default_operation="replace")
    ktap.equal([each["prefix"] for each in server.ns.query("rule show")], [three])


@ktap.test
def a_password_outlasts_later_edits_and_a_reload():
    server = Server(ietf=False)
    client = server.connect()
    peer = "<peer><address>2001:db8:12::2</address><as>65002</as>%s</peer>"
    edit(client, router("<settings><asn>65001</asn><router-id>192.0.2.1</router-id></settings>"
                        + peer % "<authentication><password>key</password></authentication>"))
    edit(client, router(peer % "<hold-time>9</hold-time>"))
    ktap.equal(texts(client.get().data_ele, "password"), [])
    server.ns.ctl("config reload")
    shown, = ktap.wait_for(lambda: server.ns.query("peer show"), "peer")
    ktap.equal((shown["password"], shown["hold_time"]), ("key", 9))


@ktap.test
def a_reload_leaves_alone_what_edits_have_settled():
    in_file = (f"binding add {lw.SHARED} psid 6 psid-len 6 b4 {lw.THREE}\n"
               f"binding add {lw.WHOLE} b4 {lw.ONE}\nprefix add 2001:db8:1::/96\nset asn 65001\n"
               "set router-id 192.0.2.1\nset cluster-id 192.0.2.9\nset mov off\n"
               "peer add 2001:db8:12::3 as 65003 password secret\npeer add 2001:db8:12::4 as 4\n")
    server = Server(config=in_file)
    aftr, client = server.aftr, server.connect()
    remote = server.ns.socket(socket.AF_INET, socket.SOCK_STREAM)
    remote.settimeout(20)
    remote.bind(("127.0.0.1", 323))
    remote.listen()
    prefix = "<prefix%s><prefix>2001:db8:%s::/96</prefix></prefix>"
    edit(client, router(prefix % (op("delete"), 1)))
    edit(client, table(gone(lw.THREE), gone(lw.ONE), entry(lw.TWO, 6)) + router(
        f"<settings><mss-clamp>1300</mss-clamp><mov>reject-invalid</mov><cluster-id{op('delete')}/>"
        f"</settings>{prefix % ('', 5)}<peer><address>2001:db8:12::2</address><as>2</as></peer>"
        f"<peer{op('delete')}><address>2001:db8:12::3</address></peer>"
        "<peer><address>2001:db8:12::4</address><as>44</as></peer>"
        "<cache><address>127.0.0.1</address><port>323</port></cache>"))
    session = remote.accept()[0]
    ktap.defer(session.close)
    assert session.recv(100), "no query"
    edit(client, table(entry("2001:db8:103::b4", 7), leaves=""))
    before = server.ns.ctl("config show").stdout
    ktap.equal(server.ns.query("config reload"), [])
    server.logs("the saved edits are in force: 0 added, 0 changed, 0 removed")
    ktap.equal(server.ns.ctl("config show").stdout, before)

    server.ns.ctl("peer add 2001:db8:12::5 as 5")
    aftr.reload(in_file.replace("65003", "65033") + "prefix add 2001:db8:6::/96\n")
    ktap.equal([one["prefix"] for one in server.ns.query("prefix show")],
               ["2001:db8:5::/96", "2001:db8:6::/96"])
    client.validate("running")
    ktap.equal(sorted(one["as"] for one in server.ns.query("peer show")), [2, 44, 65033])
    ktap.equal(select.select([session, remote], [], [], 0)[0], [], "news for the cache")

    server.process.stop(signal.SIGKILL)
    server.ns.ctl("config reload")
    ktap.equal(server.ns.query("cache show"), [], "caches, with no server")


@ktap.test
def a_new_table_keeps_the_models_defaults_through_a_reload():
    server = Server()
    client = server.connect()
    edit(client, table(entry(lw.TWO, 6)))
    ktap.equal(server.ns.query("config reload"), [])
    server.aftr.daemon.stop()
    server.aftr.start("")
    client.validate("running")
    ktap.equal(server.ns.query("set show")["softwire_errors"], "on")


@ktap.test
def locks_end_with_their_sessions():
    server = Server(ietf=False)
    first, second, third = (server.connect() for _ in range(3))
    first.lock("running")
    assert f">{first.session_id}<" in refused("lock-denied", second.lock, "running").info
    refused("in-use", edit, second, router(rule("203.0.1.0/24")))
    refused("operation-failed", second.unlock, "running")
    edit(first, router(rule("203.0.2.0/24")))
    first.unlock("running")
    first.lock("running")
    first.close_session()
    second.lock("running")
    refused("invalid-value", third.kill_session, third.session_id)
    third.kill_session(second.session_id)
    third.lock("running")
    ktap.wait_for(lambda: not second.connected, "end of the killed session")
    third._session.transport.sock.shutdown(socket.SHUT_RDWR)
    server.logs(f"session {third.session_id} ends")
    server.connect().lock("running")
    ktap.equal(server.rules(), ["203.0.2.0/24"])


@ktap.test
def only_listed_keys_get_in():
    server = Server(ietf=False)
    stranger, path = key("stranger")
    line = f"{stranger.get_name()} {stranger.get_base64()}\n"
    server.keys.write_text(server.keys.read_text() + 'from="192.0.2.9" ' + line)
    for login in ({"key_filename": str(path)}, {"password": "secret"}):
        try:
            server.connect(**login)
        except AuthenticationError:
            continue
        raise AssertionError(f"{login} got in")
    server.logs("refused key SHA256:")
    server.keys.write_text(line)
    assert server.connect(key_filename=str(path)).connected
    listeners = server.ns.run("ss", "-Hltn").stdout.split()[3::5]
    ktap.equal(sorted(listeners), ["127.0.0.1:830", "[::1]:830"])


@ktap.test
def openssh_pipes_requests_with_the_old_framing():
    server = Server(ietf=False)
    requests = HELLO % "1.0" + "".join(f'\n<rpc xmlns="{BASE}" message-id="{n}">{body}</rpc>]]>]]>'
                                       for n, body in enumerate(("<get", "<get/>",
                                                                 "<close-session/>")))
    done = server.ns.run("ssh", "-F", "none", "-i", str(key("known")[1]), "-p", "830",
                         "-oBatchMode=yes", "-oIdentitiesOnly=yes", "-oStrictHostKeyChecking=no",
                         "-oUserKnownHostsFile=/dev/null", "-s", "127.0.0.1", "netconf",
                         input=requests, timeout=20)
    assert "<router" in done.stdout and "<ok/>" in done.stdout, done.stdout


@ktap.test
def limits_hold():
    server = Server("--max-sessions", "2", "--max-message", "1", "--login-timeout", "2", ietf=False)
    client, idle = server.connect(), server.socket()
    for count, (header, words) in enumerate((("\n#4294967295\n", "longer than 1 MiB"),
                                             ("\n#01\n", "bad chunk header")), 2):
        channel = server.channel()
        channel.sendall(HELLO % "1.1")
        server.logs(f"session {count} begins")
        ktap.equal(read_until(server.channel(), b"hello"), b"", "what a third session hears")
        channel.sendall(header)
        server.logs(words)
        server.logs(f"session {count} ends")
    read_until(idle, b"the end")
    server.logs("no login and hello in time")
    client.get_config("running")


@ktap.test
def a_subscriber_that_does_not_read_holds_up_nobody():
    server = Server()
    stuck = server.channel(window_size=32768)
    stuck.sendall(HELLO % "1.0" + f'<rpc xmlns="{BASE}" message-id="1"><create-subscription xmlns='
                  '"urn:ietf:params:xml:ns:netconf:notification:1.0"/></rpc>]]>]]>')
    assert b"<ok/>" in read_until(stuck, b"<ok/>")
    client = server.connect()
    client.create_subscription()
    server.aftr.batch("".join(f"binding add 192.0.2.{n >> 6} psid {n & 63} psid-len 6 "
                              f"b4 2001:db8:1111:2222:3333:4444:5555:{n:x}\n" for n in range(8000)))
    told = 0
    while told < 8000:
        told += len(event(client)) - 1
    edit(client, table(gone("2001:db8:1111:2222:3333:4444:5555:1"), leaves=""))
    ktap.equal(event(client)[1][0], "invalid-entry")


@ktap.test
def edits_outlast_restarts_and_leave_the_rest_alone():
    in_file = f"binding add {lw.WHOLE} b4 {lw.THREE}\nrule add 203.0.1.0/24 via 2001:db8:2::/96\n"
    server = Server(config=in_file)
    aftr, client = server.aftr, server.connect()
    edit(client, table(entry(lw.TWO, 6), entry(lw.ONE, 5)))
    edit(client, table(gone(lw.ONE), gone(lw.THREE), leaves="")
         + router(rule("203.0.1.0/24", operation="delete") + rule("203.0.2.0/24")
                  + "<settings><mss-clamp>1300</mss-clamp></settings>"))
    host_key = server.transport().get_remote_server_key()
    in_file += "rule add 203.0.3.0/24 via 2001:db8:2::/96\n"

    def holds(after):
        ktap.wait_for(lambda: "mss-clamp 1300" in server.ns.ctl("config show").stdout
                      and aftr.psids() == [6]
                      and server.rules() == ["203.0.2.0/24", "203.0.3.0/24"], after)
        ktap.equal(texts(server.connect().get_config("running").data_ele, "softwire-num-max"),
                   ["5000"])
    aftr.reload(in_file)
    holds("edits after a reload")
    aftr.daemon.stop()
    assert "not running" in refused("operation-failed", client.get).message
    aftr.start(in_file)
    holds("edits after the daemon's restart")

    server.process.stop(signal.SIGKILL)
    server.ns.ctl("down")
    aftr.daemon.wait(20)
    for path in pathlib.Path("/run/4map6").glob("*.yang"):
        path.unlink()
    aftr.start(in_file)
    server.start()
    holds("edits after the machine's restart")
    aftr.reaches(lw.inbound(lw.PORT_TWO), lw.TWO)
    ktap.equal(server.transport().get_remote_server_key().get_base64(), host_key.get_base64())

    ktap.equal(server.process.stop(), 0)
    for path in server.state.iterdir():
        ktap.equal(path.stat().st_mode & 0o777, 0o600, f"the mode of {path.name}")
    (server.state / "edits").write_text("4map6-netconf edits, format 3\n")
    done = server.ns.run(*map(str, server.argv), check=False)
    assert done.returncode == 2 and "format 1" in done.stderr, done


@ktap.test
def single_edits_and_other_changes_add_up():
    b4 = [f"2001:db8:104::{n + 1}" for n in range(8)]
    server = Server(config=f"binding add {lw.SHARED} psid 0 psid-len 6 b4 {b4[0]}\n")
    client, edits = server.connect(), server.state / "edits"
    client.create_subscription()

    def add(n, key=None):
        edit(client, table(entry(key or b4[n], n)))
        ktap.equal(event(client)[1:], [("added-entry", b4[n])])

    def command(words, *news):
        server.ns.ctl(f"binding {words.replace('@', f'{lw.SHARED} psid-len 6 psid')}")
        for each in news:
            ktap.equal(event(client)[1:], [each])

    def shown():
        data = server.connect().get_config("running").data_ele
        return list(zip(texts(data, "binding-ipv6info"), texts(data, "psid")))
    for n in range(1, 5):
        add(n, b4[n] + "/128" * (n == 1))
    command("del @ 4", ("invalid-entry", b4[4]))
    command(f"add @ 2 b4 {b4[2]} br-address {lw.OTHER_BR} replace", ("modified-entry", b4[2]))
    command(f"add @ 3 b4 {b4[3]} br-address {lw.BR} lifetime 1", ("invalid-entry", b4[3]))
    refused("invalid-value", edit, client, table(leaves=SIZES.replace("5000", "2")))
    refused("invalid-value", edit, client, table(entry(b4[7], 0)), test_option="test-only")
    saved = edits.read_text()
    add(5)
    edit(client, table(gone(b4[0])))
    add_six = f"{b4[6]}/128"
    edit(client, table(entry(add_six, 6)))
    more = edits.read_text().removeprefix(saved)
    assert b4[1] in saved and b4[1] not in more, f"an edit has saved the whole table: {more}"
    want = [(b4[1] + "/128", "1"), (b4[2], "2"), (b4[5], "5"), (add_six, "6")]
    ktap.equal(shown(), want)

    server.process.stop(signal.SIGKILL)
    server.ns.ctl("down")
    server.aftr.daemon.wait(20)
    edits.write_text(edits.read_text() + f'{b4[5]}/128\n{{}}\n{{"ietf')
    server.aftr.start(f"binding add {lw.SHARED} psid 0 psid-len 6 b4 {b4[0]}\n")
    server.start()
    ktap.equal(shown(), want)
    ktap.equal(server.ns.query(f"binding show b4 {b4[2]}")[0]["br_address"], lw.OTHER_BR)
    edit(server.connect(), table(gone(add_six)))
    server.process.stop()
    server.start()
    ktap.equal(shown(), want[:-1])


@ktap.test
def an_edit_leaves_the_spelling_of_other_entries():
    server = Server()
    client = server.connect()

    def terse(b4, psid):
        return entry(b4, psid).replace("<psid-offset>0</psid-offset>", "").replace(
            f"<br-ipv6-addr>{lw.BR}</br-ipv6-addr>", "")
    edit(client, table(terse(lw.ONE, 5), terse(lw.TWO, 6)))
    edit(client, table(gone(lw.ONE), entry(lw.THREE, 1)))
    edit(client, table(entry(lw.ONE, 2)))
    data = client.get_config("running").data_ele
    ktap.equal([(texts(one, "psid"), texts(one, "psid-offset"), texts(one, "br-ipv6-addr"))
                for one in data.iter("{*}binding-entry")],
               [(["1"], ["0"], [lw.BR]), (["2"], ["0"], [lw.BR]), (["6"], [], [])])


@ktap.test
def an_lwb4_tells_of_its_new_address():
    server = Server(config=None)
    server.ns.daemon(f"ce add 2001:db8:100:400::/56 lw4o6 {lw.SHARED} psid 5 psid-len 6\n"
                     f"rule add 0.0.0.0/0 br {lw.BR}\n")
    client = server.connect()
    client.create_subscription()
    leaf = "ce-binding-ipv6-addr-change"
    for prefix, nat in (("400", "off"), ("500", "on")):
        server.ns.ctl(f"ce replace 2001:db8:100:{prefix}::/56 lw4o6 {lw.SHARED} psid 5 psid-len 6 "
                      f"nat {nat}")
        client.validate("running")
    ktap.equal(event(client), [(leaf, lw.ONE)])
    edit(client, '<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>'
         f'{texts(client.get_config("running").data_ele, "name")[0]}</name><binding-ipv6info xmlns='
         f'"{BR[:-2]}ce">{lw.TWO}</binding-ipv6info></interface></interfaces>')
    ktap.equal(event(client), [(leaf, lw.TWO)])
    server.ns.ctl(f"ce replace {lw.ONE} ds-lite")
    server.ns.ctl(f"ce replace {lw.THREE} lw4o6 {lw.WHOLE}")
    ktap.equal(event(client), [(leaf, lw.THREE)])


@ktap.test
def the_files_ce_takes_over_from_a_commands_but_not_from_an_edits():
    server = Server(ietf=False, config="ce add 2001:db8:1::1 ds-lite\n")
    server.ns.ctl("ce replace 2001:db8:1::2 ds-lite")
    server.ns.ctl("config reload")
    assert "ce add 2001:db8:1::1/" in server.ns.ctl("config show").stdout
    edit(server.connect(), router("<ce><prefix>2001:db8:1::3/128</prefix></ce>"))
    server.aftr.reload("ce add 2001:db8:1::4 ds-lite\n")
    assert "ce add 2001:db8:1::3/" in server.ns.ctl("config show").stdout
    assert "lines that give way to NETCONF's edits: 1" in server.aftr.daemon.log()


@ktap.test
def the_table_keeps_its_name_when_the_file_gains_bindings():
    server = Server()
    edit(server.connect(), table(entry(lw.TWO, 6), name="east"))
    server.process.stop()
    server.ns.ctl("down")
    server.aftr.daemon.wait(20)
    for path in pathlib.Path("/run/4map6").glob("*.yang"):
        path.unlink()
    server.aftr.start(f"binding add {lw.WHOLE} b4 {lw.THREE}\n")
    server.start()
    data = server.connect().get_config("running").data_ele
    ktap.equal((texts(data, "name"), sorted(texts(data, "binding-ipv6info"))),
               (["east"], [lw.TWO, lw.THREE]))


@ktap.test
def an_edit_mends_saved_edits_that_the_daemon_refuses():
    server = Server()
    client = server.connect()
    edit(client, table(entry(lw.TWO, 6), entry(lw.ONE, 5, address=lw.WHOLE)))
    server.ns.ctl("down")
    server.aftr.daemon.wait(20)
    server.aftr.start(f"binding add {lw.WHOLE} b4 {lw.THREE}\n")
    server.logs("the saved edits are not in force")
    ktap.equal(server.aftr.psids(), [None])
    edit(client, table(gone(lw.ONE), leaves=""))
    ktap.equal(set(server.aftr.psids()), {6, None})


net.main()
