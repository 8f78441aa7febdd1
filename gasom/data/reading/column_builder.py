"""Collecting a column of text block by block, with each repeated cell stored once."""

import numpy as np
import pyarrow as pa

MOST_DISTINCT = 1 << 17  # cells; each block hashes the dictionary again


class ColumnBuilder:
    """A long table repeats its names and times, so dictionaries take a fraction of its text.

    The column is dictionary-encoded unless it has too many different cells. It grows in
    bytearrays, because joining Arrow's chunks at the end would hold it twice.
    """

    def __init__(self) -> None:
        self._dictionary: pa.Array | None = pa.array([], pa.string())
        self._indices = bytearray()  # int32 positions in the dictionary
        self._offsets, self._text = bytearray(4), bytearray()  # Arrow's layout of plain strings

    def append(self, cells: pa.Array) -> None:
        if self._dictionary is None:
            self._append_text(cells)
            return
        known = pa.DictionaryArray.from_arrays(pa.array([], pa.int32()), self._dictionary)
        both = pa.chunked_array([known, cells.dictionary_encode()]).unify_dictionaries()
        self._dictionary = both.chunk(1).dictionary  # the known cells keep their positions
        self._indices += both.chunk(1).indices.to_numpy().tobytes()
        if len(self._dictionary) > MOST_DISTINCT:
            indices = np.frombuffer(self._indices, np.int32)
            for at in range(0, len(indices), MOST_DISTINCT):
                self._append_text(self._dictionary.take(indices[at : at + MOST_DISTINCT]))
            self._dictionary, self._indices = None, bytearray()

    def finish(self) -> pa.ChunkedArray:
        if self._dictionary is None:
            buffers = map(pa.py_buffer, (self._offsets, self._text))
            cells = pa.StringArray.from_buffers(len(self._offsets) // 4 - 1, *buffers)
        else:
            indices = np.frombuffer(self._indices, np.int32)
            cells = pa.DictionaryArray.from_arrays(indices, self._dictionary)
        return pa.chunked_array([cells])

    def _append_text(self, cells: pa.Array) -> None:
        _, offsets, text = cells.buffers()
        bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
        self._offsets += (bounds[1:] + np.int32(len(self._text) - bounds[0])).tobytes()
        self._text += text[bounds[0] : bounds[-1]].to_pybytes()
