"""A file's items, kept on disk so that they are parsed once and can be read in any order."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from growcast.errors import GrowcastError
from growcast.formats.observation import Item

Numbered = tuple[int, Item]
"""An item, and the line that it came from."""
Block = tuple[int, int]
"""Where some items lie in a spool: their offset and size."""

_BLOCK_ITEMS = 256
_BYTES_IN_MEMORY = 8 * 2**20


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._size = 0

    def close(self) -> None:
        self._file.close()

    def write(self, rows: Iterable[Numbered]) -> list[Block]:
        blocks, left = [], iter(rows)
        while some := list(islice(left, _BLOCK_ITEMS)):
            data = pickle.dumps(some, pickle.HIGHEST_PROTOCOL)
            try:
                self._file.seek(self._size)
                self._file.write(data)
            except OSError as error:
                raise GrowcastError(
                    f"Cannot write a temporary file: {error.strerror}. Set TMPDIR to a folder "
                    "with room."
                ) from None
            blocks.append((self._size, len(data)))
            self._size += len(data)
        return blocks

    def read(self, blocks: Sequence[Block], backwards: bool = False) -> Iterator[Numbered]:
        for offset, size in reversed(blocks) if backwards else blocks:
            self._file.seek(offset)
            rows = pickle.loads(self._file.read(size))
            yield from reversed(rows) if backwards else rows
