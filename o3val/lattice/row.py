"""The row of numbers in which a bin is summed. An unfinished one is stored as `open_bin`, so its order is fixed."""

import math
from typing import NamedTuple

import numpy as np

from o3val.ensemble import Parameters
from o3val.types import Array


class Row(NamedTuple):
    """The place of each measurement in the row. What an estimator does not measure has an empty one."""

    correlator: slice
    link_energy: slice
    spin_correlator: slice
    one_particle: slice
    pair_matrix: slice
    pair_current: slice

    @classmethod
    def of(cls, p: Parameters) -> "Row":
        ends = np.cumsum([math.prod(p.shapes.get(name, [0])) for name in cls._fields]).tolist()
        return cls(*map(slice, [0, *ends], ends))

    @property
    def size(self) -> int:
        return self.pair_current.stop

    def pack(self, measurements: dict[str, Array]) -> Array:
        """Put the bins of all measurements into a table of rows."""
        table = np.zeros((len(measurements["correlator"]), self.size))
        for name, bins in measurements.items():
            part = table[:, getattr(self, name)]
            part[:] = bins.reshape(part.shape)
        return table

    def unpack(self, table: Array, p: Parameters) -> dict[str, Array]:
        return {name: table[:, getattr(self, name)].reshape(len(table), *shape) for name, shape in p.shapes.items()}
