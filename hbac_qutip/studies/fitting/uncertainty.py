"""What the curvature of χ² at its minimum says of the parameters."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...model.device import Device, sheet_of, with_sheet
from ...model.parameters import Parameter, parameters_of
from ...model.xi import Floats
from .model import Measured
from .unknowns import Unknown

_SINGULAR = 1e-6  # a combination of parameters that moves the model this little is not determined
_INFLATED = 500.0  # the others raise a variance this much at a correlation of 0.999


class Minimum(NamedTuple):
    """Where the search ended: the `model` of each row, and the residuals' derivatives by `x`.

    `doubts` are those of the search itself.
    """

    unknowns: list[Unknown]
    x: Floats
    model: Floats
    jacobian: Floats
    doubts: tuple[str, ...]


def covariance_of(minimum: Minimum, measured: Measured) -> tuple[Floats, list[str]]:
    """The covariance of the values, with what it leaves in doubt.

    A parameter that the data do not determine has an infinite variance, and NaN beside it.
    """
    unknowns, x, model, jacobian, _ = minimum
    names, residuals = np.array([u.name for u in unknowns]), measured.residuals(model)
    norms = np.linalg.norm(jacobian, axis=0)
    sizes = np.where([u.logarithmic for u in unknowns], 1.0, np.maximum(np.abs(x - 1), 1.0))
    idle = sizes * norms <= 1e-9 * np.linalg.norm(model / measured.deviations(model))
    norms = np.where(idle, np.inf, norms)
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    kept = singular > _SINGULAR
    lost = np.linalg.norm(directions[~kept], axis=0) > 1e-3
    inverse = (directions[kept].T / singular[kept] ** 2) @ directions[kept]
    dof = len(model) - len(x)
    scatter = 1.0 if measured.absolute else residuals @ residuals / dof if dof else np.nan
    slopes = np.array([u.slope(own) for u, own in zip(unknowns, x, strict=True)]) / norms
    covariance = scatter * inverse * np.outer(slopes, slopes)
    covariance[lost], covariance[:, lost] = np.nan, np.nan
    covariance[lost, lost] = np.inf

    values = np.array([u.value(own) for u, own in zip(unknowns, x, strict=True)])
    loose = np.array([u.logarithmic for u in unknowns]) & (covariance.diagonal() > values**2)
    remedy = "free fewer parameters, or add measurements of another kind"
    doubts = {
        "the data do not depend on {} at the values reached, so the error is infinite: try "
        "another start, or leave it out of free": idle,
        "the data cannot tell {} apart, so their errors are infinite: " + remedy: lost & ~idle,
        "the data can hardly tell {} apart: " + remedy: ~lost & (inverse.diagonal() > _INFLATED),
        "the error of {} exceeds the value, and is only a rough guide: " + remedy: ~lost & loose,
    }
    found = [text.format(_listed(names[which])) for text, which in doubts.items() if which.any()]
    steps = -(residuals @ jacobian) / norms**2  # where each alone would go, were there no bounds
    for u, own, step in zip(unknowns, x, steps, strict=True):
        for bound in (u.low, u.high):
            if abs(u.x(bound) - own) <= max(1e-8, step * np.sign(u.x(bound) - own)):
                found.append(f"{u.name} ends on its bound {bound:g}, so its error is one-sided")
    if not (dof or measured.absolute):
        found.append("there is no scatter to take errors from: give a column error, or more rows")
    return covariance, found


def _listed(names: np.ndarray) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def correlations_of(covariance: Floats) -> Floats:
    """NaN where a variance is 0 or not finite."""
    errors = np.sqrt(covariance.diagonal())
    errors = np.where((errors > 0) & np.isfinite(errors), errors, np.nan)
    return np.asarray(np.clip(covariance / np.outer(errors, errors), -1, 1))


def with_covariance(device: Device, minimum: Minimum, covariance: Floats) -> Device:
    """The device with these uncertainties in place of its own for the same figures.

    A device holds only finite errors. Where there is none, the parameter's own size stands in.
    """
    known, sheet = parameters_of(device), sheet_of(device)
    errors, places = {}, {}
    for k, (u, x) in enumerate(zip(minimum.unknowns, minimum.x, strict=True)):
        error = float(np.sqrt(covariance[k, k]))
        if u.own and u.name in known and error:
            errors[u.name] = error if np.isfinite(error) else max(abs(u.value(x)), u.slope(x))
            places[u.name] = k
    fitted = {own for u in minimum.unknowns if u.own for own in _figures(u.own)}
    gone = [name for name, _ in sheet.errors if name not in known]
    replaced = [
        name for name, _ in sheet.errors if name in known and _figures(known[name]) <= fitted
    ]
    sheet = sheet.without([*gone, *replaced])
    r = correlations_of(covariance)
    pairs = [(a, b, float(r[places[a], places[b]])) for a, b in combinations(places, 2)]
    return with_sheet(
        device,
        errors=(*sheet.errors, *errors.items()),
        correlations=(*sheet.correlations, *(pair for pair in pairs if np.isfinite(pair[2]))),
        ignored=(*sheet.ignored, *gone),
    )


def _figures(parameter: Parameter) -> set[tuple[str, object]]:
    """What it sets. A member's bias and its temperature are one figure.

    So are a lone member's detuning and that of all members.
    """
    if parameter.figure == "offset" and len(parameter.members) == 1:
        return {("detuning", parameter.members)}
    if parameter.figure in ("bias", "temperature"):
        return {("bias", k) for k in parameter.members}
    return {(parameter.figure, parameter.members)}
