"""Keeps a long list as pickled blocks of bytes, to save memory.

As Python objects, the cells of a table take ten times the room. The readers keep the rows and
columns of an upload in this form, and `service.tables` what it repeats in the reply.
"""

import pickle
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

_BLOCK = 2048


class Packed(Sequence[Any]):
    """A sequence that can only grow, and is fastest when read in order.

    Only the last block that was read is kept unpacked. A slice must have a step of 1.
    """

    def __init__(
        self, items: Iterable[Any] = (), block: int = _BLOCK, squeeze: bool = False
    ) -> None:
        """`block` is the number of items in a block.

        `squeeze` compresses the blocks, which suits text that repeats itself, such as messages.
        """
        self._block = block
        self._level = int(squeeze)
        self._blocks: list[bytes] = []
        self._rest: list[Any] = []
        self._last_read: tuple[int, list[Any]] = (-1, [])
        self.extend(items)

    def extend(self, items: Iterable[Any]) -> None:
        items = iter(items)
        while True:
            self._rest += islice(items, self._block - len(self._rest))
            if len(self._rest) < self._block:
                return
            self._blocks.append(zlib.compress(pickle.dumps(self._rest), self._level))
            self._rest = []

    def _unpacked(self, number: int) -> list[Any]:
        """The items of a block. The number after the last gives the items not yet packed."""
        if number == len(self._blocks):
            return self._rest
        if self._last_read[0] != number:
            self._last_read = (number, pickle.loads(zlib.decompress(self._blocks[number])))
        return self._last_read[1]

    def __len__(self) -> int:
        return len(self._blocks) * self._block + len(self._rest)

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(map(self._unpacked, range(len(self._blocks) + 1)))

    def __getitem__(self, index: int | slice) -> Any:
        rows = range(len(self))[index]
        if isinstance(rows, int):
            return self._unpacked(rows // self._block)[rows % self._block]
        first, skipped = divmod(rows.start, self._block)
        blocks = map(self._unpacked, range(first, len(self._blocks) + 1))
        return list(islice(chain.from_iterable(blocks), skipped, skipped + len(rows)))
