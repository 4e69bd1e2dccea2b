"""The chosen errors of `make mutants`."""

from typing import NamedTuple

from tests.support.checkout import ROOT

# The errors that are given one of these tests must be caught by it, with no help from any other.
BOXES = "boxes::test_luscher_lellouch_holds_in_the_small_boxes"
PHASE_SHIFTS = "levels::test_the_first_three_levels_have_the_exact_phase_shift"
WEIGHTS = "levels::test_the_first_three_levels_have_the_exact_weights"
PHASE_SHIFT = "return lib.atan(theta / lib.pi) - lib.atan(theta / (2 * lib.pi))"


class Mutant(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    tests: str
    """The test files to try first, or the one test that must catch the error. If the first of them is in
    tests/physics, that whole folder follows, and otherwise all tests."""

    @property
    def targets(self):
        """What pytest is given, in turn."""
        names, _, test = self.tests.partition("::")
        files = [next(ROOT.glob(f"tests/*/test_{name}.py")).relative_to(ROOT).as_posix() for name in names.split()]
        if test:
            return [[f"{files[0]}::{test}"]]
        folder = "tests/physics" if files[0].startswith("tests/physics") else "tests"
        return [files, [folder, *(f"--ignore={file}" for file in files)]]


MUTANTS = [
    Mutant(
        "misprint: ψ not squared",
        "exact/phase_space.py",
        "value *= psi_squared",
        "value *= psi_squared**0.5",
        "textbook",
    ),
    Mutant(
        "misprint: π² for π⁴ in G(4)",
        "exact/phase_space.py",
        "np.pi ** (2 * degree(n) -",
        "np.pi ** (2 * degree(n) - 2 * (terms[:, -1] == -448) -",
        "textbook",
    ),
    Mutant(
        "misprint: power 5/2 in ρ(2)", "exact/densities.py", "tanh(theta / 2) ** 3", "tanh(theta / 2) ** 5", "textbook"
    ),
    Mutant(
        "misprint: no factor 2 in the Poisson modes",
        "exact/volume_shift.py",
        "return 2 * z *",
        "return z *",
        "finite_volume",
    ),
    Mutant(
        "misprint: sign of w2 for c2",
        "kernels.py",
        "(k - 3) * (k - 1) / 3",
        "abs(k - 3) * (k - 1) / 3",
        "kernel_expansion",
    ),
    Mutant(
        "misprint: α = 0.855",
        "kernels.py",
        "    return brentq(",
        "    return {'c2': 0.855 / 3**0.5}.get(kernel) or brentq(",
        "kernel_expansion",
    ),
    Mutant(
        "misprint: σ for σ̃",
        "lattice/single_cluster.py",
        "volume / n_r / n_u",
        "volume / n_r / np.sqrt(n_u * volume)",
        "monte_carlo",
    ),
    Mutant(
        "multi-cluster update: β too low by 1e-4",
        "lattice/clusters.py",
        "f32(2 * beta)",
        "f32(2 * (beta - 1e-4))",
        "updates",
    ),
    Mutant(
        "single-cluster update: β too high by 1e-4",
        "lattice/single_cluster.py",
        "f32(2 * beta)",
        "f32(2 * (beta + 1e-4))",
        "updates",
    ),
    Mutant(
        "multi estimator: a pair lost",
        "lattice/multi_estimator.py",
        "for r in range(3):",
        "for r in range(2):",
        "monte_carlo",
    ),
    Mutant(
        "two-cluster estimator: 6 for 12", "lattice/single_cluster.py", "scale = 12 *", "scale = 6 *", "monte_carlo"
    ),
    Mutant(
        "standard estimator: a factor β lost", "lattice/chain.py", "beta**2 / (L * T)", "beta / (L * T)", "monte_carlo"
    ),
    Mutant(
        "periodic image ignored in HLT",
        "data/basis.py",
        "return [Term(signs, self.times), *image]",
        "return [Term(signs, self.times)]",
        "hlt",
    ),
    Mutant(
        "periodic image ignored in C(t)", "spectrum.py", "forward + self.correlator(period - t)", "forward", "textbook"
    ),
    Mutant(
        "wrong w4 of the Gaussian",
        "kernels.py",
        "(-2) ** (k // 2) * math.factorial(k // 2)",
        "(-2) ** (k // 2)",
        "kernel_expansion",
    ),
    Mutant(
        "phase shift flipped",
        "exact/finite_volume.py",
        PHASE_SHIFT,
        "return lib.atan(theta / (2 * lib.pi)) - lib.atan(theta / lib.pi)",
        "finite_volume",
    ),
    Mutant(
        "boxes alone: the phase shift a fifth too small",
        "exact/finite_volume.py",
        "k -= (_phase_shift(k, lib) +",
        "k -= (0.8 * _phase_shift(k, lib) +",
        BOXES,
    ),
    Mutant(
        "boxes alone: no δ' in the Lellouch-Lüscher factor",
        "exact/finite_volume.py",
        "density_in_k(k, lib) / _slope(k, L, lib)",
        "density_in_k(k, lib) / (L / 2)",
        BOXES,
    ),
    Mutant("levels alone: free particles", "exact/finite_volume.py", PHASE_SHIFT, "return 0 * theta", PHASE_SHIFTS),
    Mutant(
        "levels alone: the phase shift of isospin 0",
        "exact/finite_volume.py",
        PHASE_SHIFT,
        "return lib.pi / 2 - lib.atan(theta / (2 * lib.pi))",
        PHASE_SHIFTS,
    ),
    Mutant(
        "levels alone: the phase shift of isospin 2",
        "exact/finite_volume.py",
        PHASE_SHIFT,
        "return lib.atan(theta / lib.pi) - lib.pi / 2",
        PHASE_SHIFTS,
    ),
    Mutant(
        "levels alone: no δ' in the Lellouch-Lüscher factor",
        "exact/finite_volume.py",
        "density_in_k(k, lib) / _slope(k, L, lib)",
        "density_in_k(k, lib) / (L / 2)",
        WEIGHTS,
    ),
    Mutant(
        "pair estimator: the crossed terms' sign",
        "lattice/pair_estimator.py",
        "(direct - crossed)",
        "(direct + crossed)",
        "updates",
    ),
    Mutant(
        "levels: the continuum's dispersion",
        "analysis/levels.py",
        "k = 2 * np.arcsin(np.sqrt(sine_squared))",
        "k = 2 * np.sqrt(sine_squared)",
        "planted",
    ),
    Mutant(
        "the noises of two volumes subtracted",
        "analysis/continuum.py",
        "[0] + larger.split_covariance()",
        "[0] - larger.split_covariance()",
        "limits",
    ),
    Mutant(
        "diagonal covariance",
        "methods/hlt/solution.py",
        '    if options["solver"] != "arb":',
        '    root = np.diag(np.linalg.norm(root, axis=0))\n    if options["solver"] != "arb":',
        "hlt",
    ),
    Mutant(
        "one covariance chooses g and quotes the error",
        "methods/hlt/cross_validation.py",
        "NearbyModes(solution.modes, root,",
        "NearbyModes(solution.modes, noise.root,",
        "honest_errors",
    ),
    Mutant(
        "the predicted volume effect takes T for L",
        "analysis/lattices.py",
        "m * self.sides[side])",
        'm * self.sides["T"])',
        "limits",
    ),
    Mutant(
        "ρ4 is 5% too large",
        "exact/tables.py",
        "    return out",
        "    return out * (1.05 if n == 4 else 1)",
        "sectors::test_the_four_particle_sector_has_its_exact_weight",
    ),
    Mutant(
        "ρ6 is left out",
        "exact/tables.py",
        "    return out",
        "    return out * (1e-9 if n == 6 else 1)",
        "sectors::test_the_continuum_limit_of_the_correlator_is_exact_at_all_distances",
    ),
    Mutant(
        "long lags start one late",
        "lattice/multi_estimator.py",
        "add_lagged_products(phi[edges[k + 1] : edges[k]], lags)",
        "add_lagged_products(phi[edges[k + 1] : edges[k] - (edges[k] - edges[k + 1] == SHORT + 1)], lags)",
        "updates",
    ),
    Mutant(
        "sys halved",
        "methods/hlt/solution.py",
        "return np.sqrt((factor**2)",
        "return 0.5 * np.sqrt((factor**2)",
        "honest_errors",
    ),
    Mutant(
        "thermal term without its isospin sum",
        "exact/finite_volume.py",
        "winding = 6 /",
        "winding = 2 /",
        "finite_volume",
    ),
    Mutant("sinh: the image's sign", "data/basis.py", "Term(self.mirror * signs,", "Term(signs,", "bases"),
    Mutant("thermal: no Bose factor", "data/basis.py", "return -x / np.expm1(-x) /", "return x /", "bases"),
    Mutant(
        "thermal: Arb's sum without n + 1", "data/basis.py", "plain if power == 1 else", "plain if power else", "bases"
    ),
    Mutant(
        "baryon: the partner one slice off",
        "data/basis.py",
        "forward.sign, self.period - self.times",
        "forward.sign, self.period + 1 - self.times",
        "bases",
    ),
    Mutant(
        "staggered: the partner's sign",
        "data/basis.py",
        "1 - 2 * (self.times % 2)",
        "2 * (self.times % 2) - 1",
        "bases",
    ),
    Mutant(
        "bounds: no margin for the noise",
        "methods/bounds/method.py",
        "margins = dual.radius *",
        "margins = 0.5 * dual.radius *",
        "bounds",
    ),
    Mutant(
        "bounds: violations between grid points left",
        "methods/bounds/dual.py",
        "if violation <= 0:",
        "if violation <= 1e-2 * np.abs(c).max():",
        "bounds",
    ),
    Mutant(
        "bounds: the tail not checked",
        "methods/bounds/method.py",
        "tail.max() > c[-1] * (1 + 1e-9) or",
        "False or",
        "bounds",
    ),
    Mutant(
        "bounds: a covariance from few samples taken as exact",
        "data/components.py",
        "        if not parts:",
        "        if True:",
        "bounds",
    ),
    Mutant(
        "bayes: no determinant in the likelihood",
        "methods/bayes/chain.py",
        "exponent - log_det / 2,",
        "exponent,",
        "bayes",
    ),
    Mutant(
        "bayes: proposals that shrink the prior",
        "methods/bayes/chain.py",
        "found -= proposed @ proposed / 2",
        "found -= proposed @ proposed",
        "bayes",
    ),
    Mutant(
        "bayes: linear parameters without their scatter",
        "methods/bayes/posterior.py",
        "deviations = free -",
        "deviations = 0.5 * free -",
        "bayes",
    ),
    Mutant("autocorrelation ignored", "autocorrelation.py", "    return tau\n", "    return 0.5\n", "planted"),
    Mutant("no continuum extrapolation", "analysis/continuum.py", "1 / total - centre *", "1 / total - 0 *", "paper"),
    Mutant(
        "one w_k for all kernels",
        "analysis/zero_width.py",
        "expansion_weight(name, k)",
        "expansion_weight('g', k)",
        "analysis",
    ),
]
MISPRINTS = [
    ("ψ not squared", "densities", "np.abs(psi) ** 2", "np.abs(psi)"),
    ("π² for π⁴ in G(4)", "densities", "448 * np.pi**4", "448 * np.pi**2"),
    (
        "power 5/2 in ρ(2)",
        "densities",
        "2 * np.pi**3 / mu**4 * (mu**2 / 4 - 1) ** (3 / 2)",
        "8 * np.pi**3 / mu**6 * (mu**2 / 4 - 1) ** (5 / 2)",
    ),
    ("no factor 2 in the Poisson modes", "finite_volume", "return 2 * 3 *", "return 3 *"),
    ("sign of w2 for c2", "densities", "STRETCHED_W2 = -1", "STRETCHED_W2 = 1"),
    (
        "α = 0.855",
        "densities",
        "return mp.findroot(",
        "return {'c2': 0.855 / 3**0.5}.get(name) or mp.findroot(",
    ),
    (
        "σ for σ̃",
        "monte_carlo",
        "lagged(phi, phi)  # (D5)",
        "lagged(phi, (tilde_r * ahead(sigma_u) - sigma_u * ahead(tilde_r)).sum(axis=1) / 2)",
    ),
]
MUTANTS += [
    Mutant(
        f"textbook misprint: {name}", f"../tests/textbook/{file}.py", right, wrong, "textbook kernel_expansion updates"
    )
    for name, file, right, wrong in MISPRINTS
]
