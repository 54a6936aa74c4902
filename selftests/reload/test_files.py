#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A file means the same however an editor saved it, and "config show" is such a file.

  file ---> 4map6d -c, 4map6 config reload, 4map6 -batch ---> config show
  JSON ---> 4map6-rpki serve ---> a router's view
"""
import ipaddress
import pathlib
import re
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402
from reload.rig import EVERYTHING, Router, namespace  # noqa: E402

MOAS = """{
 "moas": [
  {"mapping_prefix": "2001:db8:b::/96", "prefixes": ["198.51.100.0/24"], "comment": "REMARK"}
 ],
 "roas": [{"asn": 65002, "prefix": "2001:db8:b::/48", "maxLength": 48}]
}
"""


def addresses(text, spell):
    return re.sub(r"(?<![\w:])(2001:[\da-f:]+|::1)",
                  lambda found: spell(ipaddress.ip_address(found[0])), text)


FORMS = (
    ("BOM", lambda text: text.encode("utf-8-sig")),
    ("CRLF", lambda text: text.replace("\n", "\r\n").encode()),
    ("CR", lambda text: text.replace("\n", "\r").encode()),
    ("tabs", lambda text: text.replace(" ", "\t").replace("\n", "\t\n\t").encode()),
    ("Latin-1", lambda text: text.replace("REMARK", "Zürich").encode("latin-1")),
    ("upper case", lambda text: addresses(text, lambda one: str(one).upper()).encode()),
    ("unshortened", lambda text: addresses(text, lambda one: one.exploded).encode()),
    ("no last newline", lambda text: text.rstrip().encode()),
    ("UTF-16", lambda text: text.replace("\n", "\r\n").encode("utf-16")),
    ("UTF-16BE", lambda text: text.encode("utf-16-be")),
)


@ktap.shared
def reloading():
    return Router("set slow-path tun\n", sanitized=False)


@ktap.shared
def caching():
    return Router("cache add ::1 port 8323\n", sanitized=False)


@ktap.each(*FORMS)
def commands_saved_with(_, save):
    text = save(EVERYTHING.replace("\n", " # REMARK\n", 3))
    ktap.equal(Router(text, sanitized=False).config(), EVERYTHING)
    router = reloading()
    router.reload("set slow-path tun\n")
    router.ns.ctl(f"-batch {net.scratch('batch', text)}")
    ktap.equal(router.config(), EVERYTHING)
    singles = dict.fromkeys(("binding", "mprefix", "ce", "aftr", "aftr-allow"), (0, 1, 0))
    ktap.equal(router.reload(text), {"rule": (0, 5, 0), **singles},
               "what passes from commands to the file")
    router.write(save("# REMARK\n\nrule add 10.0.0.0/8 via\n"))
    for command in ("config reload", f"-batch {router.file}"):
        ktap.equal(router.ns.ctl(command, check=False).stderr.splitlines()[0],
                   f"{router.file}:3: rule 10.0.0.0/8: expected PREFIX after via")


@ktap.each(*FORMS)
def json_saved_with(_, save):
    router = caching()
    router.reload("# nothing\n")
    server = router.ns.spawn(net.program("4map6-rpki"), "serve", "--listen-moa", "[::1]:8323",
                             "--json", net.scratch("moas.json", save(MOAS)))
    ktap.wait_for(lambda: "serving" in server.log() or server.poll() is not None, "cache")
    assert server.poll() is None, server.log()
    router.reload("cache add ::1 port 8323\n")
    moas = ktap.wait_for(lambda: router.ns.query("moa show"), "MOA")
    ktap.equal([(moa["prefix"], moa["via"]) for moa in moas],
               [("198.51.100.0/24", "2001:db8:b::/96")])
    ktap.equal(router.ns.query("cache show")[0]["roas"], 1)


@ktap.test
def the_sample_has_every_kind_of_object():
    ns = namespace()
    names = ns.ctl("junk", check=False).stderr.split("expected ")[1].replace(" or ", ", ")
    kinds = {name for name in names.strip().split(", ")
             if f"{name} add" in ns.ctl(f"{name} help").stdout} - {"mroute"}  # soft state
    ktap.equal({line.split()[0] for line in EVERYTHING.splitlines()}, kinds | {"set"})


@ktap.test
def config_show_quotes_what_needs_it():
    peer = "set asn 1\nset router-id 192.0.2.1\npeer add 2001:db8::1 as 2 family 4map6 password "
    router = Router("")
    for password in (r'"a b#c"', r'"\"\\"', r'"\xe9\x09"', '"it\'s"'):
        assert router.reload(f"{peer}{password}\n")
        ktap.equal(router.reload(router.config()), {})
    assert "it's" not in router.daemon.log()


if __name__ == "__main__":
    net.main()
