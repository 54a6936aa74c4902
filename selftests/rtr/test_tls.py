#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""RTR over TLS (RFC 8210 section 9.2), with certificates from the openssl command.

    4map6-rpki [::1]:324, with MOAs; :325, ordinary --TLS--> 4map6d, or a scripted router
"""
import signal
import socket
import ssl

from rig import BLOCK, OWNER, RPKI, Server, document, idle, ktap, net, rtr
from lib import rpki

A = (OWNER, (BLOCK,))


def ca(name="ca"):
    return rpki.certificate(name)


def tls_options(identity):
    return ("--listen-moa-tls", "[::1]:324", "--listen-tls", "[::1]:325",
            "--tls-cert", identity[0], "--tls-key", identity[1])


def connect(server, port):
    sock = server.ns.socket(socket.AF_INET6, socket.SOCK_STREAM)
    sock.connect(("::1", port))
    context = ssl.create_default_context(cafile=ca()[0])
    return rtr.Connection(context.wrap_socket(sock, server_hostname="cache.example"))


def pair(identity, words, *options):
    """Our cache, and our router with words at the end of its command."""
    router = idle()
    process = router.ns.spawn(RPKI, "serve", "--json", net.scratch("moas.json", document(A)),
                              *tls_options(identity), *options)
    ktap.wait_for(lambda: "serving" in process.log(), "cache")
    router.ns.ctl(f"cache add ::1 {words}")
    ktap.defer(router.ns.ctl, "cache del ::1")
    return router, process


@ktap.test
def both_kinds_of_listener():
    server = Server(A, options=tls_options(rpki.cache_certificate()))
    silent, plain = rtr.connect(server.ns, "::1", 324), rtr.connect(server.ns, "::1", 324)
    plain.send(rtr.pdu(rtr.RESET_QUERY))
    ktap.wait_for(lambda: "router ::1: TLS: " in server.process.log(), "refusal of plain RTR")
    ktap.equal(connect(server, 325).ask().announced, [])
    router = connect(server, 324)
    ktap.equal(router.ask().announced, [A])
    router.send(bad := rtr.pdu(77))
    ktap.equal(router.error_report(), (rtr.BAD_TYPE, bad))
    silent.close()


@ktap.test
def a_renewed_certificate_is_read_on_sighup():
    stranger = rpki.certificate("cache", ca("other"), "DNS:cache.example")
    files = [net.scratch("pem", path.read_bytes()) for path in stranger]
    router, process = pair(files, f"tls-name cache.example tls-ca {ca()[0]}")
    router.wait(last_error="cannot connect: TLS: unable to get local issuer certificate")
    for file, path in zip(files, rpki.cache_certificate()):
        file.write_bytes(path.read_bytes())
    process.send_signal(signal.SIGHUP)
    router.wait(port=324, moas=1)


@ktap.each(("other name", "DNS:other.example"), ("common name alone", None))
def the_router_checks_the_name(_, alt_name):
    router, _ = pair(rpki.certificate("cache.example", ca(), alt_name),
                     f"tls-name cache.example tls-ca {ca()[0]}")
    router.wait(last_error="cannot connect: TLS: hostname mismatch", moas=0)


@ktap.each(("right", "ca", "IP:::1", None), ("none", None, None, "did not return a certificate"),
           ("other address", "ca", "IP:::2", "IP address mismatch"),
           ("other CA", "other", "IP:::1", "unable to get local issuer"))
def the_cache_checks_the_router(_, issuer, alt_name, refusal):
    words = f"tls-name cache.example tls-ca {ca()[0]}"
    if issuer:
        words += " tls-cert {} tls-key {}".format(*rpki.certificate("pe", ca(issuer), alt_name))
    router, process = pair(rpki.cache_certificate(), words, "--tls-client-ca", ca()[0])
    if refusal:
        ktap.wait_for(lambda: refusal in process.log(), "refusal")
    router.wait(moas=0 if refusal else 1)


@ktap.each(("tls-name a.example", "needs both"), ("tls-name ::1 tls-ca CA", "a DNS name"),
           ("tls-name a.example tls-ca ca.pem", "absolute"),
           ("tls-name a.example tls-ca /run/absent", "No such file"),
           ("tls-name a.example tls-ca CA tls-cert CA", "expected the certificate's key"))
def refuses(words, message):
    done = idle().ns.ctl("cache add ::1 " + words.replace("CA", str(ca()[0])), check=False)
    assert done.returncode and message in done.stderr, done
    ktap.equal(idle().ns.query("cache show"), [])


@ktap.test
def one_file_may_hold_the_chain_and_the_key():
    middle = rpki.certificate("middle", ca(), is_ca=True)
    cert, key = rpki.certificate("cache", middle, "DNS:cache.example")
    file = net.scratch("all.pem", "".join(part.read_text() for part in (cert, middle[0], key)))
    server = Server(A, options=("--listen-moa-tls", "[::1]:324", "--tls-cert", file))
    ktap.equal(connect(server, 324).ask().announced, [A])


net.main()
