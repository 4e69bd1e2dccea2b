"""From ensembles to ρ(E): the scale, the continuum limit and ε → 0."""

from o3val.analysis.budget import Budget
from o3val.analysis.continuum import Continuum
from o3val.analysis.correlator import correlator_limit
from o3val.analysis.lattices import Lattice
from o3val.analysis.limit import continuum_limit
from o3val.analysis.scale import mass_scale
from o3val.analysis.zero_width import zero_width_limit, zero_width_targets
from o3val.kernels import Targets

__all__ = [
    "Budget", "Continuum", "Lattice", "Targets",
    "continuum_limit", "correlator_limit", "mass_scale", "zero_width_limit", "zero_width_targets",
]  # fmt: skip
