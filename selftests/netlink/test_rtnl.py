#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Links, addresses and neighbours of tools/lib/netlink/, against what iproute2 shows.

  br0 --- va === vb (down)      vc === vd, in another namespace
"""
import errno
import itertools
import json
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import ktap, net  # noqa: E402

TOOL = net.program("selftests/netlink/rtnl_tool")
A, C = 10, 12
NUD_STALE, NUD_PERMANENT = 0x04, 0x80


def namespace():
    ns, other = net.Namespace("ns"), net.Namespace("other")
    ns.ip(f"""link add va index {A} mtu 1400 type veth peer name vb index 11
              link add vc index {C} type veth peer name vd netns {other.name}
              link add br0 type bridge
              link set va master br0 addrgenmode none
              link set va up
              addr add 192.0.2.1/24 dev va
              addr add 192.0.2.2/24 dev va
              addr add 198.51.100.1 peer 203.0.113.0/28 dev va
              addr add 2001:db8::1/64 dev va nodad
              addr add 2001:db8:1::1 peer 2001:db8:2::1/128 dev va nodad""")
    return ns


def call(ns, verb, ifindex=0, value="", fault=0):
    return ns.run(TOOL, verb, str(ifindex), str(value), str(fault), check=False)


def lines(ns, *words):
    done = call(ns, *words)
    ktap.equal(done.stderr, "")
    return done.stdout.splitlines()


def shown(ns, words):
    return json.loads(ns.run("ip", "-j", "-d", *words.split()).stdout)


def links_by_ip(ns):
    links = sorted(shown(ns, "link"), key=lambda link: link["ifindex"])
    index = {link["ifname"]: link["ifindex"] for link in links}
    return [f"{link['ifindex']} {link['ifname']} {link.get('linkinfo', {}).get('info_kind', '-')} "
            f"{link['mtu']} {index.get(link.get('master'), 0)} {index.get(link.get('link'), 0)} "
            f"{int('UP' in link['flags'])}" for link in links]


def addresses_by_ip(ns):
    return sorted(f"{link['ifindex']} {one['local']} {one.get('address', one['local'])} "
                  f"{one['prefixlen']}" for link in shown(ns, "addr") for one in link["addr_info"])


@ktap.test
def links_are_read_together_and_alone():
    ns = namespace()
    want = links_by_ip(ns)
    ktap.equal(lines(ns, "links"), want)
    for line in want:
        ktap.equal(lines(ns, "link", line.split()[0]), [line])
    for absent in 0, 999:
        ktap.equal(call(ns, "link", absent).stderr, f"{errno.ENODEV} No such device\n")


@ktap.test
def an_interrupted_dump_is_taken_again():
    """A link comes, with an index that the dump has passed."""
    ns = net.Namespace("ns")
    ns.ip("".join(f"link add a{n} index {n} type veth peer name b{n} index {n + 1}\n"
                  for n in range(1000, 1300, 2)))
    with subprocess.Popen([*ns.prefix, TOOL, "links", "0", "", "pause"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as tool:
        ktap.equal(tool.stdout.readline(), "paused\n")
        ns.ip("link add late index 256 type veth peer name later index 512")
        ktap.equal(tool.communicate("\n")[0].splitlines(), links_by_ip(ns))


@ktap.test
def a_link_is_added_configured_and_deleted():
    ns = net.Namespace("ns")
    lines(ns, "add", 0, "bridge")
    index = shown(ns, "link show made")[0]["ifindex"]
    lines(ns, "configure", index, 1300)
    link, = shown(ns, "link show made")
    ktap.equal((link["mtu"], link["txqlen"], link["inet6_addr_gen_mode"]), (1300, 77, "none"))
    ktap.equal({"UP", "MULTICAST", "BROADCAST"} & set(link["flags"]), {"UP", "BROADCAST"})
    lines(ns, "delete", index)
    assert "made" not in ns.ip("link")


@ktap.test
def a_refusal_has_the_kernels_errno_and_text():
    ns = namespace()
    ktap.equal(call(ns, "add", 0, "nonesuch").stderr, f"{errno.EOPNOTSUPP} Unknown device type\n")
    ktap.equal(call(ns, "configure", C, 1).stderr, f"{errno.EINVAL} mtu less than device minimum\n")


@ktap.test
def addresses_are_read_added_and_deleted():
    ns = namespace()
    before = lines(ns, "addresses")
    ktap.equal(sorted(line.rsplit(" ", 1)[0] for line in before), addresses_by_ip(ns))
    lines(ns, "add-address", C, "192.0.0.2")
    assert "inet 192.0.0.2/32 scope global" in ns.ip("addr show vc")
    ktap.equal(set(lines(ns, "addresses")) - set(before), {f"{C} 192.0.0.2 192.0.0.2 32 46"})
    lines(ns, "delete-address", C, "192.0.0.2")
    ktap.equal(lines(ns, "addresses"), before)


@ktap.each("192.0.2.9", "2001:db8::9")
def a_stale_neighbour_is_confirmed_once_used(address):
    ns = namespace()
    ns.sysctl({f"{family}.neigh.va.delay_first_probe_time": 600 for family in ("ipv4", "ipv6")})
    assert call(ns, "neighbour", A, address).stderr.startswith(f"{errno.ENOENT} ")
    for name, state in ("permanent", NUD_PERMANENT), ("stale", NUD_STALE):
        ns.ip(f"neigh replace {address} dev va lladdr 02:00:00:00:00:09 nud {name}")
        ktap.equal(lines(ns, "neighbour", A, address), [str(state)])
    lines(ns, "use", A, address)
    ktap.equal(shown(ns, f"neigh show {address}")[0]["state"], ["DELAY"])


@ktap.each("links", f"link {A}", "addresses", f"configure {C} 1300", f"neighbour {A} 192.0.2.9",
           f"use {A} 192.0.2.9")
def each_allocation_fails_in_turn(command):
    """Those inside libnl too. The result is whole, or it is ENOMEM."""
    ns = namespace()
    ns.ip("neigh add 192.0.2.9 dev va lladdr 02:00:00:00:00:09 nud stale")
    words, refused = [*command.split(), 0, 0][:3], 0
    want = call(ns, *words).stdout
    for nth in itertools.count(1):
        done = call(ns, *words, nth)
        if done.returncode:
            ktap.equal((done.stdout, done.stderr), ("", f"{errno.ENOMEM} Cannot allocate memory\n"))
            refused += 1
            continue
        ktap.equal(done.stdout, want)
        if done.stderr:
            break
    assert refused >= 3, f"only {refused} allocations mattered"


net.main()
