"""A correlator slice by slice, as it was read."""

from dataclasses import replace

import numpy as np

from o3val.data import screening
from o3val.data.basis import Basis, Sinh
from o3val.data.correlator import Correlator
from o3val.data.times import ranges
from o3val.statistics import Estimate
from o3val.types import Array, Row, Table, as_rows, record


@record
class Overview:
    data: Correlator
    error: Array
    mass: Array
    """from each slice and the next, or the next but one if states oscillate; NaN where there is none"""
    mass_error: Array
    tau: Array
    """the τ_int of each slice"""
    outliers: dict[int, Array]

    @classmethod
    def of(cls, data: Correlator, basis: Basis) -> "Overview":
        """Summarise the data. Effective masses are those of `basis`, on the way from the source to the middle."""
        tau = data.tau_int()
        distance = data.times - (data.source or 0)
        period = basis.period if basis.mirror else 0
        forward = np.flatnonzero((distance >= 0) & (2 * distance <= (period or np.inf)))
        gap = basis.stride
        axis = Sinh if basis.mirror < 0 else Basis
        mass, error = np.full((2, data.times.size), np.nan)
        if forward.size > gap:
            part = replace(data.select(forward), times=distance[forward])
            widening = np.sqrt(2 * part.tau_int(screening.ratio_deviations(part, gap)))
            decay = screening.effective_masses(part, axis(part.times, period), gap=gap, sigmas=widening)
            defined = (part.mean[:-gap] * part.mean[gap:] > 0) & (decay.mass > 0)
            found = np.where(defined, [decay.mass, decay.upper - decay.mass], np.nan)
            mass[forward[:-gap]], error[forward[:-gap]] = found / data.spacing
        return cls(data, np.sqrt(2 * tau) * data.error(), mass, error, tau, screening.outliers(data))

    def rows(self) -> list[Row]:
        columns = {"t": self.data.times, "mean": self.data.values, "error": self.error, "effective_mass": self.mass}
        rows = as_rows(columns | {"effective_mass_error": self.mass_error, "tau_int": self.tau})
        return [row | {"outliers": [n for n, times in self.outliers.items() if row["t"] in times]} for row in rows]

    def table(self) -> Table:
        columns = zip(self.data.times, self.data.values, self.error, self.tau, self.mass, self.mass_error, strict=True)
        return ["t", "mean", "error", "τ_int", "effective mass"], [
            [t, Estimate(mean, error), f"{error:.2g}", f"{tau:.2g}", Estimate(mass, mass_error) if mass >= 0 else ""]
            for t, mean, error, tau, mass, mass_error in columns
        ]

    def __str__(self) -> str:
        found = "; ".join(f"row {row} at t = {ranges(times)}" for row, times in self.outliers.items())
        return f"Each error allows for its own τ_int, which is given in samples.\nOutliers: {found or 'none'}."
