#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The module's netlink family, by the tool and by raw messages, with no daemon.

  4map6, or a socket --- generic netlink --- a link in one namespace
"""
import errno
import os
import pathlib
import random
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from kmod import genl, rig  # noqa: E402
from kmod.genl import attr, prefix  # noqa: E402
from lib import ktap, net  # noqa: E402

CONFIG = """set prefer encap
set icmp-source 192.0.2.1
prefix add 2001:db8:1::/96 mode any
prefix add 2001:db8:7::/96 remote
prefix add 2001:db8:100::/40 mode encap
sid add 2001:db8:1::46:0:0/96 locator-len 64
rule add 0.0.0.0/0 via 2001:db8:3::/96 mode any
rule add 10.0.0.0/24 eam 2001:db8:2::/120
rule add 10.0.1.1/32 sid 2001:db8:2::47:0:0/96
rule add 192.0.2.0/24 local
rule add 198.51.100.0/24 via 2001:db8:2::/96 mode encap
"""
BLOCK, VIA = attr(genl.PREFIX, prefix("203.0.113.0/24")), attr(genl.VIA, prefix("2001:db8:9::/96"))
NOBODY = 65534


def bare():
    return rig.add_link(net.Namespace("pe"))


@ktap.shared
def configured():
    """No test changes it."""
    pe = bare()
    rig.batch(pe, CONFIG)
    return pe, pe.ctl("config show").stdout


def assert_unchanged():
    pe, config = configured()
    ktap.equal(pe.ctl("config show").stdout, config, "configuration")


@ktap.test
def config_show_loads_again():
    pe, config = configured()
    assert set(CONFIG.splitlines()) <= set(config.splitlines()), config
    other = bare()
    ktap.equal(other.query("rule show"), [], "another namespace's rules")
    rig.batch(other, config)
    ktap.equal(other.ctl("config show").stdout, config, "configuration")
    status = other.query("status")
    ktap.equal((status["ready"], status["slow_path"], status["rules"]), (True, "module", 5))
    ktap.equal(other.query("rule get 198.51.100.7")["via"], "2001:db8:2::/96")
    other.ctl("down")
    assert "4map6" not in other.ip("link show")
    ktap.equal(genl.Client(other).ask(genl.RULE_ADD, BLOCK + VIA).errno, errno.ENODEV)


@ktap.test
def a_namespace_has_one_link_and_keeps_it():
    pe, _ = configured()
    done = pe.run("ip", *"link add second type 4map6".split(), check=False)
    assert "has a 4map6 link already" in done.stderr, done.stderr
    other = net.Namespace("other")
    assert pe.run("ip", "link", "set", "4map6", "netns", other.name, check=False).returncode
    assert_unchanged()


@ktap.each(("rule add 192.0.2.0/24 local", "rule 192.0.2.0/24: already added"),
           ("rule del 192.0.3.0/24", "rule 192.0.3.0/24: no such rule"),
           ("rule add 10.9.0.0/24 eam 2001:db8:2::/120", "stands for another block"),
           ("prefix add 2001:db8::/80", "length must be 32, 40, 48, 56, 64 or 96"),
           ("prefix del 2001:db8:8::/96", "prefix 2001:db8:8::/96: was not added"),
           ("set prefer translate max-rules 2", "larger than that already"),
           ("set asn 65001", "needs 4map6d"),
           ("set routes exact", "needs 4map6d"),
           ("peer add 2001:db8::1 as 65002", "needs 4map6d"))
def a_refusal_says_why(command, why):
    done = configured()[0].ctl(command, check=False)
    assert done.returncode == 2 and why in done.stderr, done
    assert_unchanged()


@ktap.test
def a_batch_stops_at_the_line_that_it_names():
    pe = bare()
    lines = [f"rule add 10.{n >> 8}.{n & 255}.0/24 via 2001:db8:2::/96" for n in range(1500)]
    lines[1300] = lines[7]
    done = rig.batch(pe, "\n".join(lines), check=False)
    assert done.returncode == 2 and ":1301: rule 10.0.7.0/24: already added" in done.stderr, done
    ktap.equal(pe.query("status")["rules"], 1300, "rules")


@ktap.test
def a_dump_goes_on_past_changes():
    pe = bare()
    reader, writer = genl.Client(pe), genl.Client(pe)
    blocks = [bytes([10, n >> 8, n & 255, 0, 24, 0, 0, 0]) for n in range(1500)]

    def change(command, some, rest=b""):
        body = b"".join(attr(genl.BATCH, attr(genl.PREFIX, block) + rest) for block in some)
        ktap.equal(writer.ask(command, body).errno, 0, "error")
    change(genl.RULE_ADD, blocks, VIA)
    reader.send(bytes([genl.RULE_GET, 1, 0, 0]), genl.DUMP)
    change(genl.RULE_DEL, blocks[::2])
    seen = [rule[genl.PREFIX] for rule in reader.answer().replies]
    assert seen == sorted(set(seen)) and set(blocks[1::2]) <= set(seen) < set(blocks)
    reader.send(bytes([genl.RULE_GET, 1, 0, 0]), genl.DUMP)
    pe.ip("link del 4map6")
    ktap.equal(reader.answer().errno, errno.ENODEV, "end of a dump whose link has gone")


@ktap.test
def changes_are_announced_in_their_namespace():
    pe = bare()
    listener, stranger = genl.Client(pe), genl.Client(configured()[0])
    listener.subscribe()
    stranger.subscribe()
    rig.batch(pe, "rule add 203.0.113.0/24 local\nrule del 203.0.113.0/24\n"
                  "prefix add 2001:db8:1::/96\nprefix del 2001:db8:1::/96\nset mss-clamp 1200\n")
    block, own = prefix("203.0.113.0/24"), prefix("2001:db8:1::/96")
    for command, kind, value in ((genl.RULE_ADD, 1, block), (genl.RULE_DEL, 1, block),
                                 (genl.PREFIX_ADD, 1, own), (genl.PREFIX_DEL, 1, own),
                                 (genl.SETTINGS_SET, 19, attr(0, 1200)[4:])):
        _, body = listener.receive()
        ktap.equal((body[0], genl.attrs(body[4:])[kind]), (command, value), "notification")
    ktap.equal(len(stranger.ask(1).replies), 1, "messages in another namespace")


@ktap.each(("no prefix", VIA, "expected an IPv4 prefix"),
           ("no target", BLOCK, "expected one of"),
           ("two targets", BLOCK + VIA + attr(genl.LOCAL), "expected one of"),
           ("length 33", attr(1, bytes([0, 0, 0, 0, 33, 0, 0, 0])) + VIA, "0 to 32"),
           ("host bits", attr(1, bytes([10, 0, 0, 1, 8, 0, 0, 0])) + VIA, "beyond the length"),
           ("length 200", BLOCK + attr(genl.VIA, bytes(16) + b"\xc8\0\0\0"), "length must be"),
           ("mode 3", BLOCK + VIA + attr(genl.MODE, 3), "out of range"),
           ("unknown attribute", BLOCK + VIA + attr(99), "Unknown attribute"),
           ("nested batch", attr(genl.BATCH, attr(genl.BATCH, BLOCK + VIA)), "attribute"),
           ("batch and rule", attr(genl.BATCH, BLOCK + VIA) + BLOCK, "nothing beside"))
def a_bad_rule_is_refused(_, body, why):
    answer = genl.Client(configured()[0]).ask(genl.RULE_ADD, body)
    assert answer.errno and why in answer.text, answer


@ktap.each(("the daemon's", attr(1, 64500), "that setting needs 4map6d"),
           ("slow-path tun", attr(3, 2), "that value needs 4map6d"),
           ("prefer any", attr(5, 0), "out of range"),
           ("small mtu", attr(8, 1279), "out of range"),
           ("small mss", attr(19, 535), "at least 536"),
           ("multicast br", attr(24, b"\xff" * 16), "must be unicast"))
def a_bad_setting_is_refused_with_its_whole_message(_, body, why):
    answer = genl.Client(configured()[0]).ask(genl.SETTINGS_SET, attr(18, 7) + body)
    assert answer.errno and why in answer.text, answer
    assert_unchanged()


@ktap.test
def truncated_and_random_messages_get_errors():
    client, rng = genl.Client(configured()[0]), random.Random(46)
    for whole in (BLOCK + VIA, attr(genl.BATCH, BLOCK + VIA)):
        payload = bytes([genl.RULE_ADD, 1, 0, 0]) + whole
        for length in range(len(payload)):
            client.send(payload[:length])
            assert client.answer().errno, f"{length} octets were taken"
    for _ in range(1500):
        command, body = rng.randrange(24), rng.randbytes(rng.randrange(1, 80))
        assert client.ask(command, body, rng.choice((genl.ACK, genl.DUMP))).errno, (command, body)
    assert_unchanged()


@ktap.test
def mutated_messages_leave_a_configuration_that_loads():
    pe, rng = bare(), random.Random(46)
    client, own = genl.Client(pe), attr(1, prefix("2001:db8:1::/96"))
    seeds = [(genl.RULE_ADD, BLOCK + VIA), (genl.RULE_ADD, attr(genl.BATCH, BLOCK + VIA) * 2),
             (genl.RULE_DEL, BLOCK), (genl.PREFIX_ADD, own), (genl.PREFIX_DEL, own),
             (genl.SID_ADD, own + attr(2, 64)), (genl.SOURCE_ADD, VIA), (genl.SOURCE_DEL, VIA),
             (genl.SETTINGS_SET, attr(8, 1400))]
    errors = set()
    for _ in range(2000):
        command, body = rng.choice(seeds)
        body = bytearray(body)
        body[rng.randrange(len(body))] ^= 1 << rng.randrange(8)
        errors.add(client.ask(command, body).errno)
    assert {0, errno.EINVAL, errno.EEXIST, errno.ENOENT} <= errors, errors
    config, other = pe.ctl("config show").stdout, bare()
    rig.batch(other, config)
    ktap.equal(other.ctl("config show").stdout, config, "configuration")


@ktap.test
def an_unprivileged_user_looks_and_changes_nothing():
    pe, config = configured()
    client = genl.Client(pe)
    os.seteuid(NOBODY)
    try:
        errors = {client.ask(command).errno for command in genl.CHANGES}
        rules = client.ask(genl.RULE_GET, flags=genl.DUMP).replies
    finally:
        os.seteuid(0)
    ktap.equal((errors, len(rules)), ({errno.EPERM}, 5), "errors and rules")
    for command in ("rule del 192.0.2.0/24", "down"):
        done = pe.run("setpriv", f"--reuid={NOBODY}", net.program("4map6"), *command.split(),
                      check=False)
        ktap.equal(done.returncode, 2, f"exit code of {command}")
    assert_unchanged()


rig.main()
