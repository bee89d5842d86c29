"""Text files: bytes to characters, and characters to a grid of cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ._layout import check_size
from ._values import is_number

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What western European text does not look like: odd symbols, or three accented letters in a row.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÏÑ-ÜßÀ-Ïà-ïñ-üÿŒœ€£¥°µ²³½–—‘’“”…§©®™±«»¿¡ªº·•\xa0]|[À-ÿ]{3}|[£¥³½™][a-zà-ÿ]|[a-z][À-Ü]"
)


def read(path: Path, encoding: str | None, delimiter: str | None) -> tuple[pd.DataFrame, pd.Series, str]:
    """The cells, indexed by line number; each row's count of fields; and the delimiter."""
    text = _decode(path.read_bytes(), encoding).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        row = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(f"row {row} has a zero byte, so the file is damaged or not text; or set encoding")
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}")
    delimiter = delimiter or _sniff(text)

    rows, parts, widths, widest = _rows(text, delimiter), [], [], 0
    while chunk := dict(itertools.islice(rows, 20_000)):
        widths += [len(row) for row in chunk.values()]
        widest = max(widest, *widths[-len(chunk) :])
        check_size(len(widths), widest)
        padded = [row + [""] * (widest - len(row)) for row in chunk.values()]
        parts.append(pd.DataFrame(padded, index=list(chunk), dtype="string"))
    grid = pd.concat(parts).fillna("") if parts else pd.DataFrame()
    return grid, pd.Series(widths, grid.index), delimiter


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding is None and max(even, odd) > min(len(data), 2000) / 8:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must be the name of one, such as 'cp1250', not {encoding!r}") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if encoding or not data[: error.start].isascii():
            raise ValueError(f"row {row} is not valid {encoding or 'UTF-8'}; set encoding") from None
    text = data.decode("cp1252", errors="replace")
    if odd_text := _NOT_WESTERN.search(text):
        from charset_normalizer import from_bytes

        guess, row = from_bytes(data[:1_000_000]).best(), text.count("\n", 0, odd_text.start()) + 1
        raise ValueError(
            f"row {row} is neither UTF-8 nor plainly western Windows text; set encoding"
            + (f" (it may be {guess.encoding!r})" if guess else "")
        )
    return text


def _rows(text: str, delimiter: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"(?m) +$", "", text.replace("\t", " "))
    elif '" ' in text:  # blanks between a closing quote and the delimiter, skipping over whole quoted cells
        text = re.sub(rf'("(?:[^"]|"")*+")(?: +(?={re.escape(delimiter)}|\n|$))?', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            if row:
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {line} has a stray or unclosed quotation mark ({error})") from error


def _sniff(text: str) -> str:
    """The delimiter that splits the most of the first rows into the same number of fields."""
    lines = [line for line in text[:1_000_000].split("\n", 200)[:200] if line.strip()]
    best, best_share = "\x1f", 0.0  # a character that never occurs, for a single column
    for delimiter in "\t;|, ":
        try:
            rows = [row for _, row in _rows("\n".join(lines), delimiter, strict=False)]
        except ValueError:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        full = [row for row in rows if len(row) == width]
        # In one column under a name, a comma or a blank can be part of a number, or of a phrase.
        if len(rows[0]) == 1 and delimiter in ", " and is_number(delimiter.join(full[0])):
            continue
        phrases = not all(any(map(is_number, row)) for row in full[1:] or full)
        if delimiter == " " and phrases and (len(rows[0]) == 1 or count < len(rows) / 2):
            continue
        if count / len(rows) > best_share and (count > 1 or len(rows) < 4):
            best, best_share = delimiter, count / len(rows)
    return best
