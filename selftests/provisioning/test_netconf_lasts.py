#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""NETCONF's edits through reloads and restarts. netconf_rig.py draws the network."""
import os
import pathlib
import select
import signal
import socket
import subprocess
import sys

HERE = pathlib.Path(__file__).resolve()
sys.path[:0] = [str(HERE.parents[1]), str(HERE.parents[1] / "packets")]
from lib import ktap, net  # noqa: E402
from netconf_rig import (SIZES, Server, edit, entry, event, gone, op, refused, router,  # noqa: E402
                         rule, table, texts)
from softwire import lwaftr as lw  # noqa: E402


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
    server.reboot(in_file)
    server.start()
    holds("edits after the machine's restart")
    aftr.reaches(lw.inbound(lw.PORT_TWO), lw.TWO)
    ktap.equal(server.transport().get_remote_server_key().get_base64(), host_key.get_base64())

    ktap.equal(server.process.stop(), 0)
    for path in server.state.iterdir():
        ktap.equal(path.stat().st_mode & 0o777, 0o600, f"the mode of {path.name}")
    (server.state / "edits").write_text("4map6-netconf edits, format 2\n")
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
        return sorted(zip(texts(data, "binding-ipv6info"), texts(data, "psid")))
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
    edits.write_text(edits.read_text() + f'{b4[5]}/128\n{{}}\n{{"ietf')
    server.reboot(f"binding add {lw.SHARED} psid 0 psid-len 6 b4 {b4[0]}\n")
    server.start()
    ktap.equal(shown(), want)
    ktap.equal(server.ns.query(f"binding show b4 {b4[2]}")[0]["br_address"], lw.OTHER_BR)
    edit(server.connect(), table(gone(add_six)))
    server.process.stop()
    server.start()
    ktap.equal(shown(), want[:-1])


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
    server.reboot(f"binding add {lw.WHOLE} b4 {lw.THREE}\n")
    server.start()
    data = server.connect().get_config("running").data_ele
    ktap.equal((texts(data, "name"), sorted(texts(data, "binding-ipv6info"))),
               (["east"], [lw.TWO, lw.THREE]))


@ktap.test
def an_edit_mends_saved_edits_that_the_daemon_refuses():
    server = Server()
    client = server.connect()
    edit(client, table(entry(lw.TWO, 6), entry(lw.ONE, 5, address=lw.WHOLE)))
    server.reboot(f"binding add {lw.WHOLE} b4 {lw.THREE}\n")
    server.logs("the saved edits are not in force")
    ktap.equal(server.aftr.psids(), [None])
    edit(client, table(gone(lw.ONE), leaves=""))
    ktap.equal(set(server.aftr.psids()), {6, None})


@ktap.test
def a_full_disk_refuses_an_edit_before_the_daemon_has_it():
    server = Server(config="set asn 65001\nset router-id 192.0.2.1\n"
                    "peer add 2001:db8:12::2 as 2 password old\n")
    server.process.stop()
    subprocess.run(["mount", "-nt", "tmpfs", "-o", "size=32k", "state", server.state], check=True)
    ktap.defer(subprocess.run, ["umount", "-nl", server.state])
    server.start()
    client, edits, filler = server.connect(), server.state / "edits", server.state / "filler"
    edit(client, table(entry(lw.TWO, 63)))
    room = os.statvfs(server.state)
    filler.write_bytes(bytes(room.f_bavail * room.f_bsize))

    def state():
        return (server.ns.query("peer show")[0]["password"], server.aftr.psids(),
                server.aftr.status("bindings_version"), edits.read_text())
    before = state()
    content = table(*(entry(f"2001:db8:104::{n + 1}", n) for n in range(40))) + router(
        "<peer><address>2001:db8:12::2</address>"
        "<authentication><password>new</password></authentication></peer>")
    assert "No space left" in refused("operation-failed", edit, client, content).message
    ktap.equal(state(), before)
    filler.unlink()
    edit(client, content)
    server.process.stop(signal.SIGKILL)
    server.reboot("set asn 65001\nset router-id 192.0.2.1\n")
    server.start()
    ktap.equal(state()[:2], ("new", [*range(40), 63]))


