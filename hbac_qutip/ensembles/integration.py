"""The molecules' runs are added up, on finer and finer rules, until their mean has converged."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engines.variants import Variants
from ..model.distributions import SCRAMBLINGS, Distribution, sobol_points, standard_error
from ..model.xi import Floats
from .molecule_run import AT_EACH_STEP, Run, Terms
from .resonances import Resonances
from .rules import least_fineness, product_rule, refinements

TOLERANCE = 1e-3  # a mean with a larger error has not converged
_MOST = 2**12  # Sobol points, or molecules of one rule; twice that for one stubborn parameter
_MOST_LISTED = 2**14  # combinations of listed values that are all played
_WATCHED = 2**19  # numbers of the mean states by which convergence is judged
_SLOWLY, _QUICKLY = 1.1371, 1.7549  # how a fineness grows: in no ratio of small whole numbers


class Convergence(NamedTuple):
    """How a mean was found, with its error as a share of the largest polarization or coherence."""

    method: str
    molecules: int
    error: float


class Sums:
    """Plays molecules and adds them up in a fixed order, so that no digit depends on the cores.

    `total` has all their terms. Each of `watched` has those that convergence is judged by.
    """

    def __init__(self, variants: Variants, progress: bool | None) -> None:
        self.total: Terms = {}
        self.watched: list[Terms] = []
        self.engines: set[str] = set()
        self.notes: dict[str, str] = {}  # the first of each kind, by its words
        self.times = np.zeros(0)  # of the last molecule
        self._variants, self._progress, self._stride = variants, progress, 0

    def clear(self, count: int) -> None:
        """Start again, with `count` sums to watch."""
        self.total, self.watched = {}, [{} for _ in range(count)]

    def add(self, values: Floats, weights: Floats, watched: Floats) -> None:
        """Each row of values, with its weight in the total and in each of the watched sums."""
        for k, run in enumerate(self._in_order(values)):
            self.engines.add(run.engine)
            self.times = run.times
            self.notes = {re.sub(r"[-+.\d]", "", note): note for note in run.notes} | self.notes
            _add(self.total, weights[k], run.terms)
            states = run.terms.get("matrices", run.terms["diagonals"])
            self._stride = self._stride or math.ceil(states.size / _WATCHED)
            sample = _sample(run.terms, self._stride)
            for own, weight in zip(self.watched, watched[:, k], strict=True):
                _add(own, weight, sample)

    def _in_order(self, values: Floats) -> Iterator[Run]:
        early, following = {}, 0
        for k, run in self._variants.play(values, _whole, "ensemble", self._progress):
            early[k] = run
            while following in early:
                yield early.pop(following)
                following += 1


def _whole(run: Run) -> Run:
    return run


def _add(total: Terms, weight: float, terms: Terms) -> None:
    for name, values in terms.items():
        if name not in total:
            total[name] = weight * values
        elif total[name].shape != values.shape:
            raise ValueError(
                "samples needs the same steps to take time in all molecules, got a spread in which "
                "some gates take none: leave samples out, or keep gates.time above 0"
            )
        elif weight:
            total[name] += weight * values


def _sample(terms: Terms, stride: int) -> Terms:
    """Its polarizations, heat and states at each stride-th row, counted from the last."""
    names = "acceptance", "bias", "excitation", "absorbed", "diagonals", "offsets", "matrices"
    sample = {name: terms[name][::-stride] for name in names if name in terms}
    if (steps := terms.get(AT_EACH_STEP + "bias")) is not None:
        for name in (AT_EACH_STEP + "bias", AT_EACH_STEP + "acceptance"):
            sample[name] = terms[name][:: -math.ceil(steps.size / _WATCHED)]
    return sample


def _figures(sums: Sequence[Terms]) -> Floats:
    """A row for each sum, with numbers in units in which the error counts."""

    def stacked(name: str, kept: str = "acceptance") -> np.ndarray:
        blank = 0 * next(own[name] for own in sums if name in own)
        return np.array([(own.get(name, blank).T / own[kept]).T for own in sums])

    bias, states, heat = stacked("bias"), stacked("diagonals"), np.nan_to_num(stacked("absorbed"))
    if AT_EACH_STEP + "bias" in sums[0]:
        bias = np.hstack([bias, stacked(AT_EACH_STEP + "bias", AT_EACH_STEP + "acceptance")])
    size, kept = states.shape[-1], np.array([own["acceptance"] for own in sums])
    states += (stacked("offsets") - 1 / size)[..., None]
    if any("matrices" in own for own in sums):
        matrices = stacked("matrices")
        matrices[..., range(size), range(size)] = states
        states, near_purity = matrices, []
    else:  # on the populations, the smallest P(1) has all its digits
        near_purity = [(ones := stacked("excitation")) / (ones.max(axis=0) + 1e-300)]
    largest = max(np.abs(states).max(), 1e-12 / size)
    scale = max(np.abs(bias).max(), largest)
    parts = [states / largest, bias / scale, heat / max(np.abs(heat).max(), scale)]
    parts.append(kept / kept.max(axis=0))
    return np.hstack([part.reshape(len(sums), -1) for part in (*parts, *near_purity)])


def distance(one: Terms, other: Terms) -> float:
    """The largest difference of two runs, or of two sums of them, in the units of the error."""
    return float(np.abs(np.diff(_figures([one, other]), axis=0)).max())


def _goal(molecules: int) -> float:
    """The error that is good enough. It eases as the molecules grow costly."""
    return min(1e-6 * max(1.0, molecules / 100) ** 2, 3e-4)


def integrate(
    sums: Sums, distributions: Sequence[Distribution], resonances: Resonances
) -> Convergence:
    """Fill `sums.total` with the mean over independent distributions."""
    listed = math.prod(len(own.listed[0]) for own in distributions if own.listed)
    smooth = sum(not own.listed for own in distributions)
    if not smooth and (listed <= _MOST_LISTED or len(distributions) == 1):
        rule = product_rule(distributions, [])
        sums.add(rule.values, rule.weights[0], rule.weights[1:])
        return Convergence("listed values", len(rule.values), 0.0)
    ways = sum(len(refinements(own)) for own in distributions)  # a grid of two lines is too large
    least = least_fineness(distributions, resonances)
    if smooth > 2 or ways > 3 or listed * 16**smooth > _MOST:
        return _by_sobol_points(sums, distributions, least)
    found = _by_quadrature(sums, distributions, least, max(_MOST, 256 * listed))
    if found.error <= TOLERANCE or len(distributions) == 1:
        return found
    total, other = sums.total, _by_sobol_points(sums, distributions, least)
    sums.total = sums.total if other.error < found.error else total
    return min(found, other, key=lambda own: own.error)


def _by_quadrature(
    sums: Sums, distributions: Sequence[Distribution], least: Floats, most: int
) -> Convergence:
    """The error is twice the change from the rule before. Coarser rules say what to refine most."""
    reaches = np.array([way == "reach" for own in distributions for way in refinements(own)])
    fineness, change = _first_fineness(distributions, least, most // 2), math.inf
    rule, before, error = product_rule(distributions, fineness.tolist()), None, math.inf
    while True:
        sums.clear(len(rule.weights))
        sums.add(rule.values, rule.weights[0], rule.weights)
        mean, *coarser = sums.watched
        if before:
            # What changes by d within the nodes can change by about √(d·unseen) beyond them.
            change = distance(mean, before)
            error = max(2 * change, math.sqrt(change * rule.unseen) * (change > 1e-13))
            if (blind := fineness < least).any():  # a resonance could invert one node's weight
                error = max(error, 0.8 / fineness[blind].min())
        found, before = Convergence("quadrature", len(rule.values), error), mean
        needs = np.array([distance(mean, own) for own in coarser])
        if needs[reaches].max(initial=0.0) > change / 4:  # the wings explain the change
            needs *= reaches
        needs[fineness < least] = max(*needs, 1e-5)
        room = most * (1 + (error > TOLERANCE and len(distributions) == 1))
        for share in (0.1, 1.0):
            finer = fineness * np.where(needs >= share * max(*needs, 1e-5), _QUICKLY, _SLOWLY)
            rule = product_rule(distributions, finer.tolist())
            if len(rule.values) <= room:
                break
        if error <= _goal(found.molecules) or (len(rule.values) > room and error < math.inf):
            return found
        fineness = finer


def _first_fineness(distributions: Sequence[Distribution], least: Floats, most: int) -> Floats:
    """As near to the least that sees every resonance as `most` molecules allow."""
    fineness = np.ones(len(least))
    while (fineness < least).any():
        finer = np.minimum(fineness * _QUICKLY, least)
        if len(product_rule(distributions, finer.tolist()).values) > most:
            break
        fineness = finer
    return fineness


def _by_sobol_points(
    sums: Sums, distributions: Sequence[Distribution], least: Floats
) -> Convergence:
    """The error is twice the standard error among the scramblings."""
    columns = zip(distributions, sobol_points(_MOST, len(distributions), 0).T, strict=True)
    values = np.transpose([own.values(unit) for own, unit in columns])
    owners = np.arange(_MOST) % SCRAMBLINGS == np.arange(SCRAMBLINGS)[:, None]
    sums.clear(SCRAMBLINGS)
    done, count = 0, 16 * SCRAMBLINGS
    while True:
        sums.add(values[done:count], np.ones(count - done), 1.0 * owners[:, done:count])
        error = 2 * float(standard_error(_figures(sums.watched)).max())
        if (least > 1).any():  # a resonance that no point has met could invert one point's weight
            error = max(error, 2 / count)
        if error <= _goal(count) or count == _MOST:
            return Convergence("Sobol points", count, error)
        done, count = count, 2 * count
