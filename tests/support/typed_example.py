"""Checked by mypy in `make lint`, and never run. It fails if a public name is `Any`.

Nothing here is a number, so each line is a type error. If it is not, the `ignore` is unused, which is an error too.
"""

from typing import assert_type

import o3val
from o3val.methods.interface import Result

number: int
number = o3val.Bounds  # type: ignore[assignment]
number = o3val.Correlator  # type: ignore[assignment]
number = o3val.DataWarning  # type: ignore[assignment]
number = o3val.Decline  # type: ignore[assignment]
number = o3val.Ensemble  # type: ignore[assignment]
number = o3val.Estimate  # type: ignore[assignment]
number = o3val.InputError  # type: ignore[assignment]
number = o3val.Interval  # type: ignore[assignment]
number = o3val.KERNELS  # type: ignore[assignment]
number = o3val.Posterior  # type: ignore[assignment]
number = o3val.Problem  # type: ignore[assignment]
number = o3val.Reconstruction  # type: ignore[assignment]
number = o3val.Score  # type: ignore[assignment]
number = o3val.Spectrum  # type: ignore[assignment]
number = o3val.Stability  # type: ignore[assignment]
number = o3val.plot  # type: ignore[assignment]
number = o3val.draw_problem  # type: ignore[assignment]
number = o3val.estimate  # type: ignore[assignment]
number = o3val.read_correlator  # type: ignore[assignment]
number = o3val.read_ensemble  # type: ignore[assignment]
number = o3val.reconstruct  # type: ignore[assignment]
number = o3val.score  # type: ignore[assignment]
number = o3val.simulate  # type: ignore[assignment]
number = o3val.validate  # type: ignore[assignment]
number = o3val.Verdict  # type: ignore[assignment]
number = o3val.exact.density  # type: ignore[assignment]
number = o3val.exact.finite_volume_levels  # type: ignore[assignment]
number = o3val.exact.finite_volume_shift  # type: ignore[assignment]
number = o3val.exact.finite_volume_spectrum  # type: ignore[assignment]
number = o3val.exact.miser_density  # type: ignore[assignment]
number = o3val.exact.perturbative_density  # type: ignore[assignment]
number = o3val.exact.spectrum  # type: ignore[assignment]
number = o3val.exact.phase_shift  # type: ignore[assignment]
number = o3val.exact.squared_form_factor  # type: ignore[assignment]
number = o3val.exact.three_site_chain  # type: ignore[assignment]
number = o3val.check_spins  # type: ignore[assignment]
number = o3val.SpinVerdict  # type: ignore[assignment]
number = o3val.analysis.Budget  # type: ignore[assignment]
number = o3val.analysis.Continuum  # type: ignore[assignment]
number = o3val.analysis.correlator_limit  # type: ignore[assignment]
number = o3val.analysis.Lattice  # type: ignore[assignment]
number = o3val.analysis.Targets  # type: ignore[assignment]
number = o3val.analysis.continuum_limit  # type: ignore[assignment]
number = o3val.analysis.mass_scale  # type: ignore[assignment]
number = o3val.analysis.zero_width_limit  # type: ignore[assignment]
number = o3val.analysis.zero_width_targets  # type: ignore[assignment]

data = o3val.read_correlator("pion.txt")
assert_type(data, o3val.Correlator)
assert_type(o3val.reconstruct(data, 0.3, 0.2, lam="calibrated"), o3val.Reconstruction)
assert_type(o3val.reconstruct(data, 0.3, 0.2, method="bounds"), o3val.Bounds)
assert_type(o3val.reconstruct(data, 0.3, 0.2, method="bayes"), o3val.Posterior)
assert_type(o3val.reconstruct(data, 0.3, 0.2, method=["hlt", "tsvd"]), dict[str, Result])
assert_type(o3val.score("hlt"), list[o3val.Score])
o3val.reconstruct(data, 0.3, 0.2, lambada=0.5)  # type: ignore[call-overload]
