#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-netconf, driven by ncclient and OpenSSH's client. netconf_rig.py draws the network."""
import pathlib
import socket
import sys

HERE = pathlib.Path(__file__).resolve()
sys.path[:0] = [str(HERE.parents[1]), str(HERE.parents[1] / "packets")]
from lib import ktap, net  # noqa: E402
from netconf_rig import (BASE, BR, OWN, SIZES, Server, edit, entry, event, gone, key,  # noqa: E402
                         key_login, op, refused, router, rule, table, texts)
from ncclient.transport import AuthenticationError  # noqa: E402
from softwire import lwaftr as lw  # noqa: E402

HELLO = (f'<hello xmlns="{BASE}"><capabilities><capability>urn:ietf:params:netconf:base:%s'
         "</capability></capabilities></hello>]]>]]>")


def read_until(channel, mark):
    got = b""
    while mark not in got and (more := channel.recv(65536)):
        got += more
    return got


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
def an_entry_does_not_take_over_one_that_spells_its_b4_otherwise():
    server = Server()
    client, prefix = server.connect(), "2001:db8:100:500::/56"
    edit(client, table(entry(prefix, 5)))
    refused("invalid-value", edit, client, table(entry(lw.ONE, 5)))
    ktap.equal(texts(client.get_config("running").data_ele, "binding-ipv6info"), [prefix])
    edit(client, table(gone(prefix), entry(lw.ONE, 5)))
    ktap.equal(texts(client.get_config("running").data_ele, "binding-ipv6info"), [lw.ONE])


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
    stranger = key("stranger")[0]
    line = f"{stranger.get_name()} {stranger.get_base64()}\n"
    server.keys.write_text(server.keys.read_text() + 'from="192.0.2.9" ' + line)
    for login in (key_login("stranger"), {"password": "secret"}):
        try:
            server.connect(**login)
        except AuthenticationError:
            continue
        raise AssertionError(f"{login} got in")
    server.logs("refused key SHA256:")
    server.keys.write_text(line)
    assert server.connect(**key_login("stranger")).connected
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
    server = Server("--max-sessions", "2", "--max-message", "1", ietf=False)
    client = server.connect()
    for count, (header, words) in enumerate((("\n#4294967295\n", "longer than 1 MiB"),
                                             ("\n#01\n", "bad chunk header")), 2):
        channel = server.channel()
        channel.sendall(HELLO % "1.1")
        server.logs(f"session {count} begins")
        ktap.equal(read_until(server.channel(), b"hello"), b"", "what a third session hears")
        channel.sendall(header)
        server.logs(words)
        server.logs(f"session {count} ends")
    client.get_config("running")


@ktap.test
def a_connection_that_does_not_log_in_is_closed():
    server = Server("--login-timeout", "1", ietf=False)
    read_until(server.socket(), b"the end")
    server.logs("no login and hello in time")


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
    ktap.equal(sorted((texts(one, "psid"), texts(one, "psid-offset"), texts(one, "br-ipv6-addr"))
                      for one in data.iter("{*}binding-entry")),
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


net.main()
