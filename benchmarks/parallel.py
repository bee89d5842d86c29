"""Each kind of study on two workers, against one."""

from functools import partial

from scipy import stats

from simlib import census, sequential, taxometric

from .timing import seconds, show

STUDIES = {
    "census, 60,000 runs": partial(census.simulate, 60_000),
    "sequential, 10,000 runs": partial(sequential.simulate, stats.norm(), stats.norm(), 10_000, p1=0.5839),
    "taxometric bench, 800 samples": partial(
        taxometric.run_bench, taxometric.maxcov, {"even": taxometric.ContinuousPopulation(0.5)}, 800
    ),
}


def run() -> None:
    for name, study in STUDIES.items():
        one, two = seconds(partial(study, rng=1, workers=1), partial(study, rng=1, workers=2), repeats=3)
        show(name, f"{one / two:.2f} times faster ({one:.1f} s on one)")
