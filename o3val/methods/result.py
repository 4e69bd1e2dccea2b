"""What the results of all methods have in common."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from o3val.data.prepared import Prepared
from o3val.kernels import Targets
from o3val.statistics import Estimate
from o3val.types import Array, Row


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """Smeared densities in lattice units. Each array has one entry per target."""

    method: ClassVar[str]
    _columns: ClassVar[tuple[str, ...]]
    """the method's own fields in `rows`"""

    energy: Array
    width: Array
    kernel: list[str]
    rho: Array
    times: Array
    """the slices used"""
    settings: dict[str, Any]

    @staticmethod
    def _common(prepared: Prepared, targets: Targets, **settings: Any) -> dict[str, Any]:
        found = {"energy": targets.energy, "width": targets.width, "kernel": targets.names}
        return found | {"times": prepared.data.times, "settings": prepared.settings() | settings}

    @property
    def error(self) -> Array:
        """The total error."""
        raise NotImplementedError

    @property
    def remarks(self) -> list[str]:
        """For each target, why it should not be quoted, or nothing."""
        return [""] * self.rho.size

    def split_covariance(self) -> tuple[Array, Array]:
        """The errors' covariance in two parts: the data's noise, and what is left to the method's assumptions."""
        return np.zeros(2 * self.rho.shape), np.outer(self.error, self.error)

    def arrays(self, *, seed: int = 0) -> dict[str, Array]:
        """What a result file holds beside the rows."""
        return {}

    def rows(self) -> list[Row]:
        names = ["energy", "width", "kernel", "rho", *self._columns, "error", "method"]
        values = (np.broadcast_to(getattr(self, name), self.rho.shape).tolist() for name in names)
        keys = ["lambda" if name == "lam" else name for name in names]
        return [dict(zip(keys, row, strict=True)) for row in zip(*values, strict=True)]

    def summary(self) -> str:
        return "\n".join(
            f"E = {row['energy']:g}, width = {row['width']:g}, {row['kernel']}: {Estimate(row['rho'], row['error'])}"
            + (f" ({remark})" if remark else "")
            for row, remark in zip(self.rows(), self.remarks, strict=True)
        )
