"""The Jupyter kernel that builds and checks the notebooks."""

import itertools
import os
from pathlib import Path
from typing import Any

import cloudpickle
import matplotlib
import matplotlib.pyplot as plt
from ipykernel.ipkernel import IPythonKernel
from matplotlib.figure import Figure

from ._figure_data import numbers
from ._tables import write_table
from .figures import save_for_a_phone


class BatchKernel(IPythonKernel):
    """Treats papermill and nbval alike, and shuts down without a word."""

    cell_is_running = False

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        matplotlib.rcdefaults()  # a user's matplotlibrc must not change the figures
        if guide := os.environ.get("SIMLIB_GUIDE"):
            out = Path(os.environ["SIMLIB_OUT"])
            self._save_figures_for_the_site(out / "data/derived" / guide, out / "figures" / guide)

    def _save_figures_for_the_site(self, tables: Path, pictures: Path) -> None:
        """A guide shows its figures as a user does, with no Report to save their numbers and narrow forms."""
        formatter: Any = self.shell.display_formatter  # type: ignore[union-attr]
        usual = formatter.format
        count = itertools.count(1)
        tables.mkdir(parents=True, exist_ok=True)

        def saving(shown: object, *arguments: Any, **options: Any) -> Any:
            if isinstance(shown, Figure):
                name = f"figure_{next(count)}"
                write_table(numbers(shown), tables / f"{name}.csv")
                copy = cloudpickle.loads(cloudpickle.dumps(shown))  # a deep copy shares its legends' list
                save_for_a_phone(copy, pictures / f"{name}.png")
                plt.close(copy)
            return usual(shown, *arguments, **options)

        formatter.format = saving

    async def do_execute(
        self,
        code: str,
        silent: bool,
        store_history: bool = True,
        user_expressions: dict[str, str] | None = None,
        allow_stdin: bool = False,
        *,
        cell_meta: dict[str, Any] | None = None,
        cell_id: str | None = None,
    ) -> dict[str, Any]:
        # nbval asks for no history. But IPython looks there for a closing `;`, and keeps `_` and Out by it.
        store_history = not silent
        self.cell_is_running = True
        try:
            return await super().do_execute(code, silent, store_history, user_expressions, allow_stdin)
        finally:
            self.cell_is_running = False

    async def interrupt_request(self, stream: Any, ident: Any, parent: Any) -> None:
        # Jupyter interrupts a kernel before every shutdown, and an idle one may log that as an error.
        if self.cell_is_running:
            await super().interrupt_request(stream, ident, parent)
