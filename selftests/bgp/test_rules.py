#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Rules announced, learnt, chosen and withdrawn.

    4map6d ::1 ---- 2001:db8:12::/64 ---- ::2, ::3, ::4 scripted peers
"""
from speaker import BLOCK, OWN, VIA, Speaker, address, bgp, ktap, net, passive

MAPPINGS = ["2001:db8::/32", "2001:db8:100::/40", "2001:db8:122::/48", "2001:db8:122:300::/56",
            "2001:db8:122:344::/64", "2001:db8:122:344::/96"]
BLOCKS = ["0.0.0.0/0", "192.0.2.128/25", "203.0.113.7/32"]


def read_until(peer, rules):
    while set(peer.table()) != set(rules):
        peer.read_update()


@ktap.test
def announces_exact_octets_at_every_length():
    pe = Speaker().start(passive(2) + f"rule add {BLOCK} local", own=VIA)
    peer = pe.session()
    ktap.equal(peer.read_table()[VIA, BLOCK].body, bytes.fromhex(
        "0000 003d 800e25 0002 f1 10 20010db8001200000000000000000001 00"
        "78 20010db8000200000000 0000 c63364 40010100 400206 0201 0000fde9 c0ff05 6000000000"))

    old = VIA
    for mapping, mode in zip(MAPPINGS, list(bgp.MODES) * 2):
        pe.ns.ctl(f"prefix add {mapping} mode {mode}")
        pe.ns.ctl(f"prefix del {old}")
        ktap.equal([bgp.message(bgp.UPDATE, peer.read_update().body) for _ in range(2)],
                   bgp.withdrawals([(old, BLOCK)]) +
                   bgp.announcements([(mapping, BLOCK)], [65001], mode, address(1)))
        old = mapping


@ktap.test
def follows_local_rules_and_not_static_remote_ones():
    pe = Speaker().start(passive(2) + f"rule add 10.9.0.0/16 via {VIA}")
    peer = pe.session()
    ktap.equal(peer.read_table(), {})
    for block in BLOCKS:
        pe.ns.ctl(f"rule add {block} local")
    read_until(peer, [(OWN, block) for block in BLOCKS])
    pe.ns.ctl(f"rule del {BLOCKS[0]}")
    read_until(peer, [(OWN, block) for block in BLOCKS[1:]])
    ktap.equal(pe.shown()["paths_sent"], 2)


@ktap.test
def updates_are_packed_and_wait_for_a_slow_peer():
    blocks = [f"10.{64 + i // 256}.{i % 256}.0/24" for i in range(30000)]
    pe = Speaker()
    pe.ns.sysctl({"ipv4.tcp_wmem": "4096 4096 4096"})
    pe.start(passive(2, 3) + "".join(f"rule add {block} local\n" for block in blocks))
    slow, quick = pe.session(2), pe.session(3)
    ktap.equal(set(quick.read_table()), {(OWN, block) for block in blocks})
    full = bgp.announcements([(OWN, block) for block in blocks], [65001])
    ktap.equal(pe.shown(3)["updates_sent"], len(full) + 1)
    assert pe.shown(2)["paths_sent"] < len(blocks)

    pe.ns.ctl(f"rule del {blocks[0]}")
    pe.ns.ctl(f"rule del {blocks[-1]}")
    slow.read_table()
    read_until(slow, [(OWN, block) for block in blocks[1:-1]])


@ktap.test
def learns_and_withdraws_at_every_length():
    pe = Speaker().start(passive(2))
    peer = pe.session()
    rules = [(mapping, block) for mapping in MAPPINGS for block in BLOCKS]
    peer.announce(rules)
    pe.wait_learnt(rules)
    peer.withdraw(rules[::2] + [(VIA, BLOCK)])
    pe.wait_learnt(rules[1::2])
    peer.close()
    pe.wait_learnt([])


@ktap.test
def announcement_replaces_the_same_nlri():
    pe = Speaker().start(passive(2))
    peer = pe.session()
    short, long = ("2001:db8:100::/40", "34.198.51.0/24"), ("2001:db8:122::/48", "198.51.0.0/16")
    ktap.equal(bgp.nlri(*short), bgp.nlri(*long))
    for rule in (short, long, short):
        peer.announce([rule])
        pe.wait_learnt([rule])
    peer.announce([short], mode="encap")
    ktap.wait_for(lambda: pe.ns.query("rule show")[0].get("mode") == "encap", "new mode")
    peer.announce([short], path=[65002, 65001])
    pe.wait_learnt([])
    ktap.equal(pe.shown()["paths_looped"], 1)


@ktap.test
def best_path():
    pe = Speaker().start(passive(2, 3) + f"peer add {address(4)} as 65001 passive\n"
                         "rule add 192.0.2.0/24 local")
    two, three, internal = pe.session(2), pe.session(3), pe.session(4, asn=65001)
    sent = internal.read_table()[OWN, "192.0.2.0/24"].attributes
    ktap.equal((sent[bgp.AS_PATH], sent[bgp.LOCAL_PREF]), (b"", bytes([0, 0, 0, 100])))

    via3, via4, via5 = (f"2001:db8:{n}::/96" for n in (3, 4, 5))
    for peer, via, options, best in (
            (two, VIA, dict(path=[65002, 7], local_pref=500), VIA),
            (three, via3, {}, via3),                       # shorter; LOCAL_PREF is not eBGP's
            (two, VIA, dict(med=20), VIA),                 # lower identifier
            (two, via5, dict(med=10), via5),               # lower MED from the same AS
            (internal, via4, dict(path=[7, 8], local_pref=200), via4)):
        peer.announce([(via, BLOCK)], **options)
        pe.wait_via(best)
    internal.close()
    pe.wait_via(via5)
    two.withdraw([(VIA, BLOCK), (via5, BLOCK)])
    pe.wait_via(via3)


@ktap.test
def one_octet_at_a_time():
    pe = Speaker().start(passive(2))
    peer = pe.connect()
    peer.expect(bgp.OPEN)
    stream = (bgp.open_message(65002, "192.0.2.2") + bgp.message(bgp.KEEPALIVE) +
              bgp.announcements([(VIA, BLOCK)], [65002])[0])
    with pe.ns.entered():
        table = open("/proc/thread-self/net/tcp6")

    def all_read():
        table.seek(0)
        return all(line.split()[4].endswith(":00000000") for line in table.readlines()[1:])

    with table:
        for octet in stream:
            peer.send(bytes([octet]))
            ktap.wait_for(all_read, "read of the octet")
    pe.wait_via(VIA)


net.main()
