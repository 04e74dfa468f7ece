"""The last release, from the repository's history."""

import functools
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

COMMIT = "e7d06b9"


@functools.cache
def released_environment():
    """Variables with which `growcast` is that release, or None in a clone without its commit."""
    folder = Path(sys.prefix) / f"growcast-{COMMIT}"  # Kept, with the kernel that it compiles.
    if not folder.exists():
        command = ["git", "-C", Path(__file__).parents[2], "archive", COMMIT, "worker"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return None
        unpacked = tempfile.mkdtemp(dir=sys.prefix)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked)
        Path(unpacked).rename(folder)
    return {"PYTHONPATH": str(folder / "worker")}
