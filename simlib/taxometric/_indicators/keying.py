"""Which items or indicators are keyed against the rest?"""

import numpy as np
from numpy.typing import ArrayLike


def keyed_against_the_rest(r: np.ndarray, cases: ArrayLike) -> np.ndarray:
    """Split the variables by their sign on the first principal component, and mark the smaller side.

    A mean correlation with the others would miss a scale that has about as many on each side. Only those
    that correlate negatively, and beyond chance, with the larger side's total are marked.
    """
    _, vectors = np.linalg.eigh(r)
    sign = np.sign(vectors[:, -1])
    is_in_majority = sign == (np.sign(sign.sum()) or sign[sign != 0][0])
    with_their_total = r[:, is_in_majority].sum(axis=1)
    sd_of_total = np.sqrt(max(with_their_total[is_in_majority].sum(), 1e-12))
    return ~is_in_majority & (with_their_total / sd_of_total < -3 / np.sqrt(cases))
