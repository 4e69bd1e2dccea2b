"""Smeared densities as posterior means, with their errors."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import InputError, warn
from o3val.kernels import Targets
from o3val.methods.bayes.posterior import Chains, Densities, scale_reduction, with_chain_error
from o3val.methods.bayes.prior import FINE, VISIBLE, hats, prior_for
from o3val.methods.interface import Method, Result
from o3val.methods.positivity import fitting_cones
from o3val.types import Array

CONVERGED = 1.6  # the largest R; the mean then moves by a third of the error from seed to seed
EFFORTS = (1, 1, 4)  # chains that disagree go on for longer
STRAINED = 1e-4  # the chance of the posterior's χ², below which the prior is taken not to suit the data


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(Result):
    """`rho` and `error` are the mean and the standard deviation of `samples`."""

    columns = ("converged",)

    samples: Array = field(repr=False)
    """draws x targets"""
    converged: Array
    """False where the chains disagree, or their densities do not fit the data"""
    _densities: Densities = field(repr=False)
    _prepared: Prepared = field(repr=False)

    @property
    def remarks(self) -> list[str]:
        return ["" if converged else "not converged" for converged in self.converged]

    @cached_property
    def covariance(self) -> Array:
        """The posterior covariance between all results."""
        return np.atleast_2d(np.cov(self.samples, rowvar=False))

    @cached_property
    def _response(self) -> Array:
        """The change of `rho` with the data's components, which is its posterior covariance with them."""
        components = self._densities.components()
        return (self.samples - self.rho).T @ (components - components.mean(axis=0)) / (len(components) - 1)

    @property
    def coefficients(self) -> Array:
        """The change of `rho` with C, as targets x `times`."""
        return self._response @ self._prepared.components.projection.T

    def split_covariance(self) -> tuple[Array, Array]:
        """The part that the data's noise explains, and the rest, which is the prior's."""
        noise = self._response @ self._response.T
        return noise, self.covariance - noise

    def band(self, level: float = 0.68) -> tuple[Array, Array, Array, Array]:
        """Energies, and the density's median, lower and upper end there. A narrow state is spread over two of them."""
        if not 0 < level < 1:
            raise InputError(f"the level must lie between 0 and 1, not {level}.")
        prior = self._densities.prior
        weights, x = hats(prior.x, prior.offset), prior.x[::FINE]
        seen = x < VISIBLE / self._prepared.basis.slowest
        means = (weights / (weights.sum(axis=0) * weights.sum(axis=1)[:, None]))[seen]
        draws = self._densities.integrate(means.T)
        draws *= draws * self._densities.knots[:, 0].sum(axis=1, keepdims=True) > 0  # z below -1 is all but impossible
        median, lower, upper = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
        return prior.lowest + x[seen], median, lower, upper

    def arrays(self, *, seed: int = 0) -> dict[str, Array]:
        return {"covariance": self.covariance, "samples": self.samples, "band": np.array(self.band())}


@dataclass(frozen=True)
class Options:
    seed: int = 0
    partner_sign: int | str | None = None


def bayes(prepared: Prepared, targets: Targets, options: Options) -> Posterior:
    """The prior is in `prior.py`. The partner's sign is sampled too, if the data allow both and none is given."""
    seed, partner_sign = options.seed, options.partner_sign
    if seed < 0:
        raise InputError(f"the seed must not be negative, and is {seed}.")
    cones, components = fitting_cones(prepared, partner_sign), prepared.components
    prior, rng = prior_for(prepared), np.random.default_rng(seed)
    if np.max(targets.energy + 2 * targets.width) > prior.lowest + prior.x[-1] / 2:
        raise InputError(
            f"no slice from τ = {prepared.basis.slowest} on sees such energies. Lower --tmin, or the energy."
        )
    kernels = targets(prior.lowest + prior.x).T
    free = int(not prepared.basis.partner) if len(cones) > 1 else -1
    chains = Chains(prior, components.values, cones[0].signs, free, rng)
    for effort in EFFORTS:
        densities = chains.draw(effort)
        samples = densities.integrate(kernels)
        reduction = scale_reduction(samples)
        chi2 = float(np.sum((densities.components() - components.values) ** 2, axis=1).mean())
        fits = chi2 < components.largest_chi2(1 - STRAINED)
        if (converged := (reduction < CONVERGED) & fits).all():
            break
    else:
        cause = f"its chains disagree (R = {reduction.max():.2f})" if fits else f"χ² stays at {chi2:.3g}"
        warn(
            f"bayes has not converged for {np.sum(~converged)} results: {cause}. Compare seeds, or use --method bounds."
        )
    samples = with_chain_error(samples)
    factors = prepared.data.factor_error * rng.standard_normal(len(samples) // 2)
    samples *= 1 + np.stack([factors, -factors], axis=1).reshape(-1, 1)
    settings = {"seed": seed, "r_hat": float(reduction.max()), "posterior_chi2": chi2, "components": components.count}
    return Posterior(
        settings=settings | {"effort": effort},
        error=samples.std(axis=0, ddof=1),
        rho=samples.mean(axis=0),
        samples=samples,
        converged=converged,
        _densities=densities,
        _prepared=prepared,
    )


BAYES = Method("bayes", Options, bayes, positive=True)
