"""Every verb's arguments and help. Nothing here may import a heavy library."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from simlib import __version__

EXAMPLES = {
    "build": """simlib build
simlib build census -p runs 5000 -p seed 7
simlib build --out reports""",
    "guide": """simlib guide experiment
simlib guide recoding --out notebooks""",
    "taxometrics": """simlib taxometrics scores.csv
simlib taxometrics survey.sav --indicators anhedonia aberration ideation --base-rate 0.1
simlib taxometrics scores.xlsx --groups diagnosis --seed 1 --out results
simlib taxometrics items.csv --reverse calm rested --methods mambac maxeig --windows 25""",
    "sequential": """simlib sequential ab.csv --group arm --unit id --metric paid --metric ms/row lower 2%
simlib sequential canary.csv --group build --metric latency lower 10% --allocation 0.1 --gate
simlib sequential ab.csv --value bought --group arm --allocation 0.5 --sort-by time
simlib sequential canary.csv --value latency --group build --y new --allocation 0.1 --margin -inf 5ms
simlib sequential flights.csv --value arr_delay --group carrier
simlib sequential trial.csv --x control --y treated --out results
simlib sequential trial.csv --x control --y treated --test spacings --p1 0.62 --json""",
    "recode": """simlib recode double_coded.csv records.csv --old occ70 --new occ80 --out results
