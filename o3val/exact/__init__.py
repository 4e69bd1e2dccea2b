"""What is exactly known of the O(3) model, in units of the mass gap m."""

from o3val.exact.densities import density, miser_density, perturbative_density, spectrum, squared_form_factor
from o3val.exact.finite_volume import finite_volume_levels, finite_volume_spectrum, phase_shift
from o3val.exact.transfer_matrix import three_site_chain
from o3val.exact.volume_shift import finite_volume_shift

__all__ = [
    "density",
    "finite_volume_levels",
    "finite_volume_shift",
    "finite_volume_spectrum",
    "miser_density",
    "perturbative_density",
    "phase_shift",
    "spectrum",
    "squared_form_factor",
    "three_site_chain",
]
