import json
import re

from growcast import Forecaster
from tests.model.default.leads.test_limit import disk
from tests.support.workers import growcast


def test_records_and_summary_look_ahead_as_the_library_does(tmp_path):
    values, times = (column.tolist() for column in disk(3_600_000, 12, 3))
    rows = "".join(f"{time},{value!r}\n" for time, value in zip(times, values, strict=True))
    (tmp_path / "disk.csv").write_text(f"timestamp,value\n{rows}")
    settings = {"lead_times": "1d,4h", "limit": 90, "horizon": 2}
    result = growcast("backtest", tmp_path / "disk.csv", output="-", **settings)

    forecaster = Forecaster(**settings)
    assert (forecaster.ahead(), forecaster.reaches_limit) == ([], None)
    for line, time, value in zip(result.stdout.splitlines(), times, values, strict=True):
        record = json.loads(line)
        forecaster.learn(value, time)
        assert record["ahead"] == [point._asdict() for point in forecaster.ahead()]
        assert record["reaches_limit"] == forecaster.reaches_limit
    assert [(p["lead"], p["timestamp"] - time) for p in record["ahead"]] == [
        (86_400, 86_400_000),
        (14_400, 14_400_000),
    ]
    assert re.findall(r"disk +(1d|4h|step \d) ", result.stderr) == ["1d", "4h", "step 1", "step 2"]
    assert "1 of 1 series are forecast to reach their limit" in result.stderr

    saved = forecaster.to_bytes()
    assert Forecaster.from_bytes(saved).ahead() == forecaster.ahead()
    changed = Forecaster.from_bytes(saved, lead_times="2h", limit=None)
    assert changed.learn(values[-1]).step == len(values) + 1
    assert ([point.lead for point in changed.ahead()], changed.reaches_limit) == ([7200], None)