@ktap.test
def a_hole_in_the_file_loses_no_answered_edit_unnoticed():
    server = Server(ietf=False)
    client, edits = server.connect(), server.state / "edits"
    for n in (1, 2):
        edit(client, router(rule(f"203.0.{n}.0/24")))
    server.process.stop()
    saved = edits.read_bytes()
    edits.write_bytes(saved.replace(b"203.0.1", bytes(7), 1))
    done = server.ns.run(*server.argv, check=False, timeout=20)
    assert done.returncode == 2 and "damaged" in done.stderr, done

    edits.write_bytes(saved + b"\n" + bytes(100) + b"}\n{")
    server.reboot("")
    server.start()
    ktap.equal(server.rules(), ["203.0.1.0/24", "203.0.2.0/24"])


@ktap.test
def edits_that_are_not_in_force_shield_nothing_from_a_reload():
    server = Server()
    edit(server.connect(), table(entry(lw.TWO, 6, address=lw.WHOLE))
         + router("<settings><mss-clamp>1300</mss-clamp></settings>"))
    in_the_way = f"binding add {lw.WHOLE} b4 {lw.THREE}\n"
    server.ns.ctl(f"binding del {lw.WHOLE} psid 6 psid-len 6")
    server.aftr.daemon.stop()
    server.aftr.start(in_the_way)
    server.logs("the saved edits are not in force")
    for config, mss in ((in_the_way, 1200), ("", 1300)):
        server.aftr.reload(config + "set mss-clamp 1200\n")
        ktap.wait_for(lambda: server.ns.query("set show").get("mss_clamp") == mss, f"MSS of {mss}")

    server.process.stop()
    claims = set(pathlib.Path("/run/4map6").glob("*.claims"))
    server.ns.ctl("down")
    ktap.equal(sum(not path.exists() for path in claims), 1, "files of claims that down removes")


@ktap.test
def a_raised_limit_outlasts_a_restart_with_more_bindings_than_the_file_allows():
    server = Server(config="set max-bindings 1\n")
    client = server.connect()
    edit(client, table(entry(lw.TWO, 6), entry(lw.THREE, 7)))
    server.aftr.daemon.stop()
    server.aftr.start("set max-bindings 1\n")
    edit(client, table(entry(lw.ONE, 5), leaves=""))
    ktap.equal((server.aftr.psids(), server.ns.query("set show")["max_bindings"]),
               ([5, 6, 7], 5000))


@ktap.test
def a_new_daemon_with_the_same_table_version_is_read_and_told_of():
    server = Server(config=f"binding add {lw.WHOLE} b4 {lw.THREE}\n")
    client, version = server.connect(), server.aftr.status("bindings_version")
    client.create_subscription()
    server.reboot(f"binding add {lw.WHOLE} b4 {lw.TWO}\n")
    ktap.equal(server.aftr.status("bindings_version"), version)
    edit(client, table(gone(lw.TWO), leaves=""))
    news = []
    while ("invalid-entry", lw.TWO) not in news:
        news += event(client)[1:]
    ktap.equal(news[:-1], [("invalid-entry", lw.THREE), ("added-entry", lw.TWO)])


@ktap.test
def an_edits_entry_takes_its_ports_back_from_another_b4():
    server = Server()
    client = server.connect()
    edit(client, table(entry(lw.TWO, 6)))
    rival = f"binding add {lw.SHARED} psid 6 psid-len 6 b4 {lw.THREE}"
    server.ns.ctl(f"{rival} replace")
    server.aftr.reload("")
    client.validate("running")
    ktap.equal(server.aftr.psids(f"b4 {lw.TWO}"), [6])
    server.reboot(f"{rival}\n{rival.replace('psid 6', 'psid 7').replace(lw.THREE, lw.ONE)}\n")
    b4s = texts(client.get_config("running").data_ele, "binding-ipv6info")
    ktap.equal(sorted(b4s), sorted([lw.ONE, lw.TWO]))


@ktap.test
def keys_may_be_saved_by_any_editor():
    server = Server(ietf=False)
    host_key = server.transport().get_remote_server_key().get_base64()
    server.process.stop()
    for path in (server.keys, server.state / "host_key"):
        path.write_bytes(path.read_text().replace("\n", "\r").encode("utf-16"))
    server.start()
    ktap.equal(server.transport().get_remote_server_key().get_base64(), host_key)
    server.connect()


net.main()
