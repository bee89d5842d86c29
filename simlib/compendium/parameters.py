"""A notebook's parameters, and the values that each allows.

Each line of the parameters cell reads `name = default  # allowed: meaning`, where allowed is
`LOW to HIGH`, `text`, `file`, `column of FILE_PARAMETER` or `columns of FILE_PARAMETER`.
Several columns are written as one line of CSV: with commas between them, and quotes around a name
that has one.
"""

import ast
import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from nbformat import NotebookNode

from simlib._base import caveats, checks
from simlib._base.progress import cell_number
from simlib._base.storage import FilePath
from simlib.readers import read_table

Locate: TypeAlias = Callable[[str], Path]

_LINE = re.compile(r"(?P<name>\w+) = (?P<default>.+?)  # (?P<allowed>[^:]+): (?P<meaning>.+)")
_ASSIGNMENT = re.compile(r"^(?P<name>\w+) *=.*", re.MULTILINE)
_RANGE = re.compile(r"(-?[0-9][0-9_.e]*) to (-?[0-9][0-9_.e]*)")
_FIELD = re.compile(r'\s*"(?P<quoted>(?:[^"]|"")+)"\s*(?=,|$)|(?P<bare>[^,]+)')


@dataclass(frozen=True)
class Parameter:
    name: str
    default: int | float | str
    allowed: str
    meaning: str = ""

    def parse(self, text: str) -> int | float | str:
        """Read a command-line value as the default's type, so that 007 stays text if that is wanted."""
        if self.allowed == "file":
            path = Path(text).expanduser()
            if not path.is_file():
                raise ValueError(f"{self.name} must be a file, and there is none at {text!r}")
            return str(path.resolve())
        if isinstance(self.default, str):
            return text
        try:
            value: Any = type(self.default)(text)
        except ValueError:
            value = text
        return self.in_range(value)

    def in_range(self, value: object) -> int | float:
        low, high = map(ast.literal_eval, self.allowed.split(" to "))
        if isinstance(self.default, int):
            return checks.whole(self.name, value, low, high)
        return checks.number(self.name, value, low, high, "[]")


@dataclass
class Watch:
    """Early cells derive things from the parameters, and do not follow a change until they run again."""

    checked: Mapping[str, object]
    current: Mapping[str, object]  # the notebook's globals
    last_cell: int | None = None  # one warning serves a cell

    def warn_of_changes(self) -> None:
        cell = cell_number()
        if cell == self.last_cell:
            return
        self.last_cell = cell
        for name, checked in self.checked.items():
            if (current := self.current.get(name)) != checked:
                caveats.warn(
                    "parameter_changed",
                    f"{name} has changed from {checked!r} to {current!r} since the second code cell ran, so "
                    "this result may mix the two. Run that cell again, and then the others that you need",
                )


def declared(notebook: NotebookNode) -> dict[str, Parameter]:
    return in_cell(_tagged_cell(notebook))


def _tagged_cell(notebook: NotebookNode) -> NotebookNode:
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    if len(cells) != 1:
        raise ValueError(f"a notebook must have one cell tagged 'parameters', not {len(cells)}")
    return cells[0]


def in_cell(cell: NotebookNode) -> dict[str, Parameter]:
    found = {}
    for line in cell.source.splitlines():
        if match := _LINE.fullmatch(line):
            default = ast.literal_eval(match["default"])
            found[match["name"]] = Parameter(match["name"], default, match["allowed"], match["meaning"])
        elif line:
            raise ValueError(f"a parameter must read `name = default  # allowed: meaning`, not {line!r}")
    return found


