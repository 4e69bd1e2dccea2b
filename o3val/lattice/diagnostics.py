"""Whether an ensemble's bins are long enough, and its replicas thermalised."""

import numpy as np

from o3val.autocorrelation import FEWEST_BLOCKS, Blocking, autocorrelation_time, start_against_end
from o3val.ensemble import Ensemble
from o3val.errors import option
from o3val.types import Array, record

SUSPICIOUS = 4.5  # in standard errors


@record
class Diagnostics:
    tau: float
    """τ_int of the link energy and of C(τ ≤ 2), in bins"""
    drift: float
    """how far the start of the worst replica lies from the rest, in standard errors"""
    disagreement: float
    """ordered against random starts, in the link energy and in standard errors; zero for one replica"""
    warnings: list[str]


def _drift(chain: Array, spread: float, tau: float) -> float:
    """Return the largest pull of the first 1, 2, 4, … bins against the second half."""
    _, starts, errors = start_against_end(chain, spread, tau)
    return max(abs(starts - chain[len(chain) // 2 :].mean()) / errors)


def diagnose(ensemble: Ensemble) -> Diagnostics:
    p = ensemble.parameters
    slow = np.column_stack([ensemble.link_energy, ensemble.correlator[:, :3]])
    chains = [slow[ensemble.replica == replica] for replica in np.unique(ensemble.replica)]
    late = np.concatenate([chain[len(chain) // 2 :] for chain in chains])  # free of any transient
    tau = autocorrelation_time(np.concatenate([chain[len(chain) // 5 :] for chain in chains]))
    spread = late[:, 0].std(ddof=1) if len(late) >= 5 else np.inf
    drift = max((_drift(chain[:, 0], spread, tau) for chain in chains if len(chain) > 1), default=0.0)
    ordered, random = (ensemble.link_energy[ensemble.replica % 2 == parity] for parity in (0, 1))
    disagreement = 0.0
    if ordered.size and random.size:
        error = spread * np.sqrt(2 * tau * (1 / ordered.size + 1 / random.size))
        disagreement = (ordered.mean() - random.mean()) / error
    warnings = []
    if len(slow) < FEWEST_BLOCKS or Blocking.for_time(tau, len(slow)).short:
        warnings.append(f"The run is too short for reliable errors ({len(slow)} bins). Raise {option('steps')}.")
    if tau > 1:
        warnings.append(
            f"The bins are too short to be independent: the autocorrelation time is {tau * p.bin:.3g} steps. o3val's "
            f"errors allow for that; for other tools use {option('bin', int(10 * tau) * p.bin)} or more."
        )
    # Uncorrelated bins only bound the autocorrelation time, so then it counts as one step.
    needed = 20 * (tau * p.bin if tau > 0.6 else 1)
    if p.thermalize < needed or max(drift, abs(disagreement)) > SUSPICIOUS + 10 / len(late):
        warnings.append(
            f"The thermalisation ({p.thermalize} steps) looks too short: the first bins lie {drift:.1f}σ from "
            f"the rest. Run again with {option('thermalize', int(max(needed, 4 * p.thermalize, 400)))} or more."
        )
    return Diagnostics(tau, drift, disagreement, warnings)
