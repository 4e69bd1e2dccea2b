"""An ensemble as the analysis sees it: a correlator, a coupling and a scale."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from o3val.analysis.scale import mass_scale
from o3val.data.basis import basis_type
from o3val.data.correlator import Correlator
from o3val.ensemble import Ensemble
from o3val.errors import InputError, check_number, check_type
from o3val.formats.read import ensemble_correlator
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.methods.options import BY_METHOD, declarations
from o3val.methods.reconstruction import choose_methods, reconstruct_targets
from o3val.statistics import Estimate, estimate
from o3val.types import Row, record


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
    mass : Estimate
        The scale in lattice units, such as a m⋆.
    size : (int, int), optional
        T and L, if the lattice is one of the O(3) model. The continuum limit then allows for its volume.
    """

    data: Correlator
    beta: float
    mass: Estimate
    size: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        check_type("a lattice's data", self.data, Correlator, "a Correlator")
        check_number("beta", self.beta, 1e-9, 1e9)
        check_number("the mass, as an Estimate,", getattr(self.mass, "value", None), 1e-9, 1e3)

    @classmethod
    def from_ensemble(cls, ensemble: Ensemble) -> "Lattice":
        """Take an O(3) `ensemble`, from `o3val.simulate` or `o3val.read_ensemble`, with m⋆ as its scale."""
        check_type("the ensemble", ensemble, Ensemble, "an Ensemble")
        p = ensemble.parameters
        return cls(ensemble_correlator(ensemble), p.beta, estimate(ensemble.correlator, mass_scale), (p.T, p.L))

    def reconstruct(
        self,
        targets: Targets,
        *,
        method: str | Sequence[str] = "hlt",
        threshold: float = 2.0,
        dimension: float = 0,
        **options: Any,
    ) -> Result:
        """Run one `method` on this lattice, with the `targets`, the `threshold` and the values in units of the scale.

        `dimension` is the mass dimension of ρ. The other `options`, and the result's energies, are in lattice units.
        """
        check_number("the dimension", dimension, -20, 20)
        m = self.mass.value
        # The data are rescaled until the basis's density, ρ / ω^power, has its value in units of the scale.
        factor = m ** (basis_type(options.get("basis")).power - dimension)
        data = replace(self.data, spacing=1.0)
        if factor != 1:
            data = data.mapped(data.times, lambda values: factor * values)
        on_lattice = targets.in_lattice_units(unit=m, factor=1 / m)
        if len(choose_methods(method, {})) > 1:
            raise InputError("the continuum limit takes one method at a time.")
        [result] = reconstruct_targets(data, on_lattice, method, {"e0": threshold * m} | options).values()
        return result


def in_lattice_units(options: Row, mass: float) -> Row:
    """Convert the options that have a dimension from units of the scale, whose value in lattice units is `mass`."""
    converted = dict(options)
    dimensions = {name: declared.dimension for name, _, declared in declarations(*BY_METHOD.values())} | {"e0": 1}
    for name, dimension in dimensions.items():  # `norm` has the dimension of ρ, and follows the rescaled data
        if dimension and isinstance(options.get(name), Real):
            converted[name] = options[name] * mass**dimension
    return converted
