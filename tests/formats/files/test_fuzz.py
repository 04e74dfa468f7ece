"""A damaged file gives usable rows or a GrowcastError, and never anything else."""

import math
import random

import pytest

from growcast.errors import GrowcastError
from tests.formats.payloads.test_fuzz import mutate

SEEDS = [
    b"timestamp,value\n2024-01-01T00:00:00Z,1.5\n2024-01-02T00:00:00Z,2\n",
    b'sep=;\nTitle\nDatum;Zeit;Ort;Wert\n13.01.2024;10:00;"a";1.234,5\n14.01.2024;11:00;b;2 kB\n',
    b"t\ta\tb\n1700000060.5\t1\t\n1700000000\t.\t3%\n",
    b"year,quarter,x\n1959,1,2\n1959,2,3\n",
    b"date v\n45366.5 1\n45367 2\n",
    b'"Mar 15, 2024 2:30 PM EST",1\n"3/4/24 1:00 +01",2\n',
    b'{"key":"a","timestamp":1700000000000,"value":1}\n{"timestamp":"2024-01-01","value":2}\n',
    b'[\n{"ts":1700000000,"m":{"id":1,"x":1.5}},\n{"ts":1700000060,"m":{"id":1,"x":2}}\n]',
    b"# Start date: 20240101\nNth day,hour,x\n0000,1,2K a/s\n0000,2,3 a/s\n",
    b"Price,a,b\nTicker,x,x\nDate,,\n2024-01-01,1,2\n2024-01-02,1,2\n",
    b"year,week,x\n2024,52,1\n2025,1,2\n",
    b'{"r":[{"metric":{"a":"b"},"values":[[1700000000,"1"]]},{"t":[1700000000],"v":[1]}]}',
    b'{"columns":["a"],"index":[1700000000,1700000060],"data":[[1],[2]]}',
    b'{"a":{"1700000000":1,"1700000060":2},"b":{"1700000000":1}}',
    b"1\n2.5\n",
]


def check(read, content, **options):
    try:
        found = read(content, **options)
    except GrowcastError as error:
        assert str(error).encode()
        return
    for key, _, value in (item for item in found if isinstance(item, tuple)):
        assert key.encode()
        assert math.isfinite(value)


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damaged_files(read, seed):
    rng = random.Random(seed)
    for _ in range(150):
        check(read, mutate(SEEDS[seed], rng), timezone=rng.choice(["UTC", "Asia/Tokyo"]))
