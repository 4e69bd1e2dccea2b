"""An ensemble as the analysis sees it: a correlator, a coupling and a scale."""

from dataclasses import dataclass
from typing import Any

from o3val.analysis.scale import mass_scale
from o3val.data.correlator import Correlator
from o3val.formats.ensemble import Ensemble
from o3val.formats.read import ensemble_correlator
from o3val.kernels import Targets
from o3val.methods.reconstruction import reconstruct
from o3val.statistics import Estimate, estimate

TMAX = 160  # the paper's, on every ensemble


@dataclass(frozen=True, eq=False)
class Lattice:
    """`mass` is the scale in lattice units."""

    data: Correlator
    beta: float
    mass: Estimate

    @classmethod
    def from_ensemble(cls, ensemble: Ensemble) -> "Lattice":
        """With m⋆ as the scale."""
        return cls(ensemble_correlator(ensemble), ensemble.parameters.beta, estimate(ensemble.correlator, mass_scale))

    def reconstruct(self, targets: Targets, *, threshold: float = 2.0, **options: Any) -> Any:
        """With E₀ = `threshold` and the targets in units of the scale. `options` may name a `method`."""
        m = self.mass.value
        options = {"tmax": min(TMAX, self.data.times[-1]), "e0": threshold * m} | options
        return reconstruct(self.data, m * targets.energy, m * targets.width, kernel=targets.kernel, **options)
