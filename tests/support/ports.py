"""Loopback ports for servers that start later, or that stop and start again.

A port that the kernel has chosen can go to any outgoing connection before its server binds it.
These lie below the range that the kernel chooses from, and each process has a block of its own.
"""

import functools
import itertools
import socket

FIRST = 20_000
END = 32_000  # Linux chooses from 32768 upwards, macOS and Windows from 49152.
BLOCK = 500


def _bound(port):
    """A socket that holds the port, or None if it is taken."""
    holder = socket.socket()
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        holder.close()
        return None
    return holder


@functools.cache
def _own_block():
    """The socket that claims a block, by holding its first port, and the other ports in turn."""
    for first in range(FIRST, END, BLOCK):
        if claim := _bound(first):
            return claim, itertools.cycle(range(first + 1, first + BLOCK))
    raise RuntimeError(f"other processes hold every block of ports from {FIRST} to {END}")


def free_port():
    claim, ports = _own_block()
    for port in itertools.islice(ports, BLOCK):
        if probe := _bound(port):
            probe.close()
            return port
    raise RuntimeError(f"the {BLOCK} ports from {claim.getsockname()[1]} are all in use")
