"""Smeared densities as posterior means, with their errors, and how much of those the prior made."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import InputError, check_number, option, quietly, warn
from o3val.kernels import Targets
from o3val.methods.bayes.ladders import Ladders
from o3val.methods.bayes.prior import HIGHEST, PRIORS, Model, energies, model_for, on_elements
from o3val.methods.bounds.method import bounds
from o3val.methods.interface import Method, Result
from o3val.methods.options import BayesOptions, BoundsOptions
from o3val.methods.positivity import fitting_cones
from o3val.types import Array

if TYPE_CHECKING:
    from o3val.methods.bayes.posterior import Chains

CONVERGED = 1.05  # the largest R
BUDGET = 190  # the rounds after which the chains are not doubled again; the general prior has then taken about 2 s
STEADY = 0.15  # the relative scatter of the chains' error bars: ranks do not see a rare mode that lies far out
STRAINED = 1e-3  # the chance of so large a strain, below which the data contradict the prior
NARROWEST = 1 / 25  # of E - E_min: so narrow a kernel hits a level too rarely for the spread of the draws to show it
NARROWER = 3.0  # than the bounds: an interval that is more so rests on the prior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Result):
    """Posterior means, as `o3val.reconstruct` returns them for ``method="bayes"``.

    `rho` is the mean of `samples`, and `error` their standard deviation. Under the general prior, a width below a 25th
    of the height above the lowest state has an infinite `error`.

    Attributes
    ----------
    samples : array, shape (draws, targets)
        Smeared densities, drawn from the posterior.
    converged : array of bool, shape (targets,)
        False where the Markov chains disagree, or the data contradict the prior. Do not quote those results.
    r_hat : array, shape (targets,)
        The rank-normalised split R of the chains. It is one if they agree, and must be at most 1.05.
    ess : array, shape (targets,)
        The effective number of independent draws.
    """

    columns = ("converged", "r_hat", "ess", "allowed_lower", "allowed_upper", "rests_on_prior")

    samples: Array
    converged: Array
    r_hat: Array
    ess: Array
    _densities: Array
    _model: Model
    _prepared: Prepared
    _targets: Targets
    _options: BayesOptions

    def _allowed(self, targets: Targets) -> Array:
        """Return the 95% bounds from positivity alone, up to the energy at which the prior ends."""
        emax = energies(self._model, self._model.knots[-1]) / self._prepared.data.spacing
        options = BoundsOptions(level=0.95, emax=float(emax), partner_sign=self._options["partner_sign"])
        with quietly():
            return np.array(bounds(self._prepared, targets, options).interval())

    @cached_property
    def _limits(self) -> Array:
        return self._allowed(self._targets)

    @property
    def allowed_lower(self) -> Array:
        """For each target, the lower 95% bound from positivity alone."""
        return self._limits[0]

    @property
    def allowed_upper(self) -> Array:
        """For each target, the upper 95% bound from positivity alone."""
        return self._limits[1]

    @property
    def rests_on_prior(self) -> Array:
        """For each target, whether its interval is over three times narrower than positivity alone allows."""
        return np.ptp(self._limits, axis=0) > NARROWER * np.ptp(self.interval(), axis=0)

    @property
    def usable(self) -> Array:
        return self.converged & np.isfinite(self.error)

    @property
    def remarks(self) -> list[str]:
        flaws = [np.isinf(self.error), ~self.converged, self.rests_on_prior]
        return np.select(flaws, ["too narrow for an error", "not converged", "rests on the prior"], "").tolist()

    @cached_property
    def covariance(self) -> Array:
        """The posterior covariance between all results."""
        return np.atleast_2d(np.cov(self.samples, rowvar=False))

    @cached_property
    def _response(self) -> Array:
        """The change of `rho` with the data's components, which is its posterior covariance with them."""
        components = np.tensordot(self._densities, self._model.components)
        return (self.samples - self.rho).T @ (components - components.mean(axis=0)) / (len(components) - 1)

    @property
    def coefficients(self) -> Array:
        """The change of `rho` with C, as targets x `times`."""
        return self._response @ self._prepared.components.projection.T

    def split_covariance(self) -> tuple[Array, Array]:
        """Split `covariance` into what the data's noise explains, and the rest, which is the prior's."""
        noise = self._response @ self._response.T
        return noise, self.covariance - noise

    @cached_property
    def _band_targets(self) -> Targets:
        """Gaussians as narrow as the knots allow."""
        model, prepared = self._model, self._prepared
        u = model.knots[model.knots < model.knots[0] + model.span]
        omega, width = np.array([energies(model, u), 0.6 * (u[1] - u[0]) * np.exp(u)]) / prepared.data.spacing
        return prepared.in_lattice_units(Targets.broadcast(omega, width, "g"))

    @property
    def band_width(self) -> Array:
        """The width of the Gaussian at each energy of `band`. It grows in proportion to the height above E₀."""
        return self._band_targets.width / self._prepared.data.spacing

    def band(self, level: float = 0.68) -> tuple[Array, ...]:
        """Give energies, and there the median and both ends of the band that holds ρ with the probability `level`.

        That ρ is smeared with Gaussians of the `band_width`. The energies are in the units of the data's times.
        """
        check_number("the level", level, 0, 1)
        draws = self._densities[:, 0] @ _of_elements(self._model, self._band_targets)
        draws *= draws * draws.sum(axis=1, keepdims=True) > 0  # the normal distribution reaches past zero
        median, lower, upper = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
        return self._band_targets.energy / self._prepared.data.spacing, median, lower, upper

    @property
    def allowed_band(self) -> Array:
        """The lower and the upper end that positivity alone allows, at the energies of `band`."""
        return self._allowed(self._band_targets)

    def arrays(self, *, seed: int = 0) -> dict[str, Array]:
        return {"covariance": self.covariance, "samples": self.samples, "band": np.array(self.band())}


