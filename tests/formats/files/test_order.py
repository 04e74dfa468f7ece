import random
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.formats.files import order, spool
from growcast.formats.files.options import FileOptions
from growcast.formats.files.reader import open_table
from growcast.formats.payloads.options import PayloadOptions


def table(rows):
    return "key,date,value\n" + "".join(f"{key},2024-01-{day:02},{day}\n" for key, day in rows)


def days(found, wanted="a"):
    return [value for key, _, value in found if key == wanted]


def test_repeated_and_stray_times_stay_where_they_are(read):
    listed = [1, 2, 3, 3, 4, 2, 5, 6]
    assert days(read(table(("a", day) for day in listed))) == listed
    assert days(read(table(("a", day) for day in reversed(listed)))) == listed


def test_a_wide_newest_first_file_keeps_its_line_numbers(read):
    assert read("date,a,b\n2024-01-14,3,4\n2024-01-13,1,\n", lines=True) == [
        (3, ("a", "2024-01-13", 1)),
        (3, "missing_value"),
        (2, ("a", "2024-01-14", 3)),
        (2, ("b", "2024-01-14", 4)),
    ]


@settings(max_examples=40)
@given(st.permutations("aaaabbbbcccc"), st.sets(st.sampled_from("abc")))
def test_each_series_of_a_long_file_comes_oldest_first(read, keys, backwards):
    left = {key: [4, 3, 2, 1] if key in backwards else [1, 2, 3, 4] for key in "abc"}
    found = read(table((key, left[key].pop(0)) for key in keys))
    assert [days(found, key) for key in "abc"] == [[1, 2, 3, 4]] * 3


@pytest.mark.parametrize("arrange", ["shuffled", "later half first"])
def test_a_file_in_no_order_is_sorted_in_bounded_memory(tmp_path, monkeypatch, arrange):
    monkeypatch.setattr(order, "RUN_ITEMS", 2000)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1)
    steps = [*range(10_000, 20_000), *range(10_000)]
    if arrange == "shuffled":
        random.Random(1).shuffle(steps)
    path = tmp_path / "long.csv"
    path.write_text("x,load\n" + "".join(f"{1_700_000_000 + at},{at}\n" for at in steps))

    def once_the_columns_are_known(contents):
        for count, row in enumerate(contents.rows()):
            if not count:
                tracemalloc.start()
            yield row

    with open_table(
        str(path), FileOptions(), PayloadOptions(), once_the_columns_are_known
    ) as opened:
        in_place = sum(item.value == at for at, (_, item) in enumerate(opened.rows()))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert in_place == len(steps)
    assert peak < 75 * len(steps)  # An item takes over 200 bytes.


def test_sorting_keeps_both_passes_through_the_repeated_hour(read):
    clocks = ["02:30", "03:00", "02:00", "01:30", "02:30", "03:30", "02:00", "01:00", "04:00"]
    content = "time,value\n" + "".join(f"2024-10-27 {clock},1\n" for clock in clocks)
    times = [time for _, time, _ in read(content, timezone="Europe/Berlin")]
    assert times == sorted(set(times))
    assert len(times) == len(clocks)


def test_a_clock_that_is_put_right_is_not_sorted_in(read):
    minutes = [*range(10), *range(100, 110), *range(20, 120)]
    rows = "".join(f"{1_700_000_000 + 60 * minute},{at}\n" for at, minute in enumerate(minutes))
    assert [value for *_, value in read("time,value\n" + rows)] == list(range(len(minutes)))
