"""The compiled likelihood of the model that `class_model` explains, with its gradient and information."""

import math

import numpy as np

from simlib._base.compiling import compiled, compiled_with_free_sums

LOGISTIC_SCALE = 1.7  # makes the logistic curve close to a standard normal's
STRAY = 1e-3  # the share of scores that fall in any bin at random, so that no outlier can pull a class

IMAGINED_CASES = 1.0  # in each class; the prior on the shares
LOADING_INFORMATION = 0.2  # roughly, from one case; the factor is never observed

# The places of an indicator's parameters within a class. The logs of the gaps between cuts come last.
LOADING = 0
FIRST_CUT = 1
LOG_GAPS = 2


@compiled
def cuts_of(items: np.ndarray) -> np.ndarray:
    k, classes, width = items.shape
    cuts = np.empty((k, classes, width - 1))
    for j in range(k):
        for c in range(classes):
            cuts[j, c, 0] = items[j, c, FIRST_CUT]
            for b in range(1, width - 1):
                cuts[j, c, b] = cuts[j, c, b - 1] + math.exp(min(items[j, c, FIRST_CUT + b], 5))
    return cuts


@compiled
def _odds(height: float) -> float:
    """Kept finite, so that no product of two is undefined."""
    return math.exp(min(LOGISTIC_SCALE * height, 700))