def check_values(notebook: NotebookNode, values: Mapping[str, object], locate: Locate) -> dict[str, object]:
    """Check the values that a running notebook's parameters have, as `resolve` checks a command's.

    The notebook may have been edited and saved, so its defaults are not read. A parameter is a whole number
    if both ends of its range are, and one whose comment has been deleted gets a warning. Returns the
    numerical parameters.
    """
    cell = _tagged_cell(notebook)
    other_code = "\n".join(other.source for other in notebook.cells if other is not cell)
    for line in _ASSIGNMENT.finditer(cell.source):
        if not re.search(rf"\b{line['name']}\b", other_code):
            raise ValueError(f"no cell uses the parameter {line['name']!r}; check how it is spelt")
        if not _LINE.match(line[0]):
            message = f"{line['name']} has lost the comment with its allowed values, so it was not checked"
            caveats.warn("parameter_unchecked", message)

    known = {}
    for match in _LINE.finditer(cell.source):
        name, allowed = match["name"], match["allowed"]
        if name not in values:
            continue
        if ends := _RANGE.fullmatch(allowed):
            is_whole = all(isinstance(ast.literal_eval(end), int) for end in ends.groups())
            Parameter(name, 0 if is_whole else 0.0, allowed).in_range(values[name])
        elif not isinstance(values[name], str | PathLike):
            raise ValueError(f"{name} must be text in quotes, not {values[name]!r}")
        known[name] = Parameter(name, str(values[name]), allowed)

    for name, parameter in known.items():
        if parameter.allowed == "file":
            with caveats.ignoring():  # the cell that uses a file gives its warnings
                _check_file(name, known, {name: parameter.default}, locate)
    return {name: values[name] for name, parameter in known.items() if _RANGE.fullmatch(parameter.allowed)}


def resolve(
    known: Mapping[str, Mapping[str, Parameter]], given: Mapping[str, str], root: Path
) -> dict[str, dict]:
    """For each report, the given values of the parameters that it has."""
    names = sorted({name for parameters in known.values() for name in parameters})
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(name, names, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(
                f"{' or '.join(known)} has no parameter {name!r}.{hint} There are: {', '.join(names)}"
            )

    values: dict[str, dict] = {}
    for report, parameters in known.items():
        values[report] = {}
        for name, text in given.items():
            if name in parameters:
                values[report][name] = parameters[name].parse(text)
        for parameter in parameters.values():
            if parameter.allowed == "file":
                _check_file(parameter.name, parameters, values[report], partial(find, folders=[root]))
    return values


def find(file: FilePath, folders: Sequence[Path]) -> Path:
    """A file's path, which may start with ~, or be relative to any of the folders."""
    path = Path(file).expanduser()
    for folder in folders:
        if (folder / path).is_file():
            return folder / path
    if path.is_absolute():
        raise ValueError(f"there is no file at {path}")
    searched = " or in ".join(dict.fromkeys(map(str, folders)))
    raise ValueError(f"there is no file {str(file)!r} in {searched}")


def _check_file(
    file: str, parameters: Mapping[str, Parameter], values: dict[str, Any], locate: Locate
) -> None:
    """If a data file or its columns were changed, look in it for what the notebook will want."""
    columns = [p for p in parameters.values() if p.allowed.startswith("column") and file in p.allowed.split()]
    if file not in values and not any(column.name in values for column in columns):
        return

    current = {name: parameter.default for name, parameter in parameters.items()} | values
    if current[file] == "" and file not in values:
        return  # a guide then uses its own example
    wanted = []
    unquoted = {}
    hint = ""
    for column in columns:
        text = str(current[column.name])
        if column.allowed.startswith("columns"):
            for name, is_quoted in _fields(text):
                wanted.append(name)
                if not is_quoted:
                    unquoted[name] = column.name
            if "," in text:
                hint = f". In {column.name}, put double quotes around a name that has a comma"
        elif text:
            wanted.append(text)

    try:
        table = read_table(locate(str(current[file])), columns=wanted or None, text=wanted)
    except ValueError as error:
        is_unknown = getattr(error, "code", "") == "unknown_column"
        raise ValueError(f"{file}: {error}{hint if is_unknown else ''}") from None
    # A table keeps a name's capitals only if they alone tell it from another.
    for name, parameter in unquoted.items():
        if name in table and name != checks.fold(name):
            raise ValueError(
                f"in {parameter}, put double quotes around {name!r}, since its letter case matters"
            )


def split(names: str) -> list[str]:
    """Column names from a parameter that lists several: in lower case, unless they are in quotes.

    Examples
    --------
    >>> split('Sex, "age, in years",hours')
    ['sex', 'age, in years', 'hours']
    """
    return [name if is_quoted else checks.fold(name) for name, is_quoted in _fields(names)]


def _fields(names: str) -> Iterator[tuple[str, bool]]:
    for field in _FIELD.finditer(names):
        if field["quoted"]:
            yield field["quoted"].replace('""', '"'), True
        elif field["bare"].strip():
            yield field["bare"].strip(), False
