"""The lines of a file, a pipe or standard input, gzipped or not, in whatever encoding."""

import codecs
import gzip
import io
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Literal

from growcast.errors import GrowcastError
from growcast.formats.checks import is_utf8
from growcast.formats.observation import Rejection

FileKind = Literal["text", "parquet", "workbook"]

MAX_LINE = 16 * 2**20
MAX_JSON = 64 * 2**20
"""In characters. A JSON document is parsed whole, whether it is on one line or on many."""
_HEAD_BYTES = 2**20
_HEADER_LINES = 3
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{4}")  # Western words have a few accents, not runs of them
_KINDS: dict[bytes, FileKind] = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
}
_NOT_TEXT = {
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}


class Source:
    """A file that can be read any number of times."""

    def __init__(self, path: Path, name: str, stem: str, encoding: str | None) -> None:
        self.name = name
        self.stem = stem
        self._path = path
        self._latest: IO[bytes] | None = None
        with self.open_bytes() as stream:
            head = stream.read(_HEAD_BYTES)
        self._size = path.stat().st_size
        self.kind = next((kind for mark, kind in _KINDS.items() if head.startswith(mark)), "text")
        self._overlong: set[int] = set()
        if self.kind != "text":
            return
        self._encoding = _known(encoding) if encoding else self._detect(head)
        is_json = head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith((b"{", b"["))
        self._longest = MAX_JSON if is_json else MAX_LINE
        self._may_be_cp1252 = (
            not encoding and self._encoding == "utf-8" and self._suits_cp1252(head)
        )

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered from 1. Bytes that cannot be decoded come as lone surrogates.

        A line over the limit is left out, and kept for `overlong_lines`.
        """
        longest = self._longest
        errors = "replace" if self._encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
        with self.open_bytes() as stream, io.TextIOWrapper(stream, self._encoding, errors) as text:
            for number, line in enumerate(iter(partial(text.readline, longest + 1), ""), 1):
                if len(line) > longest and not line.endswith("\n"):
                    self._pass_over(number, text)
                    continue
                if not line.isascii():
                    line = line.lstrip("\ufeff")
                    if self._may_be_cp1252 and not is_utf8(line):
                        line = line.encode(errors=errors).decode("cp1252", errors)
                yield number, line.rstrip("\n\x1a")

    def overlong_lines(self) -> Iterator[tuple[int, Rejection]]:
        for number in sorted(self._overlong):
            yield number, Rejection("too_large", f"The line is {self._over_the_limit}.")

    def nothing_to_read(self, fault: str) -> GrowcastError:
        """The error for a file with no usable rows. It names the limit if that left some out."""
        if self._overlong:
            return GrowcastError(f"{self._too_long(min(self._overlong))} Without it: {fault}")
        return GrowcastError(fault)

    def _too_long(self, number: int) -> GrowcastError:
        return GrowcastError(f"Line {number} of {self.name} is {self._over_the_limit}.")

    @property
    def _over_the_limit(self) -> str:
        return f"over the limit of {self._longest:,} characters"

    def _pass_over(self, number: int, text: IO[str]) -> None:
        if number == 1:
            raise self._too_long(number)
        self._overlong.add(number)
        while (rest := text.readline(_HEAD_BYTES)) and not rest.endswith("\n"):
            pass

    def progress(self) -> float:
        """The share that a pass under way has read."""
        if self._latest is None or self._latest.closed:
            return 0.0
        return min(1.0, self._latest.tell() / max(1, self._size))

    @contextmanager
    def open_bytes(self) -> Iterator[gzip.GzipFile | io.BufferedReader]:
        try:
            with self._path.open("rb") as raw:
                self._latest = raw
                yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise GrowcastError(f"{self.name} is a damaged gzip file: {error}.") from None
        except UnicodeError as error:
            raise GrowcastError(f"Cannot decode {self.name}: {error}. Check --encoding.") from None
        except OSError as error:
            raise GrowcastError(f"Cannot read {self.name}: {error.strerror or error}.") from None

    def _detect(self, head: bytes) -> str:
        for mark, encoding in _MARKS.items():
            if head.startswith(mark):
                return encoding
        for magic, kind in _NOT_TEXT.items():
            if head.startswith(magic):
                raise GrowcastError(f"{self.name} is {kind}. Save it as CSV, plain or gzipped.")
        start = head.rstrip(b"\0")[:1000]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) > 0 and max(even, odd) < 10 * min(even, odd):
            raise GrowcastError(f"{self.name} is not a text file. If it is, give its --encoding.")
        if max(even, odd) > len(start) / 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        return "utf-8"

    def _suits_cp1252(self, head: bytes) -> bool:
        """Whether lines that are not UTF-8 are taken for cp1252, rather than for damaged."""
        lines = enumerate(head.decode(errors="surrogateescape").splitlines(), 1)
        unusual = {number: line for number, line in lines if not line.isascii()}
        broken = [number for number, line in unusual.items() if not is_utf8(line)]
        is_json = head.lstrip().startswith(b"{")  # which is meant to be UTF-8
        if len(broken) < len(unusual) / 2 or (is_json and len(broken) < 2):
            return False
        foreign = [number for number in broken if _OTHER_SCRIPT.search(unusual[number])]
        if len(foreign) > 1 or (foreign and foreign[0] <= _HEADER_LINES):
            raise GrowcastError(
                f"Line {foreign[0]} of {self.name} is neither UTF-8 nor Western European text. "
                "Give its --encoding, such as cp1251, gbk or cp932."
            )
        return True


@contextmanager
def open_source(path: str, encoding: str | None) -> Iterator[Source]:
    """`-` is standard input. What can be read only once is first copied to a temporary file."""
    file = Path(path)
    name = "standard input" if path == "-" else path
    stem = "stdin" if path == "-" or path.startswith(("/dev/stdin", "/dev/fd/")) else _stem(file)
    with ExitStack() as stack:
        try:
            if path == "-" or not file.is_file():
                pipe = sys.stdin.buffer if path == "-" else stack.enter_context(file.open("rb"))
                file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
                with file.open("wb") as copy:
                    shutil.copyfileobj(pipe, copy)
        except OSError as error:
            raise GrowcastError(f"Cannot read {name}: {error.strerror}.") from None
        yield Source(file, name, stem, encoding)


def _stem(file: Path) -> str:
    stem = Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem
    return stem.encode(errors="replace").decode()


def _known(encoding: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except LookupError:
        raise GrowcastError(f"--encoding {encoding!r} is unknown. Try utf-8 or cp1252.") from None
    return codecs.lookup(encoding).name
