"""An ensemble as the analysis sees it: a correlator, a coupling and a scale."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from o3val.analysis.scale import mass_scale
from o3val.data.axis import settle_axis
from o3val.data.basis import Basis, basis_type
from o3val.data.correlator import Correlator
from o3val.data.foreign import ensemble_correlator
from o3val.ensemble import Ensemble
from o3val.errors import InputError, check_number, check_type, quietly, warn
from o3val.exact.finite_volume import length_effect, thermal_effect
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.methods.reconstruction import choose_methods, reconstruct_targets
from o3val.statistics import Estimate, estimate
from o3val.types import Array, record

SMALLEST_BOX = 9  # m⋆L or m⋆T, at which the box moves m⋆ by up to 0.2%
NOISE, SAME_SCALE = 4.0, 0.01  # scales that differ by fewer errors, or by a smaller fraction, are one spacing


@record
class Lattice:
    """One ensemble of a continuum limit.

    Attributes
    ----------
    data : Correlator
        In lattice units.
    beta : float
        The coupling. It enters only through the logarithmic correction in the fit, a² β^r, which is that of
        the O(3) model. For another theory, give 1 on every lattice.
    mass : Estimate or float
        The scale in lattice units, such as a m⋆. A plain number counts as exact.
    size : (int, int), optional
        T and L, if the lattice is one of the O(3) model. The continuum limit then allows for its volume.
    own_scale : bool
        Whether `mass` is the m⋆ of these very data, as `from_ensemble` takes it.
    """

    data: Correlator
    beta: float
    mass: Estimate
    size: tuple[int, int] | None = None
    own_scale: bool = False

    def __post_init__(self) -> None:
        check_type("a lattice's data", self.data, Correlator, "a Correlator")
        check_number("beta", self.beta, 1e-9, 1e9)
        if not isinstance(self.mass, Estimate):
            object.__setattr__(self, "mass", Estimate(self.mass, 0.0))
        check_number("a lattice's mass", self.mass.value, 1e-9, 1e3)
        check_number("the error of a lattice's mass", self.mass.error, 0, self.mass.value / 2)

    @classmethod
    def from_ensemble(cls, ensemble: Ensemble) -> "Lattice":
        """Take an O(3) `ensemble`, from `o3val.simulate` or `o3val.read_ensemble`, with m⋆ as its scale."""
        check_type("the ensemble", ensemble, Ensemble, "an Ensemble")
        p = ensemble.parameters
        mass = estimate(ensemble.correlator, mass_scale)
        return cls(ensemble_correlator(ensemble), p.beta, mass, (p.T, p.L), own_scale=True)

    @property
    def sides(self) -> dict[str, int]:
        """The sites along "T" and "L" of an O(3) lattice. Any other lattice has no entries."""
        return dict(zip("TL", self.size or (), strict=False))

    def __str__(self) -> str:
        size = f" of {self.sides['L']} x {self.sides['T']}" if self.size else ""
        return f"the lattice{size} with β = {self.beta:g} and am = {self.mass.value:.4g}"

    def folded(self) -> Correlator:
        """Give the correlator from the first slice after the source on, and folded if it is periodic."""
        data, period = settle_axis(replace(self.data, spacing=1.0), None, Basis, None)
        data = Basis(data.times, period).fold(data)
        return data.select(data.times > 0)

    def volume_effect(self, side: str, times: Array) -> Array:
        """Give what the finite `side` "L" or "T" adds to C at the `times` in the O(3) model, in lattice units."""
        m = self.mass.value
        effect = length_effect if side == "L" else thermal_effect
        return m * effect(m * times, m * self.sides[side])

    def reconstruct(
        self, targets: Targets, *, method: str = "hlt", threshold: float = 2.0, dimension: float = 0, **options: Any
    ) -> Result:
        """Run one `method` with its `options` on the `targets`, as `continuum_limit` does.

        The `threshold`, and all else that has a dimension, is in units of the scale. That of ρ is `dimension`.
        """
        check_number("the dimension", dimension, -20, 20)
        if len(choose_methods(method, {})) > 1:
            raise InputError("the continuum limit takes one method at a time.")
        m = self.mass.value
        data = replace(self.data.mapped(self.data.times, lambda values: values / m ** (dimension + 1)), spacing=m)
        # The period counts slices, and the norm is the size of the basis's density, which a method finds per slice.
        for name, factor in {"period": m, "norm": m ** -(1 + basis_type(options.get("basis")).power)}.items():
            if isinstance(options.get(name), Real):
                options[name] *= factor
        try:
            with quietly():
                [result] = reconstruct_targets(data, targets, method, {"e0": threshold} | options).values()
        except InputError as error:
            raise InputError(f"on {self}: {error}") from None
        warnings = [f"On {self}: {each}" for each in result.warnings]
        for each in warnings:
            warn(each)
        return replace(result, warnings=warnings)


def spacings_of(lattices: Sequence[Lattice]) -> Array:
    """Number the lattices' spacings from the finest on. Scales that differ only by noise have one number."""
    masses, errors = np.array([(each.mass.value, each.mass.error) for each in lattices]).reshape(-1, 2).T
    order = np.argsort(masses)
    noise = NOISE * np.hypot(errors[order[1:]], errors[order[:-1]])
    is_new = np.diff(masses[order]) > np.maximum(noise, SAME_SCALE * masses[order[1:]])
    return np.append(0, np.cumsum(is_new))[np.argsort(order)]


def check_lattices(lattices: Sequence[Lattice], measured: Collection[str] = ()) -> None:
    """Refuse too few spacings, and O(3) boxes that are too small along a side whose effect is not `measured`."""
    check_type("the lattices", lattices, Sequence, "a list")
    for each in lattices:
        check_type("each lattice", each, Lattice, "a Lattice")
    if (count := spacings_of(lattices).max(initial=-1) + 1) < 3:
        raise InputError(
            f"the continuum limit needs at least three lattice spacings, and these are {count}. Scales that differ "
            "only by noise count as one. Add an ensemble."
        )
    for lattice in lattices:
        for side, sites in lattice.sides.items():
            length = lattice.mass.value * sites
            if length < SMALLEST_BOX and side not in measured:
                raise InputError(
                    f"{lattice} has m⋆{side} = {length:.1f}. Below {SMALLEST_BOX}, the box distorts m⋆ itself. Use a "
                    f"larger {side}, or let continuum_limit measure the effect with doubled_{side}."
                )