@compiled
def bin_chances(
    cuts: np.ndarray, items: np.ndarray, counts: np.ndarray, factor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By (indicator, bin, state): the bin's chance, and how fast that grows with the cut above it.

    A state is a class together with a value of the factor. `factor` has a row for each value, with its
    chance.
    """
    k, classes, width = items.shape
    chances = np.ones((k, width, classes * len(factor)))
    slopes = np.zeros((k, width, classes * len(factor)))
    from_the_factor = np.empty(len(factor))
    below = np.empty(len(factor))
    for j in range(k):
        for c in range(classes):
            # The odds of lying above a cut are a product, so few exponentials are needed.
            for q in range(len(factor)):
                from_the_factor[q] = _odds(items[j, c, LOADING] * factor[q, 0])
            below[:] = 0
            stray = STRAY / counts[j]
            for b in range(counts[j]):
                from_the_cut = _odds(-cuts[j, c, b]) if b < counts[j] - 1 else 0.0
                for q in range(len(factor)):
                    state = c * len(factor) + q
                    through = 1 / (1 + from_the_cut * from_the_factor[q])
                    chances[j, b, state] = (1 - STRAY) * (through - below[q]) + stray
                    slopes[j, b, state] = (1 - STRAY) * LOGISTIC_SCALE * through * (1 - through)
                    below[q] = through
    return chances, slopes


@compiled_with_free_sums
def _expected_cases(
    start: np.ndarray, chances: np.ndarray, bins: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The log likelihood, and the cases expected in each (indicator, bin, state)."""
    states = len(start)
    expected = np.zeros(chances.shape)
    joint = np.empty(states)
    log_likelihood = 0.0
    for i in range(len(bins)):
        if weights[i] == 0:
            continue
        for s in range(states):
            joint[s] = start[s]
        for j in range(bins.shape[1]):
            row = chances[j, bins[i, j]]
            for s in range(states):
                joint[s] *= row[s]
        total = 1e-300
        for s in range(states):
            total += joint[s]
        log_likelihood += weights[i] * math.log(total)

        scale = weights[i] / total
        for j in range(bins.shape[1]):
            row = expected[j, bins[i, j]]
            for s in range(states):
                row[s] += scale * joint[s]
    return log_likelihood, expected


@compiled
def likelihood_and_gradient(
    logits: np.ndarray,
    items: np.ndarray,
    bins: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    factor: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log likelihood, the classes' expected sizes, and the gradient in the item parameters."""
    k, classes, _ = items.shape
    cuts = cuts_of(items)
    chances, slopes = bin_chances(cuts, items, counts, factor)
    shares = _shares(logits)
    start = np.empty(classes * len(factor))
    for state in range(len(start)):
        start[state] = shares[state // len(factor)] * factor[state % len(factor), 1]
    log_likelihood, expected = _expected_cases(start, chances, bins, weights)

    sizes = np.zeros(classes)
    for b in range(counts[0]):
        for state in range(len(start)):
            sizes[state // len(factor)] += expected[0, b, state]

    gradient = np.zeros(items.shape)
    for j in range(k):
        for c in range(classes):
            # Widening a gap moves every cut above it, so add up from the top.
            by_cuts_above = 0.0
            for b in range(counts[j] - 2, -1, -1):
                for q in range(len(factor)):
                    s = c * len(factor) + q
                    pull = expected[j, b, s] / chances[j, b, s] - expected[j, b + 1, s] / chances[j, b + 1, s]
                    by_cuts_above += pull * slopes[j, b, s]
                    gradient[j, c, LOADING] -= pull * slopes[j, b, s] * factor[q, 0]
                gap = cuts[j, c, b] - cuts[j, c, b - 1] if b else 1.0
                gradient[j, c, FIRST_CUT + b] = by_cuts_above * gap
    return log_likelihood, sizes, gradient


@compiled
def _shares(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max())
    return odds / odds.sum()


@compiled_with_free_sums
def posterior_loss(
    logits: np.ndarray,
    items: np.ndarray,
    bins: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    centre: np.ndarray,
    precision: np.ndarray,
    factor: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The negative log posterior, and its gradients in the logits and in the item parameters."""
    log_likelihood, sizes, gradient = likelihood_and_gradient(logits, items, bins, counts, weights, factor)
    shares = _shares(logits)
    loss = -log_likelihood - IMAGINED_CASES * np.log(shares + 1e-300).sum()
    sizes += IMAGINED_CASES
    by_logit = sizes.sum() * shares - sizes

    offsets = (items - centre).reshape(len(items), -1)
    by_item = -gradient.reshape(len(items), -1)
    for j in range(len(items)):
        for a in range(offsets.shape[1]):
            pull = 0.0
            for b in range(offsets.shape[1]):
                pull += precision[j, a, b] * offsets[j, b]
            by_item[j, a] += pull
            loss += pull * offsets[j, a] / 2
    return loss, by_logit, by_item


@compiled
def item_information(
    items: np.ndarray, counts: np.ndarray, class_sizes: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """Fisher's information on each indicator's parameters, if every case's class were known."""
    k, classes, width = items.shape
    cuts = cuts_of(items)
    chances, slopes = bin_chances(cuts, items, counts, factor)
    information = np.zeros((k, classes * width, classes * width))
    for j in range(k):
        for c in range(classes):
            first = c * width
            information[j, first, first] = LOADING_INFORMATION * class_sizes[c]
            slope_below = 0.0
            for b in range(counts[j]):
                chance = 0.0
                slope = 0.0
                for q in range(len(factor)):
                    chance += factor[q, 1] * chances[j, b, c * len(factor) + q]
                    slope += factor[q, 1] * slopes[j, b, c * len(factor) + q]

                # How the bin's chance changes with the first cut, and with each gap up to its own.
                change = np.zeros(min(b + 1, counts[j] - 1))
                for a in range(len(change)):
                    gap = cuts[j, c, a] - cuts[j, c, a - 1] if a else 1.0
                    change[a] = gap * (slope if a == b else slope - slope_below)
                for a in range(len(change)):
                    for other in range(len(change)):
                        cell = class_sizes[c] * change[a] * change[other] / chance
                        information[j, first + FIRST_CUT + a, first + FIRST_CUT + other] += cell
                slope_below = slope
    return information


@compiled_with_free_sums
def moved(
    logits: np.ndarray, items: np.ndarray, step: np.ndarray, logit_units: np.ndarray, item_units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters after a step that is measured in these units."""
    classes = len(logits)
    k, size, _ = item_units.shape
    new_logits = logits.copy()
    new_items = items.copy().reshape(k, size)
    for c in range(classes):
        new_logits[c] += logit_units[c] * step[c]
    for j in range(k):
        own_step = step[classes + j * size :]
        for a in range(size):
            change = 0.0
            for b in range(size):
                change += item_units[j, a, b] * own_step[b]
            new_items[j, a] += change
    return new_logits, new_items.reshape(items.shape)


@compiled_with_free_sums
def gradient_in_units(
    by_logit: np.ndarray, by_item: np.ndarray, logit_units: np.ndarray, item_units: np.ndarray
) -> np.ndarray:
    """The gradient in the step of `moved`, from the gradients in the parameters."""
    classes = len(by_logit)
    k, size, _ = item_units.shape
    gradient = np.zeros(classes + k * size)
    for c in range(classes):
        gradient[c] = logit_units[c] * by_logit[c]
    for j in range(k):
        own = gradient[classes + j * size :]
        for a in range(size):
            for b in range(size):
                own[b] += by_item[j, a] * item_units[j, a, b]
    return gradient
