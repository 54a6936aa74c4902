#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What changes cost a busy router, at a small size, by the daemon's counts of its work.

The network is lib/busy.py's. bench/bench_busy.py times the same events at full size.
"""
import contextlib
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from lib import bgp, busy, ktap, net  # noqa: E402

FEEDS, BLOCKS, EGRESSES = 10, 6000, 500
PATHS = FEEDS * BLOCKS
CONFIG = "set routes none\nprefix-list add everything permit 0.0.0.0/0 le 32"
TABLE = busy.Table.made_up(BLOCKS, EGRESSES)


def egress_of(origin):
    return origin


@contextlib.contextmanager
def counted(router):
    """Gives a dictionary, which then holds how far each count rose."""
    work, before = {}, router.metrics()
    yield work
    work.update({name.removesuffix("_total"): value - before.get(name, 0)
                 for name, value in router.metrics().items()})


def wait_status(router, **wanted):
    ktap.wait_for(lambda: wanted.items() <= router.pe.query("status").items(), f"status {wanted}")


@ktap.shared
def ten_feeds():
    """Peer 10 has a path of its own."""
    router = busy.Router(["import everything export nothing"] * (FEEDS + 1), CONFIG, hook=None)
    router.costs = []
    for number in range(FEEDS):
        with counted(router) as work:
            router.learn(number, TABLE.feed(number, egress_of))
        router.costs.append(work)
    router.small = router.connect(FEEDS)
    return router


@ktap.test
def a_path_is_put_in_its_place_and_nothing_else_is_touched():
    for number, work in enumerate(ten_feeds().costs):
        assert work["path_comparisons"] <= BLOCKS * number.bit_length(), (number, work)
        ktap.equal((work["paths_examined"], work["bgp_routes_encoded"]), (0, 0), "other work")
    assert ten_feeds().costs[-1]["path_comparisons"] >= BLOCKS * 3


@ktap.test
def egresses_behind_one_route_share_one_lookup():
    assert 1 <= ten_feeds().costs[0]["route_lookups"] < 20, ten_feeds().costs[0]


@ktap.test
def a_list_entry_costs_only_the_paths_inside_it():
    router = ten_feeds()
    with counted(router) as work:
        router.pe.ctl("prefix-list add everything deny 20.0.4.0/22 le 24")
        ktap.equal(router.pe.query("status")["paths"], 1 + PATHS - 4 * FEEDS, "paths on return")
        router.pe.ctl("prefix-list del everything deny 20.0.4.0/22 le 24")
        ktap.equal(router.pe.query("status")["paths"], 1 + PATHS, "paths on return")
    assert work["paths_examined"] <= 4 * 4 * FEEDS, work


@ktap.each(("list", "prefix-list add everything deny 0.0.0.0/0 ge 25",
            "prefix-list del everything deny 0.0.0.0/0 ge 25"),
           ("mov", "set mov off", "set mov reject-invalid"))
def a_change_to_everything_is_one_walk_for_all_peers(_, command, undo):
    router = ten_feeds()
    ktap.defer(router.pe.ctl, undo)
    with counted(router) as work:
        router.pe.ctl(command)
    assert PATHS <= work["paths_examined"] <= PATHS + 1, work


@ktap.test
def a_moa_costs_only_the_paths_under_it():
    router, moa = ten_feeds(), f"20.0.8.0/21 via {busy.mapping(4000)}"
    ktap.defer(router.pe.ctl, f"moa del {moa}")
    with counted(router) as work:
        router.pe.ctl(f"moa add {moa}")
        ktap.equal(router.pe.query("status")["rules"], 1 + BLOCKS - 8, "rules on return")
    ktap.equal(work["paths_examined"], 8 * FEEDS)


@ktap.test
def a_lost_egress_costs_only_its_own_paths():
    router, route, own = ten_feeds(), f"unreachable {busy.mapping(7)}", BLOCKS // EGRESSES
    for verb, rules in (("add", 1 + BLOCKS - own), ("del", 1 + BLOCKS)):
        with counted(router) as work:
            router.pe.ip(f"route {verb} {route}")
            wait_status(router, rules=rules)
        ktap.equal((work["egresses_examined"], work["paths_examined"]), (1, own * FEEDS))


@ktap.test
def an_ipv6_route_costs_only_the_egresses_under_it():
    router, via = ten_feeds(), f"via {ten_feeds().site.next_hop}"
    first = router.metrics()["egresses_examined_total"]
    with counted(router) as work:
        router.pe.ip(f"route add 2001:db9::/32 {via}\nroute del 2001:db9::/32\n"
                     f"route add 2001:db8:e010::/44 {via}")
        ktap.wait_for(lambda: router.metrics()["egresses_examined_total"] >= first + 16,
                      "look at the egresses")
    ktap.equal((work["egresses_examined"], work["paths_examined"]), (16, 0))
    assert work["route_lookups"] <= 3, work


@ktap.test
def a_small_peer_that_goes_costs_only_its_own_paths():
    router = ten_feeds()
    router.small.announce([(busy.mapping(1), "20.23.0.0/24"), (busy.mapping(1), "21.0.0.0/24")])
    wait_status(router, paths=1 + PATHS + 2)
    with counted(router) as work:
        router.small.close()
        wait_status(router, paths=1 + PATHS)
    ktap.equal(work["paths_examined"], 2)


@ktap.test
def others_are_answered_while_a_command_waits_for_its_change():
    """Each slice of the walk is a turn of the loop. The daemon's clock runs fast, to cut many."""
    router = busy.Router(["export nothing"], CONFIG, hook=None)
    router.site.daemon.stop()
    router.pe.daemon(router.site.config.replace("passive", "passive hold-time 0"), speed=1000)
    peer = router.connect(0)
    busy.send(peer, TABLE.feed(0, egress_of))
    wait_status(router, rules=1 + BLOCKS)
    for command in ("set mov valid-only", "rule show via 2001:db9::/32"):
        with counted(router) as work:
            router.pe.ctl(command)
        assert work["loop_slices"] >= 10, (command, work)
        ktap.equal(router.pe.query("status")["rules"], 1, "rules on return")


