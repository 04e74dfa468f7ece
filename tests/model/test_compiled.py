import os
import subprocess
import sys

import pytest

HEADER = "from growcast.model.compiled import compiled\n"
CALLEE = HEADER + "@compiled\ndef number():\n    return {}\n"
CALLER = HEADER + "from toy.callee import number\n@compiled\ndef call():\n    return number()\n"
REPORT = "from toy.caller import call; print(call(), len(call.stats.cache_hits))"


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/caller.py").write_text(CALLER)
    (tmp_path / "toy/callee.py").write_text(CALLEE.format(1))
    return tmp_path


def call(directory, report=REPORT, **variables):
    """The toy's answer, and whether it came from the cache."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", report], cwd=directory, env=environment
    )
    return tuple(map(int, output.split()))


def test_the_cache_is_used_until_a_callee_in_another_file_changes(toy):
    assert call(toy) == (1, 0)
    assert call(toy) == (1, 1)
    (toy / "toy/callee.py").write_text(CALLEE.format(2))
    assert call(toy) == (2, 0)


def test_cached_code_runs_without_loading_the_compiler(toy):
    call(toy)
    report = REPORT + "; import sys; print(int('numba.np.linalg' in sys.modules))"
    assert call(toy, report) == (1, 1, 0)


@pytest.mark.parametrize("variable", ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"])
def test_with_nowhere_to_write_it_compiles(toy, variable):
    blocked = toy / "toy/__pycache__"
    blocked.write_text("a file in the directory's way, which stops even root")
    assert call(toy, **{variable: str(blocked / "cache")}) == (1, 0)
