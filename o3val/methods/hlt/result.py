"""The result of HLT, and what can be derived from it afterwards. `design.py` defines the symbols."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from o3val.data.correlator import check_size
from o3val.data.covariance import Covariance
from o3val.data.foreign import fluctuations, with_independent_error
from o3val.data.prepared import Prepared
from o3val.errors import InputError, check_number, check_type, collecting, warn
from o3val.methods.hlt.solution import Solution, solve_again
from o3val.methods.interface import Result
from o3val.methods.options import HltOptions
from o3val.statistics import BOOTSTRAP_SAMPLES, bootstrap_picks, resample, shared_blocks
from o3val.threads import single_threaded
from o3val.types import Array, Progress, as_numbers

if TYPE_CHECKING:
    from o3val.methods.hlt.stability import Stability


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reconstruction(Result):
    """Smeared densities by the method of Hansen, Lupo and Tantalo, as `o3val.reconstruct` returns them.

    Each is a linear combination g · C of the time slices, with the `error` √(stat² + sys²) of docs/hlt.md.

    Attributes
    ----------
    stat : array, shape (targets,)
        The statistical error. By default it is cross-validated, and allows for autocorrelation.
    sys : array, shape (targets,)
        The expected bias from the difference between the reconstructed kernel and the one asked for.
    lam : array, shape (targets,)
        The λ that was used, from 0 to 1.
    mismatch : array, shape (targets,)
        A[g]/A[0], the squared distance between those two kernels, over the squared norm of the kernel.
    variance : array, shape (targets,)
        B[g], the variance of `rho` under the covariance that chose g.
    plateau : array of bool, shape (targets,)
        False where the result should not be quoted: it drifts as λ falls, its kernel is not reconstructed, the data
        contradict their errors, or a growing density hides in the kernel's tail.
    """

    columns = ("stat", "sys", "lam", "mismatch", "variance", "plateau")
    flaw = "no plateau"

    stat: Array
    sys: Array
    lam: Array
    mismatch: Array
    variance: Array
    plateau: Array
    _solution: Solution
    _options: HltOptions
    _prepared: Prepared
    _noise: Covariance
    _factors: list[tuple[Array, Array]]
    _series: Callable[[Array], Array]
    _samples: Array | None = None

    @property
    def answer(self) -> tuple[Array, Array]:
        """`rho` and `error`; or `rho` and `stat` for the paper's recipe, which has no error for the kernel."""
        return self.rho, self.stat if self.settings["errors"] == "plain" else self.error

    @property
    def usable(self) -> Array:
        return self.plateau

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients g, as targets x `times`, so that `rho` = g · C."""
        return self._solution.modes.coefficients(self._solution.h)

    @cached_property
    def _deviations(self) -> Array:
        check_size((sum(len(left) for left, _ in self._factors), self.rho.size), most=100_000_000)
        return np.concatenate([left @ right for left, right in self._factors])

    @property
    def _common_shift(self) -> Array:
        """What one error of the data's common factor does to ρ."""
        return self._prepared.data.factor_error * self.rho

    @cached_property
    def covariance(self) -> Array:
        """The statistical covariance between all results, as targets x targets."""
        return self._deviations.T @ self._deviations + np.outer(self._common_shift, self._common_shift)

    @cached_property
    def sys_covariance(self) -> Array:
        """The counterpart of `covariance` for `sys`. A fit to nearby widths needs it, since their biases are alike."""
        factor, diagonal = self._solution.bias_factors()
        return factor @ factor.T + np.diag(diagonal)

    def split_covariance(self) -> tuple[Array, Array]:
        return self.covariance, self.sys_covariance

    @single_threaded()
    def bootstrap(self, count: int = BOOTSTRAP_SAMPLES, *, seed: int = 0) -> Array:
        """Draw `count` bootstrap samples x targets, with the mean `rho` and the covariance `covariance`.

        Two results from the same configurations keep their correlation, if both take the same `count` and `seed`.
        After `refit`, the samples of that are returned instead.
        """
        if self._samples is None:
            modes, h = self._solution.modes, self._solution.h
            check_size((len(self._prepared.data.deviations), self.rho.size), most=100_000_000)
            by_sample = modes.project(self._prepared.data.deviations) @ h.T
            changes = resample(shared_blocks(self._deviations, by_sample), seed, count)
        else:
            changes = self._samples
        factors = np.random.default_rng([seed, 2]).standard_normal(len(changes))
        changes = changes + np.outer(factors, self._common_shift)
        return self.rho + changes - changes.mean(axis=0)

    def correlated(self) -> Array:
        """Give the results in the type of the input, correlated with it and with all else that was made from it.

        Each result is g · C, with its fluctuations widened to the cross-validated error `stat`. For gvars or pyerrors
        observables there is one for each target, which holds `sys` as a source of error that is the same in every call.
        Raw, jackknife or bootstrap samples give such samples x targets, without `sys`. A mean is refused.
        """
        if self._samples is not None:
            raise InputError("refit() draws samples of its own. Call correlated() on the result before it.")
        return self._correlated.copy()

    @cached_property
    def _correlated(self) -> Array:
        """The values of `correlated`. They are made once, or each call would bring a systematic error of its own."""
        g = self.coefficients
        in_sample = np.linalg.norm(self._noise.blocks @ g.T, axis=0)
        widening = np.linalg.norm(self._deviations, axis=0) / (in_sample + 1e-300)
        values = self.rho + fluctuations(self._prepared.data) @ (g.T * widening)
        return with_independent_error(values, self.sys_covariance)

    def arrays(self, *, seed: int = 0) -> dict[str, Array]:
        found = {"covariance": self.covariance, "sys_covariance": self.sys_covariance}
        return found | {"coefficients": self.coefficients, "bootstrap": self.bootstrap(seed=seed)}

    def _on_lattice(self, omega: ArrayLike) -> Array:
        return self._prepared.data.spacing * as_numbers(omega, "energies").ravel()

    def reconstructed_kernel(self, omega: ArrayLike) -> Array:
        """Give Σ g_τ b_τ(ω), with which `rho` really smears, as targets x ω. `omega` has the unit of the energies."""
        return self._solution.h @ self._solution.modes.functions(self._on_lattice(omega)).T

    def target_kernel(self, omega: ArrayLike) -> Array:
        """Give δ_ε(E, ω), the kernel that was asked for, as targets x ω. `omega` has the unit of the energies."""
        return self._solution.design.targets(self._on_lattice(omega))

    def scan(self, factors: ArrayLike | None = None) -> dict[str, Array]:
        """Give "lambda", "mismatch", "rho" and "stat" over a range of λ, each as steps x targets.

        The `factors` multiply λ/(1 - λ), and are 17 steps from 1e-4 to 1e4 by default. This "stat" is √B, scaled so
        that it agrees with the quoted one at the chosen λ.
        """
        solution = self._solution
        centre = np.where(solution.mu > 0, solution.mu, solution.modes.noise[-1] ** -2)
        mus = np.outer(np.logspace(-4, 4, 17) if factors is None else as_numbers(factors, "factors"), centre)
        steps = [solution.solve(mu) for mu in mus]
        return {
            "lambda": solution.lam_of(mus),
            "mismatch": np.array([solution.mismatch(h) for h in steps]),
            "rho": np.array([h @ solution.components for h in steps]),
            "stat": np.sqrt([solution.variance(h) / self.variance for h in steps]) * self.stat,
        }

    @single_threaded()
    def stability(self) -> Stability:
        """Repeat each target under other values of `lambda`, `constraint`, `alpha`, `tmin`, `tmax` and `thinning`."""
        from o3val.methods.hlt.stability import vary

        return vary(self)

    @single_threaded()
    def refit(
        self,
        *,
        scale_error: float = 0.0,
        scale: Callable[[Array], float] | None = None,
        count: int = 200,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Reconstruction:
        """Solve for g again on every bootstrap sample, with that sample's covariance, λ and scale.

        Parameters
        ----------
        scale_error : float
            The relative error of the energy scale, independent of the data. Energies, widths and E₀ follow the scale.
        scale : callable, optional
            The scale as a function of the correlator on `times`, if it comes from the same data.
        count : int
            The number of bootstrap samples.
        seed : int
            It draws them.
        progress : callable, optional
            It is called with the number of samples done and the number in all.

        Returns
        -------
        Reconstruction
            With the same `rho`, and with `stat`, `covariance` and `bootstrap()` from those samples.
        """
        check_type("the scale", scale, Callable | None, "a function of the correlator")
        check_number("the relative error of the scale", scale_error, 0, 0.2)
        check_number("the number of samples", count, 20, 1e6, whole=True)
        solution, mean, noise = self._solution, self._prepared.mean, self._noise
        exact = not self._prepared.data.sampled
        with collecting() as warnings:
            if exact and not (scale or scale_error):
                warn("The covariance was given as exact, so only the calibrated λ can differ between the samples.")
        picks = np.vstack([*bootstrap_picks(len(noise.blocks), seed, count)])
        correlators = mean + picks @ noise.blocks
        stretch = 1 + scale_error * np.random.default_rng([seed, 1]).standard_normal(count)
        if scale:
            stretch *= np.array([scale(each) for each in correlators]) / scale(mean)
        # Each sample starts from the cross-validated one, and adds what solving again changes.
        samples = self.rho + resample(self._deviations, seed, count)
        for i, correlator in enumerate(correlators):
            root = noise.root if exact else noise.resampled_root(picks[i])
            solved = solve_again(solution, stretch[i], root, correlator, self._options)
            samples[i] += solved.rho - solution.h @ solution.modes.project(correlator)
            if progress:
                progress(i + 1, count)
        deviations = (samples - samples.mean(axis=0)) / np.sqrt(count - 1)
        settings = self.settings | {"refit": count, "scale_error": scale_error, "seed": seed}
        stat = np.hypot(np.linalg.norm(deviations, axis=0), self._common_shift)
        error = np.hypot(stat, self.sys)
        factors = [(np.eye(count), deviations)]
        refitted = replace(self, stat=stat, error=error, settings=settings, _factors=factors, _samples=samples)
        return replace(refitted, warnings=self.warnings + warnings)
