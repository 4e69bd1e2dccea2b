"""An ensemble as the analysis sees it: a correlator, a coupling and a scale."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from o3val.analysis.scale import mass_scale
from o3val.data.correlator import Correlator
from o3val.errors import InputError, check_number, check_type
from o3val.formats.ensemble import Ensemble
from o3val.formats.read import ensemble_correlator
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.methods.reconstruction import reconstruct_targets
from o3val.statistics import Estimate, estimate
from o3val.types import record


@record
class Lattice:
    """`mass` is the scale in lattice units."""

    data: Correlator
    beta: float
    mass: Estimate

    def __post_init__(self) -> None:
        check_type("a lattice's data", self.data, Correlator, "a Correlator")
        check_number("beta", self.beta, 1e-9, 1e9)
        check_number("the mass, as an Estimate,", getattr(self.mass, "value", None), 1e-9, 1e3)

    @classmethod
    def from_ensemble(cls, ensemble: Ensemble) -> "Lattice":
        """With m⋆ as the scale."""
        check_type("the ensemble", ensemble, Ensemble, "an Ensemble")
        return cls(ensemble_correlator(ensemble), ensemble.parameters.beta, estimate(ensemble.correlator, mass_scale))

    def reconstruct(
        self, targets: Targets, *, method: str | Sequence[str] = "hlt", threshold: float = 2.0, **options: Any
    ) -> Result:
        """With E₀ = `threshold`, the targets and the result in units of the scale. Options are in lattice units."""
        m, data = self.mass.value, replace(self.data, spacing=1.0)
        results = reconstruct_targets(data, targets.in_lattice_units(m, 1 / m), method, {"e0": threshold * m} | options)
        if len(results) > 1:
            raise InputError("the continuum limit takes one method at a time.")
        return results.popitem()[1]
