"""Validate the recoder on real double-coded records.

python -m benchmarks.gss DOUBLE_CODED.csv [OLD_CODED.csv] [--runs 400]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from simlib import census, read_table
from simlib.census import study
from simlib.compendium import markdown

PREDICTORS = ["sex", "educ", "age", "wrkslf"]
# The last code of each major group in the 1980 census classification of occupations.
GROUPS = {
    "managers": 37,
    "professionals": 199,
    "technical, sales and clerical": 389,
    "service": 469,
    "farming": 499,
    "craft": 699,
    "operators and others": 999,
}


def major_group(codes: np.ndarray) -> np.ndarray:
    return np.searchsorted(list(GROUPS.values()), codes)


def coverage(both: pd.DataFrame, runs: int) -> pd.DataFrame:
    """Treat the file as the population, and resample both samples from it."""
    people = both[PREDICTORS].assign(
        old=both.occ70, new=both.occ80, woman=both.sex == 2, chance=1 / len(both)
    )
    population = study.Population(people, PREDICTORS, list(GROUPS), major_group)
    summary = study.run_study(population, runs, 4000, 20_000, m=20, rng=1, workers=-1)
    missing = summary.query("statistic == 'left_missing' and method == 'multiple imputation'").iloc[0]
    print(f"Left missing: {markdown.pm(100 * missing.estimate, 100 * missing.mcse)}% of records.")
    return study.side_by_side(summary).reset_index()


def scores(both: pd.DataFrame) -> pd.DataFrame:
    fits = {
        "learned": census.fit_recoder(both, "occ70", "occ80", PREDICTORS),
        "learned, sex unshrunk": census.fit_recoder(both, "occ70", "occ80", PREDICTORS, unshrunk="sex"),
        "flattening": census.fit_recoder(both, "occ70", "occ80", PREDICTORS, prior="flattening"),
    }
    tables = {name: fit.cross_validate(rng=1) for name, fit in fits.items()}
    rows = {name: table.loc["model"] for name, table in tables.items()}
    return pd.concat([pd.DataFrame(rows).T, tables["learned"].drop("model")]).reset_index(names="method")


def recode(both: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    fit = census.fit_recoder(both, "occ70", "occ80", PREDICTORS, weights="wtssall")
    with warnings.catch_warnings(action="ignore"):
        imputations = fit.impute(records, m=20, rng=1)
    print(f"Recoded {imputations.imputation_1.count():,} of {len(records):,} records.")
    names = {code: list(GROUPS)[major_group(code)] for code in both.occ80.unique()}
    groups = imputations.apply(lambda codes: codes.map(names))
    return census.pool_shares(groups, records.wtssall).to_frame().loc[list(GROUPS)].reset_index(names="group")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("double_coded")
    parser.add_argument("old_coded", nargs="?")
    parser.add_argument("--runs", type=int, default=400)
    arguments = parser.parse_args()
    double_coded = read_table(arguments.double_coded)
    print(markdown.table(scores(double_coded), 4), end="\n\n")
    if arguments.old_coded:
        print(markdown.table(recode(double_coded, read_table(arguments.old_coded)), 3), end="\n\n")
    print(markdown.table(coverage(double_coded, arguments.runs), 2))
