"""simlib sequential"""

import math
from argparse import Namespace
from dataclasses import asdict
from typing import Any

import pandas as pd

from simlib import sequential
from simlib._base import caveats, checks

from . import _readout
from ._session import Session

DEFAULT_P1 = {"spacings": 0.6, "lehmann": 0.45}  # each suits a shift of about one standard deviation
EXPERIMENT_FIELDS = "decision pvalue used finding n_treated n_control exact allocation alpha margin bounds"
GATE = {"accept": "pass", "reject": "fail", "continue": "undecided", "invalid": "invalid"}
# The result, the fields of its summary, and its path.
Outcome = tuple[sequential.SequentialResult | sequential.ExperimentResult, dict[str, Any], pd.DataFrame]


def run(arguments: Namespace) -> int:
    outputs = ["path.csv", "path.png", "effects.csv"]
    is_relative = any(end.strip().endswith("%") for end in arguments.margin or ())
    session = Session(arguments, [arguments.file], outputs + _readout.FILES)
    if arguments.metric:
        return _readout.of_metrics(session, arguments)
    _check_flags(arguments)
    arms = _arms(session, arguments)
    if arguments.margin is not None and caveats.has(arms.notes, "treated_arm_assumed"):
        raise ValueError("a margin needs to know which arm is treated; name it with --y")
    if is_relative:
        return _readout.of_relative_margin(session, arguments, arms)
    if arguments.allocation is None:
        result, fields, path = _paired_test(arms, arguments, session.seed)
        opening = f"X is {arms.control!r} and Y is {arms.treated!r}"
    else:
        result, fields, path = _experiment_test(arms, arguments)
        opening = f"The control is {arms.control!r} and the treated arm is {arms.treated!r}"

    settings = [
        f"{name} = {fields[name]:g}" for name in ("allocation", "p1", "alpha", "beta") if fields.get(name)
    ]
    units = " Durations are in seconds." if arms.values.dtype.kind == "m" else ""
    summary = {"x": arms.control, "y": arms.treated, **fields, "dropped": arms.dropped, "notes": result.notes}
    summary["effects"] = result.effects.to_dict("index")
    contents = [path, result.plot, result.effects.reset_index(names="effect")]
    text = f"{opening}; {', '.join(settings)}.{units}\n{result}"
    gate = _readout.gate([GATE[result.decision]], result.notes) if arguments.gate else None
    return session.deliver(text, summary, dict(zip(outputs, contents)), gate)


def _check_flags(arguments: Namespace) -> None:
    if arguments.test == "betting" and (arguments.p1 is not None or arguments.beta is not None):
        raise ValueError("the betting test takes neither --p1 nor --beta; choose another --test")
    if (arguments.value is None) != (arguments.group is None):
        raise ValueError("--value and --group go together")
    if arguments.group is None and (arguments.x is None) != (arguments.y is None):
        raise ValueError("without --group, --x and --y go together")
    if arguments.unit or arguments.covariates or arguments.shares:
        raise ValueError(
            "--unit, --covariates and --shares are for a readout; name its outcomes with --metric"
        )
    if arguments.gate and arguments.margin is None:
        raise ValueError("--gate needs to know what passes; give --margin, or --metric")
    if arguments.allocation is None:
        if arguments.margin is not None or arguments.bounds:
            given = "--bounds" if arguments.margin is None else "--margin"
            raise ValueError(f"{given} needs --allocation, each unit's chance of treatment")
        return
    checks.number("--allocation", arguments.allocation, 0, 1)
    if arguments.test != "betting":
        raise ValueError(f"--test {arguments.test} pairs the rows, and so does not go with --allocation")
    if arguments.group is None:
        raise ValueError("--allocation needs one row per unit, with --value and --group")


def _arms(session: Session, arguments: Namespace) -> sequential.Arms:
    order = checks.names(arguments.sort_by)
    labels = checks.names(arguments.group)
    values = [arguments.value] if labels else [arguments.x, arguments.y]
    if None in values:
        values = [name for name in session.files.names(arguments.file) if name not in map(checks.fold, order)]
        if len(values) != 2:
            raise ValueError(
                f"the columns are {checks.listing(values)}; give --value and --group, or --x and --y"
            )

    table = _readout.read_outcomes(
        session, arguments, values + labels + order, labels, values if arguments.success is None else []
    )

    control, treated = (arguments.x, arguments.y) if labels else (None, None)
    if labels and control is treated is arguments.allocation is None:  # X is the first to appear
        control = next(iter(table[checks.column("--group", arguments.group, table)].dropna()), None)
    options = {name: getattr(arguments, name) for name in ("success", "drop_missing", "allocation")}
    return sequential.prepare_arms(
        table, values, arguments.group, control=control, treated=treated, time=arguments.sort_by, **options
    )


def _paired_test(arms: sequential.Arms, arguments: Namespace, seed: int) -> Outcome:
    if arguments.test == "betting":
        result = sequential.betting_test(arms.x, arms.y, alpha=arguments.alpha)
    else:
        p1 = DEFAULT_P1[arguments.test] if arguments.p1 is None else arguments.p1
        test = sequential.spacings_test if arguments.test == "spacings" else sequential.lehmann_test
        result = test(arms.x, arms.y, p1=p1, alpha=arguments.alpha, beta=arguments.beta, rng=seed)
    fields = {name: value for name, value in asdict(result).items() if name != "seed"}
    columns = {name: fields.pop(name) for name in ("path", "lower", "upper")}
    return result, fields, pd.DataFrame({"stage": range(1, result.stage + 1), **columns})


def _experiment_test(arms: sequential.Arms, arguments: Namespace) -> Outcome:
    margin = None
    if arguments.margin is not None:
        margin = [_margin_end(end, arms.values.dtype.kind == "m") for end in arguments.margin]
    (bounds,) = _readout.bounds_of([arguments.value], arguments.bounds)
    settings = {
        "allocation": arguments.allocation,
        "alpha": arguments.alpha,
        "margin": margin,
        "bounds": bounds,
    }
    result = sequential.experiment_test(arms.values, arms.is_treated, **settings)
    fields = {"test": "experiment", **{name: getattr(result, name) for name in EXPERIMENT_FIELDS.split()}}
    return result, fields, result.history.reset_index()


def _margin_end(text: str, are_durations: bool) -> float | str:
    try:
        end = float(text)
    except ValueError:
        if are_durations:
            return text
        raise ValueError(
            f"the values are plain numbers, so --margin is in their own units, not {text!r}"
        ) from None
    if are_durations and 0 < abs(end) < math.inf:
        raise ValueError(f"the values are durations, so --margin needs a unit, as in {text}ms or {text}s")
    return end
