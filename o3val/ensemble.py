"""An ensemble, and the parameters that define it."""

from dataclasses import dataclass, field
from typing import Any

from o3val.errors import InputError, check_choice, check_number, option
from o3val.types import Array, record

ESTIMATORS = ("multi", "single", "standard", "pairs")
# The estimator "pairs" measures on so many evenly spaced time slices, at so many distances between them, with so
# many operators of two particles. At mL = mT = 10 the slices are 0.18/m apart, and the operators reach 9 m.
MEASURED_SLICES, LAGS, OPERATORS = 56, 8, 7
PAIR_SHAPES = {
    "one_particle": (LAGS, OPERATORS + 1),
    "pair_matrix": (LAGS, OPERATORS, OPERATORS),
    "pair_current": (LAGS, OPERATORS),
}


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything that determines an ensemble. `steps` and `thermalize` count per replica."""

    beta: float
    L: int
    T: int
    steps: int
    bin: int = 1
    thermalize: int = 0
    replicas: int = 1
    seed: int = 1
    estimator: str = "multi"
    spin_distances: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        check_number("beta", self.beta, 0, 1e4)
        for name, least in dict(L=2, T=2, steps=1, bin=1, thermalize=0, replicas=1, seed=0).items():
            check_number(name, getattr(self, name), least, 2**63 - 1, whole=True)
        if self.steps % self.bin:
            better = -(-self.steps // self.bin) * self.bin
            raise InputError(
                f"steps ({self.steps}) must be a multiple of bin ({self.bin}). Try {option('steps', better)}."
            )
        check_choice("estimator", self.estimator, ESTIMATORS)
        for distance in self.spin_distances:
            check_number("each of the spin distances", distance, 0, self.L - 1, whole=True)
        if self.estimator == "pairs" and (self.T % MEASURED_SLICES or self.L <= 2 * OPERATORS):
            raise InputError(
                f"the estimator pairs needs L above {2 * OPERATORS}, and a multiple of {MEASURED_SLICES} as T. "
                "Choose such a size."
            )

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The name and the shape of everything that is measured in a bin."""
        common = {"correlator": (self.T // 2 + 1,), "link_energy": (), "spin_correlator": (len(self.spin_distances),)}
        return common | (PAIR_SHAPES if self.estimator == "pairs" else {})


@record
class ChainState:
    """Where a replica stands: its steps so far, thermalisation included, and its unfinished bin."""

    step: int
    spins: Array
    open_bin: Array


@record
class Ensemble:
    """The measurements of a simulation, in bins that are ordered by replica and then by Monte Carlo time.

    Attributes
    ----------
    parameters : Parameters
        The arguments of `o3val.simulate` that determine it: `beta`, `L`, `T`, `steps`, `bin`, `thermalize`, `replicas`,
        `seed`, `estimator` and `spin_distances`.
    correlator : array, shape (bins, T // 2 + 1)
        The current correlator C(τ) from τ = 0, in lattice units.
    link_energy : array, shape (bins,)
        <σ · σ> on spatial links.
    spin_correlator : array, shape (bins, distances)
        <σ · σ> at the `spin_distances` along the spatial axis.
    replica : array of int, shape (bins,)
        The replica of each bin.
    cpu_seconds : float
        The cost, summed over replicas, without compilation and thermalisation.
    version : str
        The version of o3val that wrote it.
    states : dict
        Where each replica stands, with its spins, if they were kept.
    pairs : dict
        With the estimator "pairs", the arrays `one_particle`, `pair_matrix` and `pair_current` of docs/formats.md.
    """

    parameters: Parameters
    correlator: Array
    link_energy: Array
    spin_correlator: Array
    replica: Array
    cpu_seconds: float
    version: str
    states: dict[int, ChainState] = field(default_factory=dict, repr=False)
    pairs: dict[str, Array] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, parameters: Parameters, measurements: dict[str, Array], **others: Any) -> "Ensemble":
        """Build one from its `parameters`, its `measurements` by name, and the `others` of its fields."""
        pairs = {name: bins for name, bins in measurements.items() if name in PAIR_SHAPES}
        common: Any = {name: bins for name, bins in measurements.items() if name not in pairs}
        return cls(parameters, **common, pairs=pairs, **others)

    @property
    def measurements(self) -> dict[str, Array]:
        """The bins of everything that was measured, by name."""
        return {name: getattr(self, name) for name in self.parameters.shapes if name not in PAIR_SHAPES} | self.pairs

    @property
    def complete(self) -> bool:
        """Whether all steps of all replicas are done."""
        return len(self.replica) * self.parameters.bin == self.parameters.steps * self.parameters.replicas
