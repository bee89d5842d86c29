"""Decide what each column holds: numbers, text or missing values."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

BLANKS = " \t\n\r\xa0\u202f\u2009\u200b\ufeff\u3000"
MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "null", "<na>", "#n/a", "#na", "#null!", "\\n"}
MISSING |= {".", "..", "-", "--", "---", "–", "—", "?"}
MISSING_AMONG_NUMBERS = {"none", "nil", "missing", "unknown", "n/d", "nd"}  # real answers, in a text column
_GROUPERS = " \xa0\u202f\u2009'’"


def _pattern(point: str, comma: str) -> str:
    thousands = rf"[1-9][0-9]{{0,2}}(?:[{comma}{_GROUPERS}][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{comma}][0-9]{{2}})+[{comma}][0-9]{{3}}"
    digits = rf"(?:[0-9]+|{thousands}|{lakhs})(?:[{point}][0-9]*)?|[{point}][0-9]+"
    return rf"(?:[+\-−]?(?:(?:{digits})(?:[eE][+\-]?[0-9]+)?|[Ii]nf(?:inity)?))"


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark
_ANY_NUMBER = re.compile("|".join(NUMBER.values()))


def is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_ANY_NUMBER.fullmatch(cell.strip()))


def as_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass(frozen=True)
class Rules:
    text: list[str]
    numeric: list[str]
    missing: list[Any]
    decimal: str | None
    delimiter: str | None


class Column:
    """A column's distinct cells, each read in every way that it can be."""

    def __init__(self, name: str, cells: pd.Series, rules: Rules) -> None:
        self.name, self.rows = name, cells.index
        self.codes, distinct = pd.factorize(cells)
        self.counts = np.bincount(self.codes)
        self.native = np.zeros(len(distinct), bool)  # a spreadsheet's own numbers, which need no reading
        if distinct.dtype == object:
            self.native, distinct = (
                np.array([not isinstance(c, str) for c in distinct]),
                distinct.map(as_text),
            )
        self.cells = pd.Series(distinct, dtype="string")
        folded = self.cells.str.lower()
        self.declared = folded.isin(
            ["", *(as_text(value).strip().lower() for value in rules.missing)]
        ).to_numpy(bool)
        self.blank = self.declared | folded.isin(MISSING).to_numpy(bool)
        self.absent = self.blank | folded.isin(MISSING_AMONG_NUMBERS).to_numpy(bool)
        self.fits = {mark: self.matches(pattern) | self.native for mark, pattern in NUMBER.items()}
        self.numerals = (self.fits["."] | self.fits[","]) & ~self.absent
        self.is_numeric = name in rules.numeric or (name not in rules.text and self._looks_numeric())

    def matches(self, pattern: str) -> np.ndarray:
        return self.cells.str.fullmatch(pattern).to_numpy(bool)

    def _looks_numeric(self) -> bool:
        # Leading zeros, or more digits than a float holds, mark a code that a number would spoil.
        if np.any(self.matches(r"0[0-9]+(?:\.[0-9]+)?|-?[0-9]{16,}") & ~self.native & ~self.absent):
            return False
        return bool(2 * self.counts[self.numerals].sum() >= self.counts[~self.absent].sum()) and not (
            (self.absent & ~self.blank).any() and not self.numerals.any()
        )

    def marks(self) -> set[str]:
        """The decimal marks that fit the most cells."""
        fitting = {mark: self.counts[fits & self.numerals].sum() for mark, fits in self.fits.items()}
        return {mark for mark, count in fitting.items() if count == max(fitting.values())}

    def fault(self, which: np.ndarray, problem: str) -> ValueError:
        first = int(np.argmax(which[self.codes]))
        return ValueError(
            f"row {self.rows[first]}, column {self.name!r}: {self.cells[self.codes[first]]!r} {problem}"
        )

    def numbers(self, rules: Rules, file_marks: set[str]) -> np.ndarray:
        mark = rules.decimal or self._decimal_mark(rules, file_marks)
        if (stray := ~self.fits[mark] & ~self.absent).any():
            settles = (
                "set decimal"
                if (stray & self.numerals).any()
                else "list it in missing, or the column in text"
            )
            raise self.fault(stray, f"is not a number, as the column's other values are; {settles}")
        grouping = f"[{_GROUPERS}{',' if mark == '.' else '.'}]"
        plain = self.cells.str.replace(grouping, "", regex=True).str.replace(",", ".").str.replace("−", "-")
        values = np.where(self.absent, "nan", np.where(self.native, self.cells, plain)).astype(float)
        return _tidy(values, rules)[self.codes]

    def _decimal_mark(self, rules: Rules, file_marks: set[str]) -> str:
        marks, unclear = self.marks(), self.matches(".*[.,].*") & self.numerals & ~self.native
        if len(marks) == 1 or not unclear.any():
            return max(marks)
        if len(file_marks) == 1 and (self.fits[max(file_marks)] | ~self.numerals).all():
            return max(file_marks)
        if rules.delimiter == "," and not (self.matches(".*,.*") & unclear).any():
            return "."
        raise self.fault(
            unclear, "could have a decimal mark or a thousands separator; set decimal to '.' or ','"
        )

    def text(self, rules: Rules) -> Any:
        missing = self.blank
        if not self.numerals[~self.blank].all():  # among words or letter codes, NA and - may be real
            if self.name in rules.text:
                missing = self.declared
            elif (
                self.matches("[A-Z]{2}")[~self.blank].all()
                and (na := self.matches("NA") & ~self.declared).any()
            ):
                raise self.fault(
                    na, "could be a code or a missing value; list it in missing, or the column in text"
                )
        return (
            pd.Series(np.where(missing, np.nan, self.cells.to_numpy(object)))
            .infer_objects()
            .array.take(self.codes)
        )


