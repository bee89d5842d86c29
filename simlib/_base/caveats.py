"""What a user should know about a result: one kind of object, from where it arises to where it is shown.

Code that finds something calls `warn` or `note`. Both add a caveat to the notes of the public call that is
under way, and `warn` also issues it as a warning. Code that must react to a caveat looks at its `code`.
"""

from __future__ import annotations

import dataclasses
import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import pandas as pd

P = ParamSpec("P")
T = TypeVar("T")
# Warnings that put a release's pass in doubt. A script that reads only the verdict would not see them.
HOLDING_BACK = {
    "covariate_imbalance",
    "decision_contradicted",
    "doubtful_variance",
    "early_decision",
    "margin_out_of_range",
    "recent_harm",
    "repeated_units",
    "running_totals_added",
    "stale_metric",
    "total_hides_harm",
    "unequal_loss",
    "unit_value_repeated",
}


class Caveat(str):
    """A note on a result, such as an assumption that was made or a problem in the data.

    Every result keeps its caveats in ``notes``. A caveat is a string, the text of its message, with
    attributes that let a program react to it without parsing that text.

    Parameters
    ----------
    message : str
        The text of the note.
    code : str
        The name of the kind of caveat, such as ``"few_cases"``. The wording of a message may change between
        releases, but its code will not.
    option : str, optional
        The name of the argument that resolves the caveat. The default, None, means that there is none.

    Attributes
    ----------
    code : str
        The name of the kind of caveat.
    option : str or None
        The name of the argument that resolves it, if there is one.

    See Also
    --------
    simlib.SimlibWarning : The warning that is issued for a caveat that needs attention.

    Examples
    --------
    >>> import pandas as pd
    >>> from simlib.census import from_crosswalk
    >>> rates = pd.DataFrame({"old": 1, "new": ["a", "b"], "rate": [0.75, 0.25]})
    >>> caveat = from_crosswalk(rates, "old", "new", rates="rate").notes[0]
    >>> caveat.code, caveat.option
    ('rates_error_left_out', 'sample_size')
    >>> print(caveat)
    Intervals leave out the error of the published rates, as no sample size was given.
    """

    code: str
    option: str | None

    def __new__(cls, message: str, code: str, option: str | None = None) -> Caveat:
        caveat = super().__new__(cls, message)
        caveat.code = code
        caveat.option = option
        return caveat

    def __reduce__(self) -> tuple[type, tuple[str, str, str | None]]:
        return Caveat, (self.message, self.code, self.option)

    @property
    def message(self) -> str:
        """The text of the note, as a plain string."""
        return str(self)


class SimlibWarning(UserWarning):
    """The category of every warning that simlib gives.

    It is a subclass of ``UserWarning``. The result's ``notes`` hold the same text, even if the warning is
    silenced. To silence them all, call ``warnings.simplefilter("ignore", simlib.SimlibWarning)``.

    Parameters
    ----------
    message : str or Caveat
        The text of the warning. A `Caveat` also supplies the code and the option.

    Attributes
    ----------
    code : str
        The name of the kind of warning, which does not change between releases. It is ``"other"`` if
        `message` was a plain string.
    message : str
        The text of the warning.
    option : str or None
        The name of the argument that resolves the warning, if there is one.

    See Also
    --------
    simlib.Caveat : The same information, as a result keeps it.

    Examples
    --------
    A crosswalk without conversion rates gives a warning, which a program can identify by its code.

    >>> import warnings
    >>> import pandas as pd
    >>> from simlib import SimlibWarning
    >>> from simlib.census import from_crosswalk
    >>> pairs = pd.DataFrame({"old": [1, 1], "new": ["a", "b"]})
    >>> with warnings.catch_warnings(record=True, action="always", category=SimlibWarning) as caught:
    ...     recoder = from_crosswalk(pairs, "old", "new")
    >>> warning = caught[0].message
    >>> warning.code, warning.option
    ('even_split', 'rates')
    """

    def __init__(self, message: str) -> None:
        super().__init__(message)
        caveat = message if isinstance(message, Caveat) else Caveat(message, "other")
        self.code = caveat.code
        self.message = caveat.message
        self.option = caveat.option


