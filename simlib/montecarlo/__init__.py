"""Seeded replication and Monte Carlo standard errors, for every study."""

from ._replicate import replicate
from ._summaries import summarize

__all__ = ["replicate", "summarize"]
