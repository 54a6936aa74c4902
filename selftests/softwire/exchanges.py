# SPDX-License-Identifier: GPL-2.0-or-later
"""What the hosts of an access network do, and what must be seen of it."""
import concurrent.futures
import socket

import access
import datagrams
from lib import ktap, net, traffic

TCP_OCTETS = 100_000 if net.IN_GUEST else 500_000
IP_MTU_DISCOVER, IP_PMTUDISC_DONT = 10, 0
SIZES = (100, 1400, 3000, 9000)


def echo(ce, far_ns, destination, port=0):
    """Datagrams, most of them fragmented, there and back. Gives the source that was seen.

    Every host uses the same private port.
    """
    with datagrams.listener(far_ns, port) as far, datagrams.listener(ce.host, 5000) as near:
        for sock in (near, far):
            sock.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
        for size in SIZES:
            data = datagrams.noise(ce.name, size)
            near.sendto(data, (destination, far.getsockname()[1]))
            got, seen = far.recvfrom(1 << 16)
            far.sendto(got, seen)
            assert got == data == near.recv(1 << 16), f"a datagram of {size} octets changed"
    return seen


def everything_at_once(network):
    """Each host runs TCP, ping and fragmented UDP to the server."""
    server = network.server
    with concurrent.futures.ThreadPoolExecutor(3 * len(network.ces)) as pool:
        jobs = [(ce, pool.submit(traffic.tcp, ce.host, server, access.SERVER, TCP_OCTETS),
                 pool.submit(traffic.ping, ce.host, access.SERVER, 5, ["-e", "77"]),
                 pool.submit(echo, ce, server, access.SERVER)) for ce in network.ces]
    for ce, tcp, ping, udp in jobs:
        ping.result()
        address, port = udp.result()
        ktap.equal({tcp.result(), address}, {access.SHARED}, "the source at the server")
        assert network.mechanism == "ds-lite" or port in ce.ports(), f"{ce.name} used {port}"


def to_neighbour(near, far):
    """TCP and fragmented UDP from one host to a port that the other's CE forwards."""
    port = far.ports()[-1]
    far.forward_port(port)
    address, seen = echo(near, far.host, access.SHARED, port)
    assert address == access.SHARED and seen in near.ports(), f"it came from {address}:{seen}"
    with far.host.socket() as listener, near.host.socket() as client:
        listener.bind(("", port))
        listener.listen()
        client.connect((access.SHARED, port))
        with listener.accept()[0] as server:
            server.sendall(datagrams.noise("tcp", 20000))
        ktap.equal(client.makefile("rb").read(), datagrams.noise("tcp", 20000), "the stream")
