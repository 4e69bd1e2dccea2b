"""Sentences on how sharp a method was. They do not decide its verdict."""

import numpy as np

from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.statistics import Estimate
from o3val.validation.method.curves import TOLERANCE, Curve
from o3val.validation.method.honesty import counted
from o3val.validation.method.questions import ENERGIES
from o3val.validation.method.widths import NOT_REACHED, box_outcome

RESOLVED = 0.1  # the largest relative error of a result that counts as resolved
WELL_KNOWN = 0.1  # the largest error of a factor that may be called right


def size_of_errors(factor: Estimate, where: str) -> str:
    """Put the factor that the errors need into words. One that is hardly known is not called right."""
    if abs(factor.value - 1) <= 2 * factor.error:
        if factor.error > WELL_KNOWN:
            return f"Its errors need a factor {factor}{where}, which is too rough to say whether they are right."
        return f"Its errors have the right size{where}: they would need a factor {factor}."
    if factor.value > 1:
        return f"Its errors are too small by a factor {factor}{where}."
    inverse = 1 / max(factor.value, 1e-99)
    return f"Its errors are too large by a factor {Estimate(inverse, factor.error * inverse**2)}{where}."


def _least_widths(plain: Curve) -> str:
    resolved = (plain.error < RESOLVED * plain.exact) & (np.abs(plain.pulls) < TOLERANCE)
    texts = []
    for energy in ENERGIES:
        widths = plain.width[resolved & (plain.energy == energy)]
        texts.append(f"{widths.min():g} at {energy:g}" if widths.size else f"none at {energy:g}")
    return f"The least width that it gets to {RESOLVED:.0%}, at each energy: {', '.join(texts)}."


def _levels_seen(box: Curve | None) -> str:
    if box is None:
        return "It declined the box."
    if box_outcome(box) == NOT_REACHED:
        said = np.count_nonzero(counted(box.error, box.exact))
        return f"It did not reach the box, where {said} of its {box.exact.size} results say something."
    smooth = O3.smeared(box.energy, box.width)
    effect = box.exact - smooth
    seen = np.clip((box.rho - smooth) / effect, 0, 1) * np.abs(effect)
    return f"It tells the box's levels from a continuum at {np.max(seen / box.error):.1f}σ."


def findings(plain: Curve, box: Curve | None) -> list[str]:
    relative = plain.error / plain.exact
    above = np.minimum(plain.rho, plain.exact) - TWO_PARTICLES.smeared(plain.energy, plain.width)
    return [
        f"In the continuum limit its errors are {relative.min():.1%} to {relative.max():.0%}, "
        f"with a median of {np.median(relative):.1%}.",
        _least_widths(plain),
        f"It sees the four-particle states at {max(0, np.max(above / plain.error)):.1f}σ.",
        _levels_seen(box),
    ]
