"""From text in any usual encoding to UTF-8, a block at a time, so no large file is held whole."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from gasom.data.reading import unpack
from gasom.errors import InputError

_HEAD_BYTES = 4096
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp932", "gb18030", "cp949", "cp1251", "cp1253", "cp1252"]


def to_utf8(data: bytes) -> bytes:
    return b"".join(utf8_blocks(data))


def utf8_blocks(content: unpack.Content) -> Iterator[bytes]:
    """The text as UTF-8, in blocks of whole lines."""
    blocks = unpack.in_blocks(content)
    first = next(blocks, b"")
    head = first[:_HEAD_BYTES]
    if wide := _wide_encoding(head):
        texts = codecs.iterdecode(chain([first], blocks), wide, "replace")
        yield from _whole_lines(text.encode() for text in texts)
        return
    if len(re.findall(rb"[\x00-\x08]", head)) > len(head) / 100:
        raise InputError("This is not a text, Excel or Parquet file. Save the load as CSV.")
    encoding = None  # the first block that is not ASCII decides it
    for block in _whole_lines(chain([first.removeprefix(codecs.BOM_UTF8)], blocks)):
        if block.isascii():
            yield block
        else:
            encoding = encoding or _encoding(block, head)
            yield block.decode(encoding, "replace").encode()


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The blocks, each cut after its last line. JSON may be one line, and is cut at a comma."""
    held = next(blocks, b"")
    for block in blocks:
        cut = held.rfind(b"\n") + 1 or held.rfind(b"\r") + 1 or held.rfind(b",") + 1 or len(held)
        yield held[:cut]
        held = held[cut:] + block
    yield held


def _wide_encoding(head: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if not encoding and len(head) / 4 < head.count(0) <= len(head) / 2:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _encoding(block: bytes, head: bytes) -> str:
    try:
        block.decode()
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can only garble words."""
    if not re.search(rb"[\x80-\xff]{3}", head):  # accents come singly, other scripts in runs
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in head.splitlines() if not line.isascii())
    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
