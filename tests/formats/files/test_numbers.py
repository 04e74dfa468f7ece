import pytest
from hypothesis import given
from hypothesis import strategies as st

from growcast.errors import GrowcastError
from growcast.formats.checks import Refusal
from growcast.formats.files.grid import SAMPLE_ROWS
from growcast.formats.files.numbers import NumberColumn


def table(cells, delimiter):
    rows = (f'2024-01-{day}{delimiter}"{cell}"\n' for day, cell in enumerate(cells, 13))
    return f"time{delimiter}value\n" + "".join(rows)


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ["1,234.5", "12,34,567"], [1234.5, 1234567]),
        (",", ["1,234", "987"], [1234, 987]),
        (",", ["1,234", "1,5"], [1.234, 1.5]),
        (";", ["1.234,5", "1.234"], [1234.5, 1234]),
        (";", ["1,234", "2"], [1.234, 2]),
        (";", ["1.234", "2.345"], [1.234, 2.345]),
        (";", ["1 234,5", "1\u202f234", "1'234"], [1234.5, 1234, 1234]),
        (";", ["1,5E-3", "\u22122"], [0.0015, -2]),
        (",", ["$1,200.50", "-$3", "($4.00)", "5-"], [1200.5, -3, -4, -5]),
        (";", ["1,5 €", "2 €"], [1.5, 2]),
        (",", ["21.5 °C", "-3 °C"], [21.5, -3]),
        (",", ["950", "1.2 K", "2 Mil"], [950, 1200, 2e6]),
        (",", ["972 req/s", "1.01K req/s", "1.1M req/s"], [972, 1010, 1.1e6]),
        (",", ["1.01K ops/s", "2.3 K ops/s"], [1010, 2300]),
        (",", ["$950", "$1.2K", "$3B"], [950, 1200, 3e9]),
        (",", ["1.2K", "3.4K"], [1200, 3400]),
        (",", ["293 K", "294 K"], [293, 294]),
        (",", ["1.2 kp/s", "950 p/s", "1.3 kp/s"], [1200, 950, 1300]),
        (",", ["950 mV", "1.2 V"], [950, 1200]),
        (",", ["512B", "1.5KB", "2 MiB"], [512, 1500, 2 * 2**20]),
        (",", ["800 Mbps", "1.2 Gbps"], [800, 1200]),
        (",", ["6 days", "1.5 weeks"], [6, 10.5]),
        (",", ["\uff11\uff0e\uff15"], [1.5]),
    ],
)
def test_spellings(read, delimiter, cells, values):
    assert [value for _, _, value in read(table(cells, delimiter))] == values


@pytest.mark.parametrize(
    ("delimiter", "cell", "as_point", "as_comma"),
    [(";", "1.234", 1.234, 1234), ("\t", "1,234", 1234, 1.234)],
)
def test_an_ambiguous_mark_names_the_flag(read, delimiter, cell, as_point, as_comma):
    content = table([cell, "987"], delimiter)
    with pytest.raises(GrowcastError, match=f"'{cell}' is ambiguous.*--decimal"):
        read(content)
    assert [read(content, decimal=mark)[0][2] for mark in ".,"] == [as_point, as_comma]


@pytest.mark.parametrize("cell", ["", " ", ".", "NA", "n/a", "NaN", "null", "-", "#N/A"])
def test_missing(cell):
    assert NumberColumn([], ".").read(cell) is None


@pytest.mark.parametrize("cell", ["1,5", "1_000", "1.2.3", "5xx", "3 ms", "true", "1 2", "#DIV/0!"])
def test_nothing_is_half_read(cell):
    with pytest.raises(Refusal):
        NumberColumn(["1"], ".").read(cell)


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_round_trip(number, marks):
    text = f"{number:,.2f}".translate(str.maketrans(",.", marks))
    assert NumberColumn([], marks[1]).read(text) == float(f"{number:.2f}")


@pytest.mark.parametrize("before", ["", "0"])
@pytest.mark.parametrize("count", [5, SAMPLE_ROWS + 1])
def test_gaps_and_bare_zeros_say_nothing_of_the_unit(read, before, count):
    cells = [before] * count + ["950 ms", "1.5 s", "2 °C"]
    content = "time,a,b\n" + "".join(f"{1_700_000_000 + n},1,{c}\n" for n, c in enumerate(cells))
    *found, last = read(content)[2 * count + 1 :: 2]
    assert ([value for _, _, value in found], last) == ([950, 1500], "invalid_value")
