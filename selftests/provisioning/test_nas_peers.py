#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-nas with FreeRADIUS, radclient, dhclient and dhcrelay.

    far [dhclient] --- home [dhclient or dhcrelay] --- nas --- aaa [FreeRADIUS, radclient]
"""
import pathlib
import re
import shutil
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from nas_rig import (AAA, GOLD, NAS, SECRET, SILVER, Nas, duid, prefix64,  # noqa: E402
                     secret_file, topology)

PROFILES = {
    duid(1).hex(): GOLD,
    duid(2).hex(): SILVER,
    duid(3).hex(): (None, GOLD[1], None),
    duid(4).hex(): (GOLD[1], None, None),
    duid(5).hex(): (None, GOLD[0], GOLD[2]),
}
RADIUSD = """
prefix = /usr
libdir = /usr/lib/freeradius
confdir = {0}
logdir = {0}
run_dir = {0}
security {{
    reject_delay = 0
}}
client nas {{
    ipv6addr = {1}
    secret = "{2}"
    require_message_authenticator = yes
}}
modules {{
    files {{
        filename = {0}/users
    }}
    pap {{
    }}
    detail {{
        filename = {0}/detail
    }}
}}
server default {{
    listen {{
        type = auth
        ipv6addr = {3}
        port = 1812
    }}
    listen {{
        type = acct
        ipv6addr = {3}
        port = 1813
    }}
    authorize {{
        files
        pap
    }}
    authenticate {{
        Auth-Type PAP {{
            pap
        }}
    }}
    accounting {{
        detail
    }}
{4}
}}
"""


def pairs(prefixes):
    named = zip(("ASM", "SSM", "U"), prefixes)
    return [f"{name}-Prefix64 = {text}" for name, text in named if text]


def manual(start):
    """The manual's example that begins so."""
    text = (net.ROOT / "Documentation/radius.md").read_text()
    return re.search(rf"^```\n({start}.*?)^```", text, re.M | re.S)[1]


@ktap.shared
def freeradius():
    for name in ("freeradius", "radclient", "dhclient", "dhcrelay"):
        if not shutil.which(name):
            raise ktap.Skip(f"{name} is not installed")
    folder = net.scratch("raddb")
    folder.mkdir()
    (folder / "dictionary").write_text(f"$INCLUDE {net.ROOT}/dist/examples/dictionary.rfc8658\n")
    (folder / "radiusd.conf").write_text(
        RADIUSD.format(folder, NAS, SECRET.decode(), AAA, manual("post-auth")))
    (folder / "users").write_text(manual("0003") + "".join(
        f'\n{user} Cleartext-Password := "{user}"\n\t' + ",\n\t".join(pairs(prefixes)) + "\n"
        for user, prefixes in PROFILES.items()))
    server = topology()[2].spawn("freeradius", "-X", "-d", folder)
    ktap.wait_for(lambda: "Ready to process" in server.log() or server.poll() is not None, "server")
    assert server.poll() is None, server.log()
    return folder


def start_dhclient(client, ns=None):
    octets = ":".join(f"{octet:x}" for octet in duid(client))
    config = net.scratch("conf", "option dhcp6.v6-prefix64 code 113 = string;\n"
                         f"request dhcp6.v6-prefix64;\nsend dhcp6.client-id {octets};\n")
    script = net.scratch("script", '#!/bin/sh\n[ -z "$new_dhcp6_server_id" ] ||\n'
                         'echo "got <$new_dhcp6_v6_prefix64>"\n')
    script.chmod(0o755)
    return (ns or topology()[0]).spawn("dhclient", "-6", "-S", "-d", "-cf", config, "-sf", script,
                                       "-lf", net.scratch("leases", ""), "--no-pid", "wan")


def dhclient(client, ns=None):
    """Option 113 as dhclient gives it to its script."""
    with ktap.scope():
        process = start_dhclient(client, ns)
        got = ktap.wait_for(lambda: re.search("got <(.*)>", process.log()), "Reply")[1]
    return bytes(int(octet, 16) for octet in got.split(":") if octet)


def radclient(kind, client, *more):
    request = [f'User-Name = "{duid(client).hex()}"', "Message-Authenticator = 0x00", *more]
    return topology()[2].run("radclient", "-x", "-d", freeradius(), "-S", secret_file(),
                             f"[{NAS}]:3799", kind, input=",".join(request), check=False).stdout


def records(client):
    path = freeradius() / "detail"
    text = path.read_text() if path.exists() else ""
    return [record for record in text.split("\n\n")[:-1] if duid(client).hex() in record]


@ktap.test
def a_profile_reaches_the_client_and_a_coa_changes_it():
    freeradius()
    Nas()
    ktap.equal(dhclient(1), prefix64(GOLD))
    assert "Received CoA-ACK" in radclient("coa", 1, *pairs(SILVER))
    ktap.equal(dhclient(1), prefix64(SILVER))
    asm, ssm, unicast = pairs(GOLD)
    assert "Invalid-Attribute-Value" in radclient("coa", 1, ssm)
    assert "Received CoA-ACK" in radclient("coa", 1, unicast, ssm, "Session-Timeout = 900", asm)
    assert "Received Disconnect-ACK" in radclient("disconnect", 1)
    assert "Session-Context-Not-Found" in radclient("disconnect", 1)
    ktap.wait_for(lambda: len(records(1)) == 4, "four records")
    for record, wanted in zip(records(1), (["= Start", *pairs(GOLD)],
                                           ["= Interim-Update", *pairs(SILVER)],
                                           ["= Interim-Update", *pairs(GOLD)],
                                           ["= Stop", "= Admin-Reset"])):
        assert all(text in record for text in wanted), record


@ktap.test
def the_manuals_profile_passes_through_a_relay():
    freeradius()
    home, far = topology()[0], net.Namespace("far")
    net.cable(far, "wan", home, "lan")
    home.ip("address add 2001:db8:c::1/64 dev lan nodad")
    Nas("relay 2001:db8:b::/64")
    relay = home.spawn("dhcrelay", "-6", "-d", "--no-pid", "-I", "-l", "lan",
                       "-u", "2001:db8:b::1%wan")
    ktap.wait_for(lambda: relay.log().count("Sending on") == 2, "relay")
    ktap.equal(dhclient(0x02005e005301, far), prefix64(GOLD))


@ktap.each(("SSM without unicast", 3, "an SSM prefix needs a unicast prefix"),
           ("ASM out of range", 4, "outside the ASM range"),
           ("SSM out of range", 5, "outside the SSM range"),
           ("unknown user", 6, f"access-rejected: user {duid(6).hex()}"))
def refused_and_logged(name, client, why):
    freeradius()
    nas = Nas()
    ktap.equal(dhclient(client), b"")
    nas.logs(why)


@ktap.test
def a_wrong_secret_is_refused_and_logged():
    freeradius()
    nas = Nas("timeout 100\ntries 1", secret=b"not the one")
    client = start_dhclient(2)
    nas.logs("no valid reply; it is down, or the secrets differ")
    nas.logs(f"access-unanswered: user {duid(2).hex()}")
    assert "got <" not in client.log() and "not the one" not in nas.process.log()
    ktap.equal(nas.counter("dhcp-answered"), 0)


net.main()
