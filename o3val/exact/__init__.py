"""What is exactly known of the O(3) model, in units of the mass gap m."""

from o3val.exact.densities import density, miser_density, perturbative_density, spectrum
from o3val.exact.finite_volume import finite_volume_levels, finite_volume_shift, finite_volume_spectrum

__all__ = [
    "density",
    "finite_volume_levels",
    "finite_volume_shift",
    "finite_volume_spectrum",
    "miser_density",
    "perturbative_density",
    "spectrum",
]