def _of_elements(model: Model, targets: Targets) -> Array:
    """Smear each element of the branch that is asked for, at its size. Returns elements x targets."""
    return model.sizes[0, :, None] * on_elements(model, lambda omega: targets(omega).T)


def _too_narrow(model: Model, targets: Targets) -> Array:
    """Mark the peaked kernels that get no error, if the continuum may consist of levels."""
    height = targets.energy - model.lowest + model.offset
    narrow = (targets.width < NARROWEST * height) & (targets.kernel != "step") & bool(model.bins.size)
    if narrow.any():
        warn(
            f"{narrow.sum()} results have no error, since a single level could make all of them. Use widths above "
            f"{NARROWEST:.0%} of E - E0, or {option('method', 'bounds')}."
        )
    return narrow


def _run_chains(chains: "Chains", of_elements: Array) -> tuple[Array, Array]:
    """Double the chains until they agree, or the budget is spent. Give R and the effective sample size."""
    from o3val.methods.bayes.posterior import diagnostics

    while True:
        chains.advance()
        samples = chains.draws()[..., 0, :] @ of_elements  # rounds x chains x draws x mirror images x targets
        _, count, _, _, size = samples.shape
        in_order = samples[:, :, :, 0].swapaxes(1, 2).reshape(-1, count, size)
        r_hat, ess = diagnostics(in_order)
        errors = samples.std(axis=(0, 2, 3))  # of each chain
        steady = np.all(errors.std(axis=0) <= STEADY * errors.mean(axis=0))
        if (r_hat.max() <= CONVERGED and steady) or len(chains.states) > BUDGET:
            return r_hat, ess


def bayes(prepared: Prepared, targets: Targets, options: BayesOptions) -> Posterior:
    """Sample the posterior of `prior.py`, and with it the partner's sign, if neither data nor user fix it."""
    from o3val.methods.bayes.posterior import Chains  # loads numba

    model = model_for(PRIORS[options["prior"]], prepared, fitting_cones(prepared, options["partner_sign"]))
    first_slice = prepared.basis.slowest
    if np.max(targets.energy + 2 * targets.width) > model.lowest + HIGHEST / first_slice:
        raise InputError(f"no slice from τ = {first_slice} sees such energies. Lower {option('tmin')}, or the energy.")
    rng = np.random.default_rng(options["seed"])
    chains = Chains(model, rng)
    of_elements = _of_elements(model, targets)
    r_hat, ess = _run_chains(chains, of_elements)
    densities = chains.draws(Ladders(model, rng) if model.bins.size else None)
    samples = densities[..., 0, :] @ of_elements
    strained = chains.strain() > prepared.components.largest_chi2(1 - STRAINED)
    if strained:
        warn(f"The data contradict the {options['prior']} prior, so its errors do not hold. Use another, or bounds.")
    elif r_hat.max() > CONVERGED:
        warn(
            f"bayes has used up its budget, and R is still {r_hat.max():.2f}. Compare seeds, or use "
            f"{option('method', 'bounds')}."
        )

    mirrored = np.array([[1], [-1]])
    common_factors = 1 + prepared.data.factor_error * rng.standard_normal((*samples.shape[:3], 1, 1)) * mirrored
    samples = (samples * common_factors).reshape(-1, len(targets))
    densities = densities.reshape(-1, *model.sizes.shape)
    residuals = np.tensordot(densities, model.components) - model.data
    settings = {
        "prior": options["prior"],
        "seed": options["seed"],
        "partner_sign": options["partner_sign"],
        "effort": len(chains.states) // model.prior.rounds,
        "r_hat": float(r_hat.max()),
        "posterior_chi2": float(np.mean(np.sum(residuals**2, axis=1))),
        "components": model.data.size,
    }
    return Posterior(
        rho=samples.mean(axis=0),
        error=np.where(_too_narrow(model, targets), np.inf, samples.std(axis=0, ddof=1)),
        settings=settings,
        samples=samples,
        converged=(r_hat <= CONVERGED) & (not strained),
        r_hat=r_hat,
        ess=ess,
        _densities=densities,
        _model=model,
        _prepared=prepared,
        _targets=targets,
        _options=options,
    )


BAYES = Method("bayes", BayesOptions, bayes, positive=True)
