import socket
import subprocess
import sys

from tests.deploy.tools import ROOT
from tests.support.ports import BLOCK, free_port


def test_the_kernel_chooses_only_higher_ports():
    highest = max(free_port() for _ in range(BLOCK))
    for _ in range(200):
        with socket.create_server(("127.0.0.1", 0)) as server:
            assert server.getsockname()[1] > highest


def test_another_process_gets_other_ports():
    ours = {free_port() for _ in range(BLOCK)}
    program = "from tests.support.ports import free_port; print(free_port())"
    assert int(subprocess.check_output([sys.executable, "-c", program], cwd=ROOT)) not in ours


def test_a_port_in_use_is_passed_over():
    port = free_port()
    with socket.create_server(("127.0.0.1", port)):
        assert port not in {free_port() for _ in range(BLOCK)}
