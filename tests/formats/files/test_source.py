import gzip
import io
import os
import threading
import tracemalloc

import pytest

from growcast.errors import GrowcastError
from growcast.formats.files import reader, source
from growcast.formats.files.options import FileOptions
from growcast.formats.payloads.options import PayloadOptions

TEXT = "date,Température €\n2024-01-13,1.5\n2024-01-14,2\n"
CLEAN = [("Température €", "2024-01-13", 1.5), ("Température €", "2024-01-14", 2)]


def opened(path):
    return reader.open_table(str(path), FileOptions(), PayloadOptions())


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_line_ends_and_gzip(read, encoding, newline, pack):
    assert read(pack(TEXT.replace("\n", newline).encode(encoding))) == CLEAN


def test_another_code_page_must_be_named(read):
    content = "date,Температура\n2024-01-13,1\n".encode("cp1251")
    with pytest.raises(GrowcastError, match=r"Line 1 .* --encoding"):
        read(content)
    assert read(content, encoding="cp1251") == [("Температура", "2024-01-13", 1)]


def test_a_damaged_byte_in_utf8_does_not_start_a_series(read):
    content = "key,value\né,1\né,2\n".encode() + b"\xc3,3\n"
    assert read(content)[2] == "invalid_utf8"


@pytest.mark.parametrize("name", ["cpu.csv", "cpu.csv.gz", "cpu"])
def test_the_stem_names_a_lone_value(read, name):
    assert read("date,value\n2024-01-13,1", name) == [("cpu", "2024-01-13", 1)]


def test_standard_input_can_be_read_twice(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1\n2\n"))))
    with opened("-") as table:
        assert [(item.key, item.value) for _, item in table.rows()] == [("stdin", 1), ("stdin", 2)]
        assert all(
            first == second for first, second in zip(table.rows(), table.rows(), strict=True)
        )


def test_a_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[TEXT.encode()], daemon=True).start()
    with opened(pipe) as table:
        assert [item.value for _, item in table.rows()] == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "is empty"),
        (b"\n \n", {}, "is empty"),
        (b"time,value\n", {}, "no rows"),
        (b"PK\x03\x04rest", {}, "Excel"),
        (b"\x01\0\0\x02" * 50, {}, "not a text file"),
        (gzip.compress(TEXT.encode())[:-12], {}, "damaged gzip"),
        (TEXT, {"encoding": "klingon"}, "--encoding"),
        (TEXT, {"encoding": "utf-16"}, "--encoding"),
        (TEXT, {"timezone": "Mars/Olympus"}, "--timezone"),
        (TEXT, {"delimiter": "ab"}, "--delimiter"),
        (TEXT, {"decimal": ";"}, "--decimal"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_and_wrong_flags(read, content, options, message):
    with pytest.raises(GrowcastError, match=message):
        read(content, **options)


@pytest.mark.parametrize(("name", "message"), [("absent", "No such file"), ("", "directory")])
def test_paths_that_are_not_files(tmp_path, name, message):
    with pytest.raises(GrowcastError, match=message), opened(tmp_path / name):
        pass


@pytest.mark.parametrize("row", ["{},1", '{{"timestamp": "{}", "value": 1}}'])
def test_a_line_over_the_limit_costs_only_itself(read, monkeypatch, row):
    monkeypatch.setattr(source, "MAX_LINE", 1000)
    monkeypatch.setattr(source, "MAX_JSON", 1000)
    lines = [row.format("2024-01-13"), "x" * 5000, row.format("2024-01-14")]
    assert read("\n".join(lines), lines=True) == [
        (1, ("data", "2024-01-13", 1)),
        (3, ("data", "2024-01-14", 1)),
        (2, "too_large"),
    ]
    with pytest.raises(GrowcastError, match=r"Line 1 .* over the limit of 1,000 characters"):
        read(lines[1])


def long_file(folder, times):
    path = folder / "long.csv"
    path.write_text("time,value\n" + "".join(f"{1_700_000_000 + at},1\n" for at in times))
    return path


@pytest.mark.parametrize("times", [range(20_000), range(20_000, 0, -1)])
def test_progress_rises_to_one(tmp_path, times):
    with opened(long_file(tmp_path, times)) as table:
        assert table.progress() == 0
        shares = [table.progress() for _ in table.rows()]
        assert table.progress() == 1
    assert shares == sorted(shares)
    assert shares[10_000] == pytest.approx(0.5, abs=0.1)


def test_a_file_in_time_order_is_not_held_in_memory(tmp_path):
    path = long_file(tmp_path, range(50_000))
    with opened(path) as table:
        tracemalloc.start()
        count = sum(1 for _ in table.rows())
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert count == 50_000
    assert peak < path.stat().st_size / 4


@pytest.mark.parametrize("head", ["time,value\n", "\n", "# exported today\ntime;value\n"])
def test_the_limit_is_named_when_it_leaves_no_row(read, monkeypatch, head):
    monkeypatch.setattr(source, "MAX_LINE", 1000)
    number = head.count("\n") + 1
    with pytest.raises(GrowcastError, match=rf"Line {number} .* over the limit of 1,000"):
        read(f"{head}2024-01-13,{'1' * 5000}\n")
