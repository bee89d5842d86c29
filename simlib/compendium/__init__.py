"""Runs the notebooks, saves their tables and figures, and judges the reports' claims.

This package serves the notebooks and the command line; it promises no names of its own.
"""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
IS_CHECKOUT = not (_PACKAGE / "_bundled").is_dir()
ROOT = _PACKAGE.parent if IS_CHECKOUT else _PACKAGE / "_bundled"  # holds notebooks/ and data/


def reports(root: Path = ROOT) -> list[str]:
    """A report is a notebook with a folder of published tables."""
    return sorted(
        p.stem for p in root.glob("notebooks/*.ipynb") if (root / "data/published" / p.stem).is_dir()
    )
