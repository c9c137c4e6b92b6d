"""Rules of quadrature over the distributions of a few parameters.

Each continuous parameter gets the trapezoidal rule, whose error falls exponentially for a smooth
function. A grid errs only where it aliases an oscillation, so no two spacings are commensurate.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.distributions import Distribution
from ..model.xi import Floats
from .resonances import Resonances

_SCORES = 6.0  # normal scores up to this size get nodes, which leaves out 2e-9 of the weight
_WIDEST = 250.0  # half widths of a line, past which its wings get nodes of their own
_SPACING, _LINE_SPACING, _REACH = 1.07, 0.83, 9.0  # at a fineness of 1, in scores and half widths


class Rule(NamedTuple):
    """Nodes, a row each. Row 0 of `weights` is the rule, and each further row a coarser one.

    `unseen` is the weight that lies beyond the nodes, and has been moved onto the outer ones.
    """

    values: Floats
    weights: Floats
    unseen: float = 0.0


def refinements(distribution: Distribution) -> list[str]:
    """The ways in which its rule can be made finer."""
    return [] if distribution.listed else ["spacing", *["reach"] * _has_wings(distribution)]


def least_fineness(distributions: Sequence[Distribution], resonances: Resonances) -> Floats:
    """For each of their `refinements`, the fineness from which no resonance lies between nodes."""
    least = []
    for own in distributions:
        if own.listed or own.parameter.unit != "Hz":
            least += [1.0] * len(refinements(own))
            continue
        low, centre, high = own.values(np.array([0.25, 0.5, 0.75]))
        width, far = (high - low) / 2, resonances.span + abs(centre - own.parameter.value)
        if _has_wings(own):  # its window is flat up to 0.3 of the reach
            reach = min(far / (0.3 * width), 1.001 * _WIDEST) if far > resonances.width else 0.0
            least += [_LINE_SPACING * width / resonances.width, reach / _REACH]
        else:  # a normal line has its quartiles at the scores ±0.6745
            least += [_SPACING * width / 0.6745 / resonances.width]
    return np.maximum(least, 1.0)


def product_rule(distributions: Sequence[Distribution], fineness: Sequence[float]) -> Rule:
    """All combinations of their nodes. Each of their `refinements` has a fineness of 1 or more."""
    given, rules = iter(fineness), []
    for own in distributions:
        if own.listed:
            rules.append(Rule(own.listed[0], own.listed[1][None]))
        elif _has_wings(own):
            rules.append(_of_line(own, _LINE_SPACING / next(given), _REACH * next(given)))
        else:
            rules.append(_of_scores(own, _SPACING / next(given)))
    rows = [[rule.weights[0] for rule in rules]]
    for k, rule in enumerate(rules):
        rows += [[*rows[0][:k], coarser, *rows[0][k + 1 :]] for coarser in rule.weights[1:]]
    weights = np.array([reduce(np.multiply.outer, row).ravel() for row in rows])
    values = np.array(list(product(*(rule.values for rule in rules))))
    weights /= weights.sum(axis=1, keepdims=True)
    needed = weights[0] > 1e-12 * any(map(refinements, distributions))
    return Rule(values[needed], weights[:, needed], sum(rule.unseen for rule in rules))


def _grid(spacing: float, reach: float) -> tuple[Floats, Floats]:
    """Its points, and 2 or 0 for those that a grid of twice the spacing has or lacks."""
    last = math.floor(reach / spacing)
    places = np.arange(-last, last + 1)
    return np.asarray(places * spacing, float), 2.0 * (places % 2 == 0)


def _of_scores(distribution: Distribution, spacing: float) -> Rule:
    """Evenly spaced in the normal score, in which even a distribution with edges is smooth."""
    from scipy.special import ndtr

    scores, even = _grid(spacing, _SCORES)
    weights = np.exp(-(scores**2) / 2)
    return Rule(distribution.values(ndtr(scores)), np.array([weights, even * weights]))


def _has_wings(distribution: Distribution) -> bool:
    """Whether it is a line of frequencies that falls off as slowly as a Lorentzian nearly does."""
    if distribution.parameter.unit != "Hz" or not hasattr(distribution.frozen, "pdf"):
        return False
    far, low, high, further = distribution.values(np.array([1e-4, 0.25, 0.75, 1 - 1e-4]))
    return bool(min(low - far, further - high) > 15 * (high - low))


def _of_line(line: Distribution, spacing: float, reach: float) -> Rule:
    """Evenly spaced in frequency, out to `reach` half widths, under a smooth window.

    What the window cuts off goes to a smooth bump on either side, over which all but slow
    oscillations cancel as they do in the true wings. Where even a wide window has not been enough,
    that weight goes to nodes at even quantiles of the wings instead.
    """
    from scipy.special import erf

    low, centre, high = line.values(np.array([0.25, 0.5, 0.75]))
    width, edge = (high - low) / 2, min(reach, _WIDEST)
    x, even = _grid(spacing, edge)
    values = centre + width * x
    plain = spacing * width * line.frozen.pdf(values)

    def window(x: Floats, edge: float) -> Floats:
        return np.asarray(erf(8 * x / edge + 4.4) - erf(8 * x / edge - 4.4)) / 2

    def completed(core: Floats, wings: Floats) -> Floats:
        return np.asarray(core + max(0.0, 1 - core.sum()) * wings / wings.sum())

    core = plain * window(x, edge)
    if reach <= _WIDEST:
        bump, nearer = (np.exp(-((8 * abs(x) / own - 4.4) ** 2)) for own in (edge, edge / 2))
        pairs = [(core, bump), (even * core, even * bump), (plain * window(x, edge / 2), nearer)]
        return Rule(values, np.array([completed(*pair) for pair in pairs]), 1 - core.sum())
    count = math.ceil(1.5 * reach)
    below, above = line.frozen.cdf(centre + 0.3 * edge * width * np.array([-1, 1]))
    shares = (np.arange(count) + 0.5) / count
    far = line.values(np.append(below * shares, 1 - (1 - above) * shares))
    wings = np.repeat([below, 1 - above], count) * (1 - window((far - centre) / width, edge))
    core, even = (np.pad(own, (0, len(far))) for own in (core, even))
    wings = np.pad(wings, (len(x), 0))
    pairs = [(core, wings), (even * core, wings), (core, wings * (np.arange(len(wings)) % 2))]
    return Rule(np.append(values, far), np.array([completed(*pair) for pair in pairs]))