_notes: ContextVar[list[Caveat] | None] = ContextVar("notes", default=None)
_is_ignored: ContextVar[Callable[[str], bool]] = ContextVar("is_ignored", default=lambda code: False)


def note(code: str, message: str, option: str | None = None) -> None:
    """Add a caveat to the result's notes."""
    inherit([Caveat(message, code, option)])


def warn(code: str, message: str, option: str | None = None) -> None:
    """Add a caveat to the result's notes, and issue it as a warning that points at the user's own line."""
    if _is_ignored.get()(code):
        return
    note(code, message, option)
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("simlib.", "contextlib")):
        frame = frame.f_back
        level += 1
    warnings.warn(SimlibWarning(Caveat(message, code, option)), stacklevel=level)


def inherit(earlier: Iterable[Caveat]) -> None:
    """Add the caveats of an earlier step to the result's notes, without warning of them again."""
    if (notes := _notes.get()) is not None:
        notes += [caveat for caveat in earlier if not _is_ignored.get()(caveat.code)]


def has(notes: Iterable[Caveat], code: str) -> bool:
    return any(caveat.code == code for caveat in notes)


def hold_back_a_pass(notes: Iterable[Caveat]) -> bool:
    return any(caveat.code in HOLDING_BACK for caveat in notes)


@contextmanager
def collecting() -> Iterator[list[Caveat]]:
    """Gather the caveats that arise in the block. A public call within it keeps its own."""
    notes: list[Caveat] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


@contextmanager
def ignoring(*codes: str) -> Iterator[None]:
    """Drop the caveats that have these codes, or with no codes all of them."""
    outer = _is_ignored.get()
    token = _is_ignored.set(lambda code: not codes or code in codes or outer(code))
    try:
        yield
    finally:
        _is_ignored.reset(token)


def with_notes(function: Callable[P, T]) -> Callable[P, T]:
    """Give a function's result the caveats that arose in the call, as ``notes`` or in a table's attrs."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with collecting() as notes:
            result: Any = function(*args, **kwargs)
        if not notes:
            return result
        if isinstance(result, pd.DataFrame | pd.Series):
            attach(notes, result)
            return result
        return dataclasses.replace(result, notes=distinct([*result.notes, *notes]))

    return wrapper


def distinct(notes: Iterable[Caveat]) -> tuple[Caveat, ...]:
    return tuple(dict.fromkeys(notes))


def updated(earlier: Iterable[Caveat], later: list[Caveat]) -> tuple[Caveat, ...]:
    """Only the latest batch's caveats of each kind are kept, so that a monitor's notes stay few."""
    replaced = {caveat.code for caveat in later}
    return distinct([*(caveat for caveat in earlier if caveat.code not in replaced), *later])


def as_json(notes: Iterable[Caveat]) -> dict[str, Any]:
    """In plain types, which JSON and Parquet can hold."""
    notes = distinct(notes)
    return {
        "notes": [caveat.message for caveat in notes],
        "note_codes": {caveat.message: [caveat.code, caveat.option] for caveat in notes},
    }


def from_json(stored: dict[Any, Any]) -> tuple[Caveat, ...]:
    """Earlier releases stored no notes, or notes with no codes."""
    codes = stored.get("note_codes", {})
    return tuple(Caveat(text, *codes.get(text, ["other"])) for text in stored.get("notes", ()))


def attach(notes: Iterable[Caveat], table: pd.DataFrame | pd.Series) -> None:
    """A pandas table has no ``notes``, so they go in its ``attrs``, which most operations keep."""
    table.attrs |= as_json(notes)


def attached(table: object) -> tuple[Caveat, ...]:
    """The caveats that simlib attached to a table. Other programs may keep notes of their own there."""
    attrs = getattr(table, "attrs", {})
    return from_json(attrs) if "note_codes" in attrs else ()
