"""The releases, from the repository's history."""

import functools
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

COMMITS = {1: "e7d06b9", 2: "5a3745e"}
"""By the version of the snapshots that each writes."""


@functools.cache
def released_environment(version):
    """Variables with which `growcast` is that release, or None in a clone without its commit."""
    commit = COMMITS[version]
    folder = Path(sys.prefix) / f"growcast-{commit}"  # Kept, with the kernel that it compiles.
    if not folder.exists():
        command = ["git", "-C", Path(__file__).parents[2], "archive", commit, "worker"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return None
        unpacked = tempfile.mkdtemp(dir=sys.prefix)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked)
        Path(unpacked).rename(folder)
    return {"PYTHONPATH": str(folder / "worker")}
