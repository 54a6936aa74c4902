# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-netconf beside an lwAFTR, its clients, and the XML of their edits.

  tester t4 ======= v4  aftr  v6 ======= t6 tester
                         lo: ncclient --SSH--> 4map6-netconf --control socket--> 4map6d
"""
import logging
import pathlib
import socket
import warnings

from lib import ktap, net
from softwire import lwaftr as lw

warnings.simplefilter("ignore")
import paramiko  # noqa: E402
from ncclient import manager  # noqa: E402
from ncclient.operations import RPCError  # noqa: E402
from ncclient.transport import ssh  # noqa: E402

logging.disable()  # paramiko tells of each socket that a test closes
ssh.TICK = 0.005  # how long ncclient lets a request lie
MODULES = net.SHARED / "spec/yang"
BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
BR = "urn:ietf:params:xml:ns:yang:ietf-softwire-br"
OWN = "urn:example:4map6:m46"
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


def key_login(name):
    """For ncclient, which in Debian 13 can load only a key that has a passphrase."""
    path = net.scratch(f"{name}.encrypted")
    key(name)[0].write_private_key_file(path, password="passphrase")
    return {"key_filename": str(path), "password": "passphrase"}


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
        login = login or key_login("known")
        return manager.connect(host="127.0.0.1", sock=self.socket(), username="operator",
                               hostkey_verify=False, allow_agent=False, look_for_keys=False,
                               timeout=30, **login)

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

    def reboot(self, config):
        """Starts a daemon that has nothing from the last."""
        self.ns.ctl("down")
        self.aftr.daemon.wait(20)
        self.aftr.start(config)

    def rules(self):
        return sorted(one["prefix"] for one in self.ns.query("rule show"))[1:]


def event(client):
    notification = client.take_notification(timeout=20)
    assert notification, "no notification"
    body = notification.notification_ele[1]
    return [(one.tag.split("}")[1], one.text) for one in body]