@ktap.test
def peers_with_the_same_output_share_its_encoding():
    router = busy.Router(["export nothing"] + [""] * 20, CONFIG, hook=None, sanitized=True)
    router.learn(0, TABLE.feed(0, egress_of))
    takers = [router.connect(1), router.connect(2)]
    tables = [taker.read_table() for taker in takers]
    with counted(router) as work:
        tables += [router.connect(number).read_table() for number in range(3, 21)]
    ktap.equal((work["bgp_routes_encoded"], router.metrics()["bgp_update_groups"]), (0, 2))
    for table in tables:
        ktap.equal(len(table), 1 + BLOCKS, "the number of rules")
        ktap.equal(len({update.body for update in table.values()}), 1 + len(TABLE.sets), "UPDATEs")


@ktap.test
def no_member_of_a_group_gets_its_own_path():
    router = busy.Router([""] * 3, CONFIG, hook=None, sanitized=True)
    peers, rule = [router.connect(number) for number in range(3)], (busy.mapping(1), "20.0.0.0/24")
    for peer in peers:
        peer.read_table()

    def hears(number, first_hop):
        update = peers[number].read_update()
        ktap.equal(update.announced or update.withdrawn, [bgp.nlri(*rule)])
        ktap.equal(update.attributes.get(bgp.AS_PATH, b"")[6:10],
                   b"" if first_hop is None else busy.asn(first_hop).to_bytes(4, "big"))

    peers[0].announce([rule], [busy.asn(0), 7])
    hears(1, 0), hears(2, 0)
    peers[1].announce([rule])
    hears(0, 1), hears(1, None), hears(2, 1)
    peers[1].withdraw([rule])
    hears(0, None), hears(1, 0), hears(2, 0)
    ktap.equal([router.shown(number)["paths_sent"] for number in range(3)], [1, 2, 2])


@ktap.test
def a_member_that_does_not_read_holds_up_nobody_and_catches_up():
    router = busy.Router(["export nothing", "", ""], CONFIG, hook=None, sanitized=True)
    router.pe.sysctl({"ipv4.tcp_wmem": "4096 4096 4096"})
    feeder, quick, slow = (router.connect(number) for number in range(3))
    quick.read_table(), slow.read_table()
    blocks = [(0x14000000 + (n << 8), 24) for n in range(30000)]
    held = []
    for step, egress in enumerate((1, 2, 1, 3), 1):
        wanted = [(busy.mapping(egress), block) for block in blocks[::step]]
        feeder.withdraw(held)
        feeder.announce(held := wanted)
        expected = {bgp.nlri(*rule) for rule in wanted}

        def caught_up(peer):
            return len(peer._table) == len(wanted) + 1 and expected <= peer._table.keys()
        while not caught_up(quick):
            quick.read_update()
    assert router.shown(2)["updates_sent"] < router.shown(1)["updates_sent"]
    while not caught_up(slow):
        slow.read_update()
    ktap.equal(slow.table().keys(), quick.table().keys())


def slow_pair():
    """A feeder, and a taker whose socket holds little. Peer 1 is free."""
    router = busy.Router(["export nothing hold-time 0"] * 2 + ["hold-time 0"], CONFIG, hook=None)
    router.pe.sysctl({"ipv4.tcp_wmem": "4096 4096 4096"})
    router.ns.sysctl({"ipv4.tcp_rmem": "4096 8192 8192"})
    feeder, taker = router.connect(0), router.connect(2)
    taker.read_table()
    return router, feeder, taker


def many(count):
    return [(busy.mapping(1), (0x28000000 + (n << 8), 24)) for n in range(count)]


@ktap.test
def an_nlri_that_another_block_takes_over_is_withdrawn_with_that():
    router, feeder, taker = slow_pair()
    other, filler = router.connect(1), many(20000)
    first, heir = ("2001:db8:e001:14::/64", "30.1.0.0/16"), ("2001:db8:e001::/56", "20.30.1.0/24")
    feeder.announce([first])
    ktap.equal(taker.read_update().announced, [bgp.nlri(*heir)])
    feeder.announce(filler)
    wait_status(router, paths=2 + len(filler))
    other.announce([heir])
    wait_status(router, paths=3 + len(filler))
    feeder.withdraw([first])
    wait_status(router, paths=2 + len(filler))
    # This makes room for the first withdrawal, but not for the heir, which is behind the filler.
    while len(taker._table) < len(filler) // 2:
        taker.read_update()
    other.withdraw([heir])
    while len(taker._table) != 1 + len(filler) or bgp.nlri(*heir) in taker._table:
        taker.read_update()


net.main()
