"""The bytes of a file as lines of text, with word of any encoding that had to be guessed."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

from somlens._utils.checks import warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = "[\0-\x08\x0e-\x1a]"
_SAMPLE = 2**16  # bytes enough to tell an encoding, or a binary file
_BLOCK = 2**18  # bytes at a time, few enough to stay in the processor's cache


class Text:
    """A file's lines, as often as they are wanted. Plain UTF-8 stays on the disk."""

    def __init__(self, file: BinaryIO, encoding: str | None = None) -> None:
        file.seek(0)
        self._file, self._start = file, 3 if file.read(3) == codecs.BOM_UTF8 else 0
        if encoding not in (None, "utf-8") or not self._is_plain():
            file.seek(0)
            text = "\n".join(text_lines(file.read(), encoding))
            self._file, self._start = io.BytesIO(text.encode(errors="replace")), 0

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks():
            yield from block[:-1].decode().split("\n")

    def stream(self, line: int = 1) -> BinaryIO:
        """Return the text in UTF-8, from the start of this line."""
        self._file.seek(self._start)
        for _ in range(line - 1):
            self._file.readline()
        return self._file

    def blocks(self, line: int = 1) -> Iterator[bytes]:
        """Yield many whole lines at a time in UTF-8, each ended by a line feed alone."""
        file = self.stream(line)
        while block := file.read(_BLOCK) + file.readline():
            end = file.tell()
            block = block.replace(b"\r\n", b"\n") if b"\r" in block else block
            yield block if block.endswith(b"\n") else block + b"\n"
            file.seek(end)

    def _is_plain(self) -> bool:
        """Tell whether the file is UTF-8 that `text_lines` would leave as it is."""
        start = self.stream().read(2**12)
        if start.startswith((b"```", codecs.BOM_UTF8)) or re.search(_CONTROL.encode(), start):
            return False
        try:
            return all(
                (block.isascii() or block.decode())
                and not any(byte in block for byte in b"\0\r\x1a")
                for block in self.blocks()
            )
        except UnicodeDecodeError:
            return False


def text_lines(content: bytes, encoding: str | None = None) -> list[str]:
    """Decode a file and split it at any kind of line end."""
    text = _decode(content, encoding).lstrip("\ufeff").rstrip("\x1a\0")
    head = text[:_SAMPLE]
    # Random bytes are 9% control characters, and text has next to none.
    if len(re.findall(_CONTROL, head)) > max(2, len(head) // 50):
        raise ValueError("It is not text, nor a binary format that somlens reads.")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    # Text copied from a chat or a README brings its code fence along.
    if lines[0].startswith("```"):
        return ["" if line.startswith("```") else line for line in lines]
    return lines


def _decode(content: bytes, encoding: str | None) -> str:
    if encoding := encoding or _marked_encoding(content):
        try:
            return content.decode(encoding)
        except LookupError:
            raise ValueError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
        except UnicodeDecodeError as error:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                f"The text on line {line} is not {encoding}. Either the file is damaged, or it "
                "needs another encoding=."
            ) from None
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        return content.decode("latin-1") if b"\0\0" in content else _guess(content, error.start)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by the zero byte of each Latin letter.
    even, odd = content[0:400:2], content[1:400:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def _guess(content: bytes, first_stray: int) -> str:
    """Read text that is not UTF-8 in its likeliest code page, and say so."""
    start = content.rfind(b"\n", 0, first_stray) + 1
    sample = content[start : start + _SAMPLE].rsplit(b"\n", 1)[0]
    # Western text has its accented letters among plain ones; other scripts come in runs.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    text = content.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    # It is UTF-8 all the same if at least half of its other letters are valid in that.
    is_utf8 = len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays
    encoding = "cp1252"
    if not is_utf8 and sum(run for run in runs if run > 2) > sum(runs) / 2:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    if is_utf8:  # but for a few letters pasted in from elsewhere
        text = _STRAY.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(encoding, "replace"), text
        )
    else:
        text = content.decode(encoding, "replace")
    number = content.count(b"\n", 0, first_stray)
    line = text.split("\n", number + 1)[min(number, text.count("\n"))]
    warn(
        f"The file is not UTF-8, so {encoding} was assumed: line {number + 1} reads "
        f"{line.strip()[:60]!r}. If its letters look wrong, pass encoding=."
    )
    return text
