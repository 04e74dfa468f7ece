"""Fill the cache of compiled code, so that no test waits for a compilation."""

from tests.support.workers import growcast

ROWS = "timestamp,value,plan\n2025-01-01,1,2\n2025-01-02,3,1\n"
MODELS = [
    {"horizon": 2, "lead_times": "1d", "own_experts": "plan"},
    {"preset": "paper", "alpha": 0.1, "eta": 1},
]


def compile_kernels():
    """One at a time, since the kernels have cached functions in common."""
    from growcast.formats.json_template import Template

    for settings in MODELS:
        done = growcast("backtest", "-", stdin=ROWS, **settings)
        assert done.returncode == 0, done.stderr
    Template(rows=1).fill(None)