simlib recode both.dta old.dta --old occ70 --new occ80 --predictors sex educ --weights wtssall
simlib recode crosswalk.xlsx records.csv --old isco88 --new isco08 --counts n --out results
simlib recode rates.xlsx acs.csv --old occ10 --new occ18 --rates rate --unlisted keep --groups groups.csv
simlib recode pairs.csv 2017.csv --old soc10 --new soc18 --target 2019.csv --group-prefix 2""",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # argparse takes -inf, -1e-3 and -5ms for flags, and has no public way to say otherwise.
        self._negative_number_matcher = re.compile(r"-(\.?[0-9]|inf(inity)?$)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"simlib: {message} (see '{self.prog} --help')\n")


def parser() -> argparse.ArgumentParser:
    top = Parser(prog="simlib", description="Three old Monte Carlo reports, and their methods as tools.")
    top.add_argument("--version", action="version", version=f"simlib {__version__}")
    verbs = top.add_subparsers(dest="verb", required=True, metavar="VERB")
    for name, summary, add_arguments in (
        ("build", "execute the notebooks into figures and tables", _build),
        ("guide", "copy out a tool's tutorial notebook, to start from", _guide),
        ("taxometrics", "ask whether indicators reflect two classes or a dimension", _taxometrics),
        ("sequential", "analyse an A/B test, or test whether two samples differ", _sequential),
        ("recode", "impute new codes for records that have only old ones", _recode),
    ):
        examples = "examples:\n  " + EXAMPLES[name].replace("\n", "\n  ")
        look: dict[str, Any] = {
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "allow_abbrev": False,
        }
        add_arguments(verbs.add_parser(name, help=summary, description=summary, epilog=examples, **look))
    return top


def _build(verb: argparse.ArgumentParser) -> None:
    add = verb.add_argument
    add(
        "reports",
        nargs="*",
        metavar="REPORT",
        help="census, sequential, taxometric (default: these), or guides/NAME",
    )
    add("-p", "--parameter", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set one")
    add("--out", type=Path, metavar="DIR", help="default: the checkout, or build/runs/... with parameters")


def _guide(verb: argparse.ArgumentParser) -> None:
    verb.add_argument("name", metavar="NAME", help="experiment, recoding or taxometrics")
    verb.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="default: the current folder")


def _taxometrics(verb: argparse.ArgumentParser) -> None:
    add = verb.add_argument
    add("file", type=Path, metavar="FILE", help="a row a case")
    add("--indicators", nargs="+", metavar="COLUMN", help="default: the number columns, but no IDs")
    guess = verb.add_mutually_exclusive_group()
    guess.add_argument("--groups", metavar="COLUMN", help="a guess at each case's class")
    guess.add_argument("--base-rate", type=float, metavar="P", help="a guess at the taxon's share")
    add(
        "--samples", type=int, default=100, metavar="N", help="comparison samples of each kind (default: 100)"
    )
    add("--profile", action="store_true", help="add the CCFI profile")
    add("--reverse", nargs="+", metavar="COLUMN", help="indicators on which the taxon scores low")
    add("--screened", action="store_true", help="only high scorers, or only low ones, were admitted")
    add("--ambiguous", nargs=2, type=float, metavar=("LOW", "HIGH"), help="of the CCFI (default: 0.45 0.55)")
    add("--customary", action="store_true", help="leave out the non-normal dimension")

    add = verb.add_argument_group("the methods").add_argument
    add(
        "--methods",
        nargs="+",
        type=str.lower,
        choices=["mambac", "maxeig", "lmode", "maxcov", "maxslope"],
        metavar="METHOD",
        help="of mambac, maxeig, lmode, maxcov and maxslope (default: the first three)",
    )
    add("--cuts", type=int, metavar="N", help="of MAMBAC (default: 50)")
    add("--end", type=int, metavar="N", help="cases beyond its first and last cuts (default: 25)")
    add("--mambac-assign", choices=["pairs", "sum"], help="default: pairs")
    add(
        "--windows", type=int, metavar="N", help="of MAXEIG and MAXCOV (default: 50, or a tenth of the cases)"
    )
    add("--overlap", type=float, metavar="SHARE", help="of those windows (default: 0.9)")
    add("--maxeig-assign", choices=["triplets", "each", "sum"], help="default: triplets")
    add("--mode-left", type=float, metavar="Z", help="L-Mode seeks a mode left of this (default: -0.001)")
    add("--mode-right", type=float, metavar="Z", help="and one right of this (default: 0.001)")
    add("--replications", type=int, metavar="N", help="orderings of tied scores (default: 10)")
    _common(verb)


def _sequential(verb: argparse.ArgumentParser) -> None:
    add = verb.add_argument
    add("file", type=Path, metavar="FILE", help="observations in the order that they arrived")
    add("--value", metavar="COLUMN", help="the observations of both samples")
    add("--group", metavar="COLUMN", help="which sample each is from")
    add("--x", metavar="NAME", help="X's column, or with --group its label; X is the control")
    add("--y", metavar="NAME", help="Y's column, or with --group its label; Y is the treated arm")
    add("--sort-by", metavar="COLUMN", help="times or numbers that give the order of arrival")
    add(
        "--time-format",
        metavar="FORMAT",
        help="of those times, if it is unclear, as in '%%d/%%m/%%y %%H:%%M'",
    )
    add("--success", metavar="LABEL", help="the value that counts as 1, in a column of two labels")
    add("--drop-missing", action="store_true", help="leave out rows with a missing cell, and count them")
    add("--alpha", type=float, default=0.05, help="default: 0.05")

    add = verb.add_argument_group("a randomised experiment").add_argument
    add("--allocation", type=float, metavar="P", help="each unit's chance of treatment, such as 0.1")
    add(
        "--margin",
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="tolerable differences in means, treated less control: numbers, durations, 10%%, -inf or inf",
    )
    add(
        "--bounds",
        nargs="+",
        action="append",
        default=[],
        metavar="WORD",
        help="[COLUMN] LOW HIGH: the least and the greatest possible value, such as 0 1 for yes or no",
    )
    add("--gate", action="store_true", help="exit with 0 for pass, 3 fail, 4 undecided and 5 invalid")

    add = verb.add_argument_group("a readout of several arms and metrics, with --group").add_argument
    add(
        "--metric",
        nargs="+",
        action="append",
        default=[],
        metavar="WORD",
        help="COLUMN [higher|lower [MARGIN]]: an outcome or a ratio A/B, its good direction, and its margin",
    )
    add("--unit", metavar="COLUMN", help="what was randomised; each unit's rows are added up")
    add("--covariates", nargs="+", default=[], metavar="COLUMN", help="known before exposure, for CUPED")
    add(
        "--shares",
        nargs="+",
        default=[],
        metavar="ARM=SHARE",
        help="each treated arm's allocation, or the column that holds it (default: equal shares)",
    )

    add = verb.add_argument_group("with neither --allocation nor --metric, X and Y are paired").add_argument
    add("--test", choices=["betting", "spacings", "lehmann"], default="betting", help="default: betting")
    add("--p1", type=float, help="for spacings (default: 0.6) or lehmann (default: 0.45)")
    add("--beta", type=float, help="for spacings or lehmann (default: alpha)")
    _common(verb)


def _recode(verb: argparse.ArgumentParser) -> None:
    add = verb.add_argument
    add("double_coded", type=Path, metavar="DOUBLE_CODED", help="records with both codes, or a crosswalk")
    add("records", type=Path, metavar="RECORDS", help="records with the old code")
    add("--old", required=True, metavar="COLUMN", help="the code that both files have")
    add("--new", required=True, metavar="COLUMN", help="the code to impute")
    add("-m", "--imputations", type=int, default=20, metavar="M", help="default: 20")
    groups = verb.add_mutually_exclusive_group().add_argument
    groups(
        "--groups", metavar="FILE", help="major groups: code,group or first,last,group; or a column's name"
    )
    groups(
        "--group-prefix", type=int, metavar="N", help="a new code's first N characters are its major group"
    )
    add(
        "--then",
        nargs="+",
        action="append",
        default=[],
        metavar="WORD",
        help="FILE OLD NEW [RATES]: carry the imputations on through another sample, or crosswalk",
    )
    add("--long", choices=["mice", "stata"], help="also write long.csv, for that program to import")

    add = verb.add_argument_group("if DOUBLE_CODED is a sample").add_argument
    add("--predictors", nargs="+", default=[], metavar="COLUMN", help="columns of both files")
    add("--categorical", nargs="+", default=[], metavar="COLUMN", help="predictors whose numbers are labels")
    add("--unshrunk", nargs="+", default=[], metavar="COLUMN", help="predictors whose slopes are left alone")
    add("--weights", metavar="COLUMN", help="its survey weights")
    add("--counts", metavar="COLUMN", help="how many sampled records each row stands for")
    add("--prior", choices=["learned", "flattening"], default="learned", help="default: learned")

    add = verb.add_argument_group("if it is a published crosswalk").add_argument
    add("--rates", nargs="+", default=[], metavar="COLUMN", help="or, for subgroups, COLUMN=LEVEL,LEVEL ...")
    add(
        "--by", nargs="+", default=[], metavar="COLUMN", help="the records' variables by which the rates vary"
    )
    add(
        "--sheets",
        nargs="+",
        default=[],
        metavar="SHEET",
        help="to stack; SHEET=LEVEL sets the first of --by",
    )
    add("--also", nargs="+", type=Path, default=[], metavar="FILE", help="more pairs, under the same names")
    add("--sample-size", metavar="N", help="records behind one old code's rates, or a column of them")
    add("--target", type=Path, metavar="FILE", help="the new period's records, to settle a list of pairs")
    add("--target-new", metavar="COLUMN", help="its new code, if that is named differently")
    add("--target-counts", metavar="COLUMN", help="its counts, if it is a table of them")
    add("--unlisted", choices=["missing", "keep"], help="keep: codes that it lacks are unchanged")
    add("--coarse", choices=["missing", "children"], help="children: 213 stands for 2131, 2132 and so on")

    add = verb.add_argument_group("RECORDS").add_argument
    add("--records-old", metavar="COLUMN", help="the old code, if that is named differently here")
    add("--records-new", metavar="COLUMN", help="the new code that some already have, likewise")
    add("--record-weights", metavar="COLUMN", help="survey weights, for the shares")
    add(
        "--record-counts", metavar="COLUMN", help="how many sampled records each row stands for; no estimates"
    )
    add("--person", metavar="COLUMN", help="links a panel's rows")
    _common(verb)


def _common(verb: argparse.ArgumentParser) -> None:
    add = verb.add_argument_group("output").add_argument
    add("--seed", type=int, metavar="N", help="default: a fresh one, which is printed")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--out", type=Path, metavar="DIR", help="write the tables and plots here")
    add = verb.add_argument_group("reading files, where they leave it unclear").add_argument
    add("--text", nargs="+", default=[], metavar="COLUMN", help="columns that are not numbers")
    add("--numeric", nargs="+", default=[], metavar="COLUMN", help="numbers with %%, money or TRUE and FALSE")
    add(
        "--missing", nargs="+", default=[], metavar="VALUE", help="more missing values; or COLUMN=VALUE,VALUE"
    )
    add("--fill-down", nargs="+", default=[], metavar="COLUMN", help="columns whose blanks mean as above")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    add("--delimiter", metavar="CHARACTER", help="or the word tab")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--member", metavar="NAME", help="of a zip archive")
    add("--header", type=int, metavar="ROW", help="the row with the names; 0 if there is none")
    add("--header-rows", type=int, metavar="N", help="rows of names, labels and units, counting that one")
    add("--skip-footer", type=int, default=0, metavar="N", help="rows of totals or notes at the end")
    add("--keep-rows", action="store_true", help="every row is a record, even if it looks like a total")
    add(
        "--read",
        nargs="+",
        action="append",
        default=[],
        metavar=("FILE", "OPTION=VALUE"),
        help="any of these for one file alone, as in --read table.csv skip-footer=2 missing=-9",
    )
