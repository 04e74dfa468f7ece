"""The real Dockerfile, built by podman and run against a broker: `make image-test`.

It needs root and takes minutes, so the file's name keeps it out of `make test`. No image is pulled:
a base made of Debian's packages stands in for the official Python image.
"""

import subprocess

import pytest

from tests.deploy.tools import DEPLOY, ROOT, check, need
from tests.support.ports import free_port
from tests.support.scene import backtest, by_series, observations
from tests.support.workers import as_flags, wait_for

BASE, IMAGE = "localhost/growcast-stand-in-base", "localhost/growcast-check"
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
# So that it also runs in a sandbox, which has no systemd and does not let limits be raised.
SANDBOX = ["--network=host", "--ulimit=nofile=1024:1024", "--ulimit=nproc=1024:1024"]
# As in the Kubernetes base.
CONFINED = ["--read-only", "--cap-drop=all", "--security-opt=no-new-privileges"]

pytestmark = pytest.mark.timeout(3600)


@pytest.fixture(scope="module")
def podman():
    program = need("podman", install="apt-get install podman runc")
    return [program, "--runtime=runc", "--cgroup-manager=cgroupfs", "--events-backend=none"]


@pytest.fixture(scope="module")
def image(podman, tmp_path_factory):
    if subprocess.run([*podman, "image", "exists", BASE], check=False).returncode:
        root = tmp_path_factory.mktemp("base") / "root.tar"
        packages = "--include=python3-venv,python-is-python3,ca-certificates"
        mmdebstrap = need("mmdebstrap", install="apt-get install mmdebstrap")
        check(mmdebstrap, "--variant=minbase", packages, "bookworm", root)
        path = "PATH=/usr/local/bin:/usr/sbin:/usr/bin"
        changes = [f"--change=ENV={path}", f"--change=ENV=PIP_CERT={CERTIFICATES}"]
        check(*podman, "import", *changes, root, BASE)
        root.unlink()
    trusted = f"--volume={CERTIFICATES}:{CERTIFICATES}:ro"
    options = [f"--from={BASE}", "--pull=never", "--layers", trusted, *SANDBOX]
    check(*podman, "build", *options, f"--tag={IMAGE}", ROOT)
    return IMAGE


def test_the_image_forecasts_by_its_mounted_settings_and_stops_cleanly(
    podman, image, scene, tmp_path
):
    settings = tmp_path / "growcast.toml"
    rule = '[[rules]]\nmatch = "*/a"\nhorizon = 3\n'
    settings.write_text((DEPLOY / "kubernetes/base/growcast.toml").read_text() + rule)
    settings.chmod(0o644)
    options = [
        f"--volume={settings}:/etc/growcast/growcast.toml:ro",
        "--env=GROWCAST_CONFIG=/etc/growcast/growcast.toml",
        "--env=NUMBA_DEBUG_CACHE=1",
    ]
    flags = as_flags(scene.settings | {"http_host": "127.0.0.1", "http_port": free_port()})
    scene.create()
    scene.send(rows := observations("ab", 300))
    run = [*podman, "run", "--detach", "--pull=never", *SANDBOX, *CONFINED, *options]
    container = check(*run, image, "run", *flags).strip()
    scene.callback(check, *podman, "rm", "--force", container)

    def log():
        return check(*podman, "logs", container)

    wait_for(lambda: scene.partitions(scene.output), 240, log)
    found = by_series(scene.forecasts(len(rows), timeout=240))
    assert check(*podman, "exec", container, "id", "-u") == "10001\n"
    check(*podman, "stop", "--time=45", container)
    assert check(*podman, "inspect", "--format={{.State.ExitCode}}", container) == "0\n"

    # The image's kernels are compiled for another CPU than the tests' own.
    assert found == backtest(rows, scene.input, config=settings)
    assert len(found[f"{scene.input}/a"][-1]["forecast"]) == 3
    assert scene.stored("a").value()
    assert "[cache] data loaded" in log()
    assert "[cache] data saved" not in log()
