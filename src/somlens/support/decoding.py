"""The bytes of a file as lines of text, with word of any encoding that had to be guessed."""

import codecs
import re

from .alerts import warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE = 2**16


def text_lines(content: bytes, encoding: str | None = None) -> list[str]:
    """Decode a file and split it at any kind of line end."""
    text = _decode(content, encoding).lstrip("\ufeff").rstrip("\x1a\0")
    head = text[:_SAMPLE]
    if len(re.findall("[\0-\x08\x0e-\x1a]", head)) > max(2, len(head) // 50):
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
    is_utf8 = len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays
    encoding = "cp1252"
    if not is_utf8 and sum(run for run in runs if run > 2) > sum(runs) / 2:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    if is_utf8:
        text = _STRAY.sub(lambda it: bytes([ord(it[0]) & 0xFF]).decode(encoding, "replace"), text)
    else:
        text = content.decode(encoding, "replace")
    number = content.count(b"\n", 0, first_stray)
    line = text.split("\n", number + 1)[min(number, text.count("\n"))]
    warn(
        f"The file is not UTF-8, so {encoding} was assumed: line {number + 1} reads "
        f"{line.strip()[:60]!r}. If its letters look wrong, pass encoding=."
    )
    return text
