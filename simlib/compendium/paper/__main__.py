import argparse
import sys
from pathlib import Path

from simlib.compendium import ROOT

from . import write_site

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m simlib.compendium.paper", description="Write simlib's site.")
    parser.add_argument("site", type=Path, help="the folder to write")
    parser.add_argument("reports", type=Path, nargs="?", default=ROOT, help="the --out of `simlib build`")
    given = parser.parse_args()
    try:
        print(write_site(given.site, given.reports).resolve().as_uri())
    except ValueError as error:
        sys.exit(f"error: {error}")
