"""What a notebook uses to read its report's tables and to publish its own."""

import base64
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import nbformat
import pandas as pd
from IPython.display import DisplayHandle, Markdown, display
from matplotlib.figure import Figure

from simlib._base.progress import watched
from simlib._base.storage import FilePath, replacing

from . import IS_CHECKOUT, ROOT, claims, conclusions, explorer, figures, markdown, parameters
from ._tables import write_table
from .claims import Cells
from .explorer import Slider
from .figures import Drawn
from .markdown import plain

Show: TypeAlias = Callable[..., object]  # IPython's display, or a function that updates an earlier display

APPENDIX = "Appendix: the claims"


def say(text: str) -> None:
    """Show a computed sentence as part of the prose."""
    display(Markdown(text))


@contextmanager
def quoting_warnings() -> Iterator[None]:
    """Show each distinct warning once, as part of the prose."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught or ()):
        say(f"> **Warning:** {plain(message)}")


class Report:
    """One notebook's inputs and outputs.

    `simlib build` says where outputs go. In a live notebook they go to build/live, so that
    exploring never touches the committed ones.
    """

    def __init__(self, name: str) -> None:
        self.root = Path(os.environ.get("SIMLIB_ROOT", ROOT))
        home = ROOT if IS_CHECKOUT else Path.cwd()
        out = Path(os.environ.get("SIMLIB_OUT", home / "build/live"))
        self._name = name
        self._published = self.root / "data/published" / name
        self._tables = out / "data/derived" / name
        self._figures = out / "figures" / name
        for folder in (self._tables, self._figures):
            folder.mkdir(parents=True, exist_ok=True)
        # Keyed, so that running a cell twice adds nothing twice.
        self._claims: dict[tuple[str, str], Any] = {}
        self._conclusions: dict[str, conclusions.Conclusion] = {}
        self._checks: dict[str, bool] = {}
        self._numbers: dict[str, int] = {}
        self._watch = parameters.Watch({}, {})

    def check_parameters(self, values: Mapping[str, object]) -> None:
        """Given the notebook's ``globals()``, check its parameters and files as `simlib build` does."""
        notebook = nbformat.read(self.root / "notebooks" / f"{self._name}.ipynb", 4)
        self._watch = parameters.Watch(parameters.check_values(notebook, values, self.input), values)
        if watched():  # a reader may run one figure's cell alone, and it should keep its number
            outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
            names = [output.get("metadata", {}).get("image/png", {}).get("name") for output in outputs]
            self._numbers = {name: i for i, name in enumerate(dict.fromkeys(filter(None, names)), 1)}

    def published(self, name: str, index: str | Sequence[str] = (), *, doubts: bool = False) -> pd.DataFrame:
        """A table as printed: its values are text, so that their rounding is known.

        With `doubts`, a question mark follows each value in which the scan garbles a digit.
        """
        path = self._published / f"{name}.csv"
        keys = [index] if isinstance(index, str) else list(index)
        table = pd.read_csv(path, dtype=str)
        garbled = table.pop("doubt").fillna("").str.split() if "doubt" in table else ()
        for row, columns in enumerate(garbled if doubts else ()):
            for column in columns:
                if pd.notna(table.at[row, column]):
                    table.at[row, column] += claims.DOUBT
        table[keys] = pd.read_csv(path)[keys]
        return table.set_index(keys) if keys else table

    def input(self, file: FilePath) -> Path:
        """Find a data file: beside the notebook, within the project, under ~, or at an absolute path."""
        folders = [self.root, self.root / "notebooks"]
        # A kernel runs in its notebook's folder. A build's outputs must not depend on where it was started.
        if "SIMLIB_ROOT" not in os.environ:
            folders.insert(0, Path.cwd())
        return parameters.find(file, folders)

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str = "",
        *,
        places: int = 3,
        rows: int = 45,
        runs: markdown.Runs = 0,
    ) -> None:
        """Save a table, and show its first rows if it has a caption.

        Give the `runs` behind all cells, each row or each column, and a rate of 0 or 1 gets its bound.
        """
        value_columns = table.shape[1]
        only_counts_rows = table.index.dtype.kind == "i" and not table.index.name
        table = table.reset_index(drop=only_counts_rows).rename(columns={"index": "item"})
        self._write(name, table)
        if not caption:
            return

        if len(table) > rows:
            caption += f" The first {rows} of {len(table):,} rows are shown."
        key_columns = table.shape[1] - value_columns
        say(f"*{caption}*\n\n{markdown.table(table.head(rows), places, key_columns, runs)}")

    def figure(
        self, name: str, drawn: Drawn, caption: str, *, lesson: str = "", holds: object = True
    ) -> None:
        """Save a figure and the numbers behind it, and show it with a numbered caption.

        The caption opens with the figure's `lesson`, which is struck out unless it `holds`, as in `check`.
        """
        if lesson:
            caption = f"{self._tested(lesson, holds)} {caption}"
        self._show_figure(name, drawn, caption, display, display)

    def _show_figure(
        self, name: str, drawn: Drawn, caption: str, in_frame: Show, below: Show, **about: object
    ) -> None:
        figure = figures.figure_of(drawn)
        self._write(f"figure_{name}", figures.numbers(figure))
        about |= {"name": name, "alt": caption, **figures.screen_size(figure)}
        image = figures.png(figure)
        self._save_figure(figure, image, self._figures / f"{name}.png")
        number = self._numbers.setdefault(name, len(self._numbers) + 1)
        shown = {"image/png": base64.b64encode(image).decode(), "text/plain": f"Figure {number}"}
        in_frame(shown, raw=True, metadata={"image/png": about})
        below(Markdown(f"**Figure {number}.** {caption}"))

    @staticmethod
    def _save_figure(figure: Figure, image: bytes, file: Path) -> None:
        with replacing(file) as temporary:
            temporary.write_bytes(image)
        if not watched():  # only the site needs it
            figures.save_for_a_phone(figure, file)

    def check(self, statement: str, holds: object) -> None:
        """State a finding that the code has just tested. If it does not hold, say so instead."""
        say(self._tested(statement, holds))

    def _tested(self, statement: str, holds: object) -> str:
        self._watch.warn_of_changes()
        self._checks[statement] = bool(holds)
        return statement if holds else f"**Not borne out with these parameters:** ~~{statement}~~"

    def conclude(
        self,
        source: str,
        conclusion: str,
        evidence: str,
        *,
        holds: object,
        in_full: object = True,
        if_qualified: str = "",
        applies: bool = True,
    ) -> None:
        """Give one of the report's conclusions its verdict, as `conclusions.judge` does.

        The `evidence` has to be true whatever the verdict. `if_qualified` says which part stands and which
        falls, and goes before the evidence of a qualified verdict. Unless the conclusion `applies` to this
        run's parameters, it is untestable.
        """
        if not applies:
            holds = None
            evidence = conclusions.OTHER_SETTINGS
        verdict = conclusions.judge(holds, in_full)
        if verdict == "qualified":
            evidence = f"{if_qualified} {evidence}".strip()
        self._conclusions[conclusion] = conclusions.Conclusion(source, conclusion, verdict, evidence)

    def show_conclusions(self) -> None:
        """Write conclusions.csv, and show it with the meanings of the verdicts."""
        table = pd.DataFrame(self._conclusions.values(), columns=conclusions.Conclusion._fields)
        self._write("conclusions", table)
        rows = ["| the report concludes | verdict | evidence |", "| :--- | :--- | :--- |"]
        for source, conclusion, verdict, evidence in self._conclusions.values():
            rows.append(f"| {plain(conclusion)} ({plain(source)}) | **{verdict}** | {plain(evidence)} |")
        meanings = [f"*{verdict}* if {meaning}" for verdict, meaning in conclusions.MEANINGS.items()]
        say(f"Code gives each verdict. A conclusion is {'; '.join(meanings[:-1])}; and {meanings[-1]}.")
        say("\n".join(rows))

    def claim(
        self,
        source: str,
        published: pd.Series | pd.DataFrame,
        reproduced: Cells,
        *,
        se: Cells = 0.0,
        exact: bool = False,
        causes: Mapping[str, Cells] | None = None,
        note: str | pd.Series | pd.DataFrame = "no cause was found",
        repeats: Mapping[str, Cells] | None = None,
        weak: Mapping[str, Cells] | None = None,
    ) -> None:
        """Judge printed results, as `claims.judge` does, and say how they fared."""
        judged = claims.judge(
            source,
            published,
            reproduced,
            se=se,
            exact=exact,
            causes=causes,
            note=note,
            repeats=repeats,
            weak=weak,
        )
        for row in judged.itertuples(index=False):
            self._claims[row.source, row.item] = row

        tally = []
        for verdict in claims.VERDICTS:
            count = (judged.verdict == verdict).sum()
            if count > 1 and verdict == "agrees":
                tally.append(f"{count:,} agree")
            elif count:
                tally.append(f"{count:,} {verdict}")
        say(f"**{plain(source)}:** {', '.join(tally)}.")

    @staticmethod
    def agrees(published: pd.Series | pd.DataFrame, reproduced: Cells, se: Cells = 0.0) -> pd.Series:
        """Which printed values agree with these, by the rule for claims? For testing a cause."""
        return claims.judge("", published, reproduced, se=se).verdict == "agrees"

    def explore(
        self,
        draw: Callable[..., Drawn],
        caption: str = "",
        *,
        frames: Mapping[str, Sequence[float]] | None = None,
        **sliders: Slider,
    ) -> None:
        """Show a figure, and in a live notebook redraw it as sliders move.

        Each slider is (start, low, high, step). The picture is an ordinary output, so a saved notebook keeps
        it, as it was last drawn. `frames` gives some values of one setting, at which a build also draws the
        figure, so that the site can have a slider with no kernel.
        """
        name = f"sliders_{next(iter(sliders))}"
        picture = DisplayHandle()
        text = DisplayHandle()

        def show(values: Mapping[str, float], in_frame: Show, below: Show, **about: object) -> None:
            settings = ", ".join(f"{key.replace('_', ' ')} = {value:g}" for key, value in values.items())
            self._show_figure(
                name, draw(**values), f"{caption} Drawn with {settings}.".strip(), in_frame, below, **about
            )

        def redraw(values: Mapping[str, float]) -> None:
            try:
                show(values, picture.update, text.update)
            except ValueError as error:  # JupyterLab would show it only in its log
                text.update(Markdown(f"**The figure has not been redrawn:** {plain(str(error))}."))

        starts = {key: slider[0] for key, slider in sliders.items()}
        if watched():
            explorer.show(explorer.controls(sliders, redraw))
            show(starts, picture.display, text.display)
        elif frames:
            ((setting, values),) = frames.items()
            values = sorted({*values, starts[setting]})
            folder = self._figures / f"{name}_frames"
            folder.mkdir(exist_ok=True)
            for i, value in enumerate(values):
                frame = figures.figure_of(draw(**starts | {setting: value}))
                self._save_figure(frame, figures.png(frame), folder / f"{i}.png")
            show(
                starts,
                display,
                display,
                frames={"setting": setting, "values": values, "start": starts[setting]},
            )
        else:
            show(starts, display, display)

    def finish(self, shown_under: Mapping[str, str] | None = None) -> None:
        """Write claims.csv and checks.csv, and show the claims by source, verdict and cause.

        `shown_under` maps words in a cause to the heading of the section that shows it, if not the appendix.
        """
        judged = pd.DataFrame(self._claims.values(), columns=claims.COLUMNS)
        self._write("claims", judged)
        self._write("checks", pd.DataFrame(self._checks.items(), columns=["statement", "holds"]))
        self.table(
            "verdicts",
            claims.tally(judged),
            "Printed results by verdict; claims.csv has a row for each. The last three columns count rows "
            "again: those that repeat or follow from another, those whose agreement is weak evidence, and "
            "those whose digits are doubtful in the scan.",
        )
        explained = judged[judged.verdict == "explained"]
        causes = explained.groupby("note", sort=False).size().rename_axis("cause").to_frame("rows")
        causes["shown_under"] = APPENDIX
        for words, heading in (shown_under or {}).items():
            causes.loc[[words in cause for cause in causes.index], "shown_under"] = heading
        self.table("causes", causes, "The causes behind the explained rows. Many rows can be one fact.")

    def _write(self, name: str, table: pd.DataFrame) -> None:
        self._watch.warn_of_changes()
        write_table(table, self._tables / f"{name}.csv")
