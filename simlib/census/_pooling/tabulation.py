"""A table of shares, totals or means by new code, and the changes within it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from simlib._base import caveats, checks
from simlib._base.results import Interval

from .design import Sample
from .rubin import Pooled, Values, rubins_rules

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Grid(NamedTuple):
    """Every code in every domain, of which the table shows some."""

    sample: Sample
    domains: pd.DataFrame  # the values of `by`
    is_recoded: np.ndarray  # by domain; the others have only codes that they came with
    index: pd.Index
    is_shown: np.ndarray
    variances: np.ndarray
    df: np.ndarray
    limits: tuple[float, float]

    @property
    def period(self) -> Hashable:
        """The column of `by` along which the classification changes, or else the first."""
        status = pd.Series(self.is_recoded)
        mixed = {name: status.groupby(values).nunique().mean() for name, values in self.domains.items()}
        return min(mixed, key=mixed.__getitem__)

    @property
    def recoded_periods(self) -> pd.Series:
        return pd.Series(self.is_recoded).groupby(self.domains[self.period], observed=True).any()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Tabulation(Pooled):
    """Shares, totals or means by new code, as `tabulate` returns them.

    It is a subclass of `Pooled`, so it also has that class's attributes, such as ``df``.

    Attributes
    ----------
    estimate : pandas.Series
        The estimates, indexed by the columns of ``by`` and then by the new code or group.
    standard_error : pandas.Series
        Their standard errors, which include sampling error and the uncertainty from recoding.
    lost : pandas.Series or float
        The weighted share of the records that have no new code, for each value of ``by``. Without ``by``
        it is one number. If it differs between periods by more than chance, `tabulate` gives a warning that
        names the old codes responsible, since the loss can be mistaken for a trend.
    records : pandas.Series
        The number of records in each cell, averaged over the imputations.
    notes : tuple of Caveat
        The sources of error that the intervals omit, and each warning that came from making the recoder,
        imputing or tabulating.

    See Also
    --------
    simlib.census.tabulate : The function that returns this result.
    simlib.census.Pooled : The other attributes.

    Examples
    --------
    >>> import pandas as pd
    >>> from simlib.census import tabulate
    >>> records = pd.DataFrame({"year": [2017, 2017, 2018, 2018], "weight": [10, 30, 20, 20]})
    >>> imputations = pd.DataFrame({"first": list("abab"), "second": list("aaab")})
    >>> table = tabulate(records, imputations, by="year", weights="weight")
    >>> table.change(2017, 2018).estimate.to_dict()
    {'a': -0.125, 'b': 0.125}
    >>> table.lost.to_dict()
    {2017: 0.0, 2018: 0.0}
    """

    lost: pd.Series | float
    records: pd.Series
    _grid: Grid

    def confidence_interval(self, confidence_level: float = 0.95) -> Interval[Values]:
        """Compute the confidence interval of each estimate, from the t distribution.

        Parameters
        ----------
        confidence_level : float, default 0.95
            The confidence level, between 0 and 1.

        Returns
        -------
        Interval
            The ``low`` and ``high`` ends, as Series. They are cut off at the values that are possible,
            such as 0 and 1 for a share.
        """
        low, high = super().confidence_interval(confidence_level)
        return Interval(np.clip(low, *self._grid.limits), np.clip(high, *self._grid.limits))

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return the estimates and their confidence intervals as a table.

        Parameters
        ----------
        confidence_level : float, default 0.95
            The confidence level of the intervals, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            One row per value of ``by`` and code, with the columns ``estimate``, ``standard_error``,
            ``low`` and ``high``, and ``label`` if the codes were given titles.
        """
        return super().to_frame(confidence_level).drop(columns=["df", "missing_information"])

    @caveats.with_notes
    def change(self, first: Hashable, second: Hashable) -> Pooled:
        """Estimate the change between two periods, as the second minus the first.

        The difference is taken within each imputation and then pooled, so its standard error allows for
        the imputations and the clusters that the two periods share.

        Parameters
        ----------
        first, second : scalar or tuple
            Two values of one of the ``by`` columns, such as two years. The other ``by`` columns stay in
            the result. They may instead be tuples, with a value for each of the ``by`` columns.

        Returns
        -------
        Pooled
            The change for each code or group, with its standard error.
        """
        grid = self._grid
        names, before, after = _paired_domains(grid.domains, first, second)
        codes = len(grid.index) // len(grid.domains)
        earlier, later = (
            (domains[:, None] * codes + np.arange(codes)).ravel() for domains in (before, after)
        )
        partner = np.arange(len(grid.index))
        partner[earlier] = later
        partner[later] = earlier

        estimator, domain = grid.sample
        pair_of = np.full(len(grid.domains) + 1, -1)
        pair_of[before] = pair_of[after] = np.arange(len(before))
        df = estimator.degrees_of_freedom(pair_of[domain], len(before)).repeat(codes)
        df = np.minimum(df, grid.df[earlier] + grid.df[later])
        estimates = estimator.own[0]
        variances = grid.variances[:, earlier] + grid.variances[:, later]
        variances = np.maximum(variances - 2 * estimator.covariances(partner)[:, later], 0)

        is_shown = grid.is_shown[earlier] & grid.is_shown[later]
        index = grid.index[later[is_shown]].droplevel(names)
        differences = estimates[:, later] - estimates[:, earlier]
        pooled = rubins_rules(
            differences[:, is_shown], variances[:, is_shown], index, df[is_shown], least_df=1
        )
        if self._is_raked and (grid.is_recoded[before] != grid.is_recoded[after]).any():
            caveats.warn(
                "change_raked_away",
                "this change crosses the break, where the crosswalk was raked to both periods' counts. That "
                "removes any real change among the codes that split, so it is no evidence of stability",
            )
        labels = (
            None if self._labels is None else self._labels.loc[grid.index[later[is_shown]]].set_axis(index)
        )
        headline = (
            f"Changes in the {self._quantity}, from {' and '.join(map(str, names))} {first} to {second}."
        )
        quantity = f"change in the {self._quantity}"
        return replace(pooled, notes=self.notes, _headline=headline, _quantity=quantity, _labels=labels)

    @property
    def _is_raked(self) -> bool:
        return caveats.has(self.notes, "raked")

    def plot(self, ax: Axes | None = None, *, codes: Sequence[Hashable] | None = None) -> Axes:
        """Draw each code's series with its 95% confidence intervals.

        The break between the classifications is marked. If ``by`` has no order and no break, as with
        subgroups, there is no series, so each estimate is drawn with its interval instead.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        codes : list, optional
            The codes or groups to draw. By default the six series with the most records are drawn.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from .plots import plot_estimates, plot_series

        grid = self._grid
        table = self.to_frame().assign(records=self.records)
        if codes is not None:
            present = table.index.unique("code")
            wanted = [checks.column("codes", code, present) for code in checks.names(codes)]
            table = table[table.index.isin(wanted, level="code")]
        if grid.domains.empty or not _is_a_series(grid.recoded_periods):
            return plot_estimates(table, self._are_shares, self._quantity, ax)
        return plot_series(
            table, grid.recoded_periods, self._quantity, self._are_shares, codes is None, self._is_raked, ax
        )


def _is_a_series(is_recoded: pd.Series) -> bool:
    """Lines would suggest an order among subgroups such as the sexes."""
    kind = is_recoded.index.dtype
    has_order = kind.kind in "iufM" or isinstance(kind, pd.PeriodDtype) or getattr(kind, "ordered", False)
    return has_order or is_recoded.nunique() > 1


def _paired_domains(
    domains: pd.DataFrame, first: Hashable, second: Hashable
) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    """The columns that the periods are values of, and the domains that differ in those alone."""
    if domains.empty:
        raise ValueError("change needs a table with periods; name their column with by")
    choices = [list(domains)] if isinstance(first, tuple) else [[name] for name in domains]
    if len(holding := [name for name, values in domains.items() if {first, second} <= set(values)]) > 1:
        raise ValueError(
            f"{first!r} and {second!r} are values of each of {checks.listing(holding)}; give first and "
            "second as tuples with a value for each column of by, or relabel one of those columns"
        )
    for names in choices:
        values = [(period if isinstance(period, tuple) else (period,)) for period in (first, second)]
        if first == second or {len(value) for value in values} != {len(names)}:
            break
        before, after = (domains[domains[names].eq(list(value)).all(axis=1)] for value in values)
        if len(before) and len(after):
            others = [tuple(row) for row in domains.drop(columns=names).to_numpy(object)]
            earlier = {others[i]: i for i in before.index}
            pairs = [(earlier[others[i]], i) for i in after.index if others[i] in earlier]
            if pairs:
                earlier_domains, later_domains = np.array(pairs).T
                return names, earlier_domains, later_domains
    known = "; ".join(f"{name!r} has {checks.listing(values.unique())}" for name, values in domains.items())
    raise ValueError(
        f"first and second must be two periods of the table, not {first!r} and {second!r}: {known}"
    )