def _tidy(values: np.ndarray, rules: Rules) -> np.ndarray:
    """Apply the declared missing numbers, and make whole numbers integers, as every format then agrees."""
    declared = [float(code) for code in map(str, rules.missing) if re.fullmatch(r"-?[0-9]*\.?[0-9]+", code)]
    values = np.where(np.isin(values, declared), np.nan, values)
    return (
        values.astype(np.int64)
        if np.all((np.abs(values) <= 2**53) & (values == np.round(values)))
        else values
    )


def convert(cells: pd.DataFrame, wanted: list[str], rules: Rules, typed: bool) -> pd.DataFrame:
    if both := set(rules.text) & set(rules.numeric):
        raise ValueError(f"column {min(both)!r} cannot be in both text and numeric")
    if typed:
        return pd.DataFrame({name: _typed(name, cells[name], rules) for name in wanted}, index=cells.index)
    # Columns that were not asked for can still show which decimal mark the file uses.
    columns = {name: Column(name, cells[name], rules) for name in cells}
    shown = [column.marks() for column in columns.values() if column.is_numeric]
    file_marks = {mark for marks in shown if len(marks) == 1 for mark in marks}
    values = {
        name: columns[name].numbers(rules, file_marks)
        if columns[name].is_numeric
        else columns[name].text(rules)
        for name in wanted
    }
    return pd.DataFrame(values, index=cells.index)


def _typed(name: str, values: pd.Series, rules: Rules) -> Any:
    """A column whose type the file declares keeps it, unless the user asks otherwise."""
    kind = pd.api.types.infer_dtype(values)
    if name not in rules.text and kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        if kind == "integer" and values.abs().max() > 2**53:
            return values.array
        return _tidy(values.to_numpy(float, na_value=np.nan), rules)
    if kind not in ("string", "categorical", "empty") and name not in rules.text + rules.numeric:
        return values.array
    spelt = values.astype(object).map(lambda cell: as_text(cell).strip(BLANKS), na_action="ignore")
    column = Column(name, spelt.astype("string").fillna(""), rules)
    return (
        column.numbers(rules, {"."} if kind != "string" else set())
        if name in rules.numeric
        else column.text(rules)
    )
