#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""4map6-rpki serve, against scripted routers.

    moas.json -> 4map6-rpki --+-- [::1]:8323, with MOAs
                              +-- 127.0.0.1:8324, ordinary
"""
import json
import pathlib
import random
import socket
import struct

from rig import RPKI, Server, document, ktap, net, rtr

A = ("2001:db8:2::/96", ("198.51.100.0/24",))
B = ("2001:db8:3::/48", ("192.0.2.0/24", "203.0.113.0/25"))
C = ("2001:db8:4::/64", ("0.0.0.0/0", "255.255.255.255/32"))


def one_roa(**keys):
    return json.dumps({"roas": [{"asn": 1, "prefix": "10.0.0.0/8", **keys}]})


def hosts(count):
    return tuple(f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}/32" for n in range(count))


@ktap.shared
def steady():
    return Server(A)


def check(content):
    path = net.scratch("moas.json", content)
    return path, steady().ns.run(RPKI, "serve", "--check", "--json", path, check=False)


@ktap.test
def sends_the_exact_pdu():
    router = steady().router()
    router.send(rtr.pdu(rtr.RESET_QUERY))
    _, moa, end = router.finish()
    ktap.equal(moa.raw.hex(), "01fa000000000021" "01600100"
               "20010db8000200000000000000000000" "18c6336400")
    ktap.equal(struct.unpack("!4x3I", end.body), (3600, 600, 7200))


@ktap.test
def ordinary_listener_has_no_moas():
    server = Server(A)
    router = rtr.connect(server.ns, "127.0.0.1", 8324)
    first = router.ask()
    server.reload(document(B))
    second = router.ask(first)
    ktap.equal(first.announced + second.announced + second.withdrawn, [])


@ktap.test
def pdu_type_and_no_privilege():
    server = Server(A, options=("--pdu-type", 99),
                    wrapper=("setpriv", "--bounding-set=-all", "--inh-caps=-all"))
    ktap.equal(server.router().ask(kind=99).announced, [A])
    ktap.equal(server.process.stop(), 0)


@ktap.test
def drops_root_after_binding():
    server = Server(A, options=("--user", "nobody", "--listen", "[::1]:323"))
    status = pathlib.Path(f"/proc/{server.process.pid}/status").read_text()
    for line in ("Uid:" + "\t65534" * 4, "Gid:" + "\t65534" * 4, "CapPrm:\t" + "0" * 16):
        assert line in status, status
    ktap.equal(rtr.connect(server.ns, "::1", 323).ask().announced, [])
    server.process.kill()  # LeakSanitizer cannot inspect a process that has changed its user.


@ktap.test
def sorts_splits_and_drops_repeats():
    blocks = hosts(511)
    mixed = random.Random(1).sample(blocks * 2, 1022)
    server = Server(B, (A[0], mixed), (B[0], B[1][::-1]))
    ktap.equal(server.router().ask().announced,
               [(A[0], blocks[:255]), (A[0], blocks[255:510]), (A[0], blocks[510:]), B])


@ktap.test
def notifies_once_a_minute_and_has_routers_poll_meanwhile():
    server = Server(A, B)
    router = server.router()
    first = router.ask()
    server.reload(document(B, C))
    ktap.equal(router.read().raw, rtr.notify(first.serial + 1, first.session))
    second = router.ask(first)
    ktap.equal((second.announced, second.withdrawn, second.timers[0]), ([C], [A], 1))
    server.reload(document(A, B, C))
    ktap.equal(router.ask(second).announced, [A])


@ktap.test
def deltas_are_minimal_from_every_kept_serial():
    rng, pool = random.Random(2), [(A[0], (block,)) for block in hosts(12)]
    server = Server()
    past = [(server.router().ask(), set())]
    while len(past) < 36:
        if (now := set(rng.sample(pool, 6))) != past[-1][1]:
            server.reload(document(*now))
            past.append((server.router().ask(), now))
    router = server.router()
    for answer, then in past[-33:]:
        got = router.ask(answer)
        ktap.equal((sorted(got.announced), sorted(got.withdrawn)),
                   (sorted(now - then), sorted(then - now)))
    ktap.equal(router.ask(past[-34][0]), None, "answer from a forgotten serial")
    ktap.equal(router.ask(got._replace(serial=got.serial + 1)), None, "answer from the future")


@ktap.test
def bad_or_equal_input_changes_nothing():
    server = Server(A, B)
    router = server.router()
    first = router.ask()
    for text in ("", document(C)[:-3], document(C, (A[0], ["10.0.0.1/8"])), document(B, A)):
        server.reload(text)
        ktap.equal(router.ask(), first)


@ktap.test
def foreign_session():
    router = steady().router()
    known = steady().router().ask()
    ktap.equal(router.ask(known._replace(session=known.session ^ 1)), None)
    ktap.equal(router.ask(), known)
    router.send(query := rtr.serial_query(known.session ^ 1, known.serial))
    ktap.equal(router.error_report(), (rtr.CORRUPT, query))


@ktap.each(
    ("version 2", rtr.pdu(rtr.RESET_QUERY, version=2), rtr.BAD_VERSION),
    ("unknown type", rtr.pdu(77, 0, b"abcd"), rtr.BAD_TYPE),
    ("short query", rtr.pdu(rtr.SERIAL_QUERY), rtr.CORRUPT),
    ("length 0", rtr.pdu(rtr.RESET_QUERY, length=0), rtr.CORRUPT),
    ("length 4G", rtr.pdu(rtr.RESET_QUERY, length=2**32 - 1), rtr.CORRUPT),
    ("a cache's PDU", rtr.moa(*A), rtr.INVALID_REQUEST))
def reports(_, bad, code):
    router = steady().router()
    router.send(bad)
    ktap.equal(router.error_report(), (code, bad))


@ktap.test
def version_is_fixed_once_agreed():
    router = steady().router()
    router.ask()
    router.send(bad := rtr.pdu(rtr.RESET_QUERY, version=0))
    ktap.equal(router.error_report(), (rtr.UNEXPECTED_VERSION, bad))


@ktap.test
def never_answers_an_error_report():
    for report in (rtr.error(0, b"", b"\x1b\xff"), rtr.pdu(rtr.ERROR), rtr.error(4, version=9)):
        router = steady().router()
        router.send(report)
        ktap.equal(router.read(), None)


@ktap.test
def survives_mutation():
    rng = random.Random(3)
    valid = rtr.pdu(rtr.RESET_QUERY) + rtr.serial_query(1, 1) + rtr.error(0, b"abcd", b"text")
    for _ in range(300):
        with ktap.scope():
            router = steady().router()
            router.send(rtr.mutate(rng, valid))
            router.finish()
    ktap.equal(steady().router().ask().announced, [A])


@ktap.test
def router_that_never_reads_harms_no_other():
    server = Server((A[0], hosts(60000)))
    server.ns.sysctl({"ipv4.tcp_wmem": "4096 8192 8192", "ipv4.tcp_rmem": "4096 8192 8192"})
    stalled = server.router()
    stalled.send(rtr.pdu(rtr.RESET_QUERY) * 2)
    stalled.sock.recv(1, socket.MSG_PEEK)
    server.reload(document(B))
    ktap.equal(server.router().ask().announced, [B])
    ktap.equal(sum((blocks for _, blocks in stalled.answer().announced), ()), hosts(60000))
    ktap.equal(stalled.answer().announced, [B])


@ktap.each(
    ("BOM and CRLF", b"\xef\xbb\xbf" + document(A).replace("\n", "\r\n").encode()),
    *((name, (" " * 20000 + document(A)).encode(name))
      for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ("unknown keys", b'{"x": {"moas": [1, {}]}, "moas": [{"ta": "caf\xe9", "prefixes":'
     b' [" 198.51.100.0/24 "], "y": [[]], "mapping_prefix": "2001:DB8:2:0::/96"}], "z": null}'))
def reads(_, content):
    ktap.equal(check(content)[1].stdout, "2001:db8:2::/96 198.51.100.0/24\n")


@ktap.each(
    ("broken UTF-16", "{\n".encode("utf-16") + b"\0\xdc}\0", "2: the file is UTF-16"),
    ("gzip", b"\x1f\x8b\x08\0", "1: the file is compressed"),
    ("empty", "", "1: the file is empty"),
    ("no moas", '{"aspas": []}', '1: no key "moas"'),
    ("array", "[]", "1: found an array, expected an object"),
    ("syntax", '{"moas":\n\n[}', "3: not JSON"),
    ("NaN", '{"x": NaN}', '1: not JSON near {"x": NaN}'),
    ("comma", '{"moas": [],\n}', "2: not JSON near }: parse error: invalid object key"
     " (must be a string); remove the comma"),
    ("cut short", '{"moas": []', "1: not JSON"),
    ("twice", '{"moas": [], "moas": []}', '1: "moas" is given twice'),
    ("host bits", document((A[0], ["10.0.0.1/8"])), '6: prefix "10.0.0.1/8": bits beyond'),
    ("no length", document(("2001:db8::", A[1])), '4: "2001:db8::" is not ADDRESS/LENGTH'),
    ("NUL", document((A[0], ["10.0.0.0/8\0"])), '6: "10.0.0.0/8" is not ADDRESS/LENGTH'),
    ("no prefixes", document((A[0], [])), '6: the MOA for 2001:db8:2::/96 has no "prefixes"'),
    ("no mapping", '{"moas": [{}]}', '1: this MOA has no "mapping_prefix"'),
    ("no asn", '{"roas": [{"prefix": "::/0"}]}', "1: this ROA needs both"),
    ("large asn", one_roa(asn=2**32), '1: found "4294967296", expected 0 to 4294967295'),
    ("odd asn", one_roa(asn="ASx"), '1: found "x", expected 0 to 4294967295'),
    ("short maxLength", one_roa(maxLength=7), "1: the ROA for 10.0.0.0/8: the max length"),
    ("long maxLength", one_roa(maxLength=33), "1: the ROA for 10.0.0.0/8: the max length"),
    ("ROA length", one_roa(prefix="10.0.0.0/264"), '1: found "10.0.0.0/264"'),
    ("ROA host bits", one_roa(prefix="10.64.0.0/9"), "1: the ROA for 10.64.0.0/9: bits beyond"),
    ("expires", one_roa(expires=-1), '1: found "-1", expected whole seconds'))
def refuses(_, content, message):
    path, done = check(content)
    assert done.returncode == 2 and done.stderr.count("\n") == 1, done
    assert f"{path}:{message}" in done.stderr, done


@ktap.each(("help", 0), ("help serve", 0), ("serve help", 0), ("serve -h", 0), ("", 1), ("x", 1),
           ("serve", 1), ("serve --json", 1), ("serve --json FILE", 1), ("serve --x", 1),
           ("serve --json FILE --listen ::1:9", 1), ("serve --json FILE --listen [::1]:0", 1),
           ("serve -n --json FILE --pdu-type 4", 1), ("serve -n --json /run/absent", 2),
           ("serve -n --json FILE --max-age 0", 1), ("serve -n --json FILE --metrics 9647", 1),
           ("serve -n --slurm FILE --slurm FILE", 1),
           ("serve --json FILE --listen [::1]:9 --metrics [::1]:8323", 2),
           ("serve -n --tal FILE", 1), ("serve --json FILE --listen-tls [::1]:9", 1),
           ("serve --json FILE --listen-tls [::1]:9 --tls-cert FILE", 2),
           ("serve --json FILE --listen [::1]:9 --user no-such-user", 2),
           ("serve -n --tal FILE --repository /run/absent", 2),
           ("serve --json FILE --listen [::1]:8323", 2))
def exit_code(words, code):
    done = steady().ns.run(RPKI, *words.replace("FILE", str(steady().file)).split(), check=False)
    assert done.returncode == code and "Sanitizer" not in done.stderr, done
    assert "4map6-rpki" in (done.stderr if code else done.stdout), done


net.main()
