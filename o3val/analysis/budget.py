"""An error budget."""

import numpy as np

from o3val.types import Array, record


@record
class Budget:
    """Values, and their errors source by source. Each is an array with an entry for each value, in its units.

    Attributes
    ----------
    value : array
        The results.
    statistical : array
        The error from the noise of the correlators.
    reconstruction : array
        What the method's assumptions leave open.
    continuum : array
        The spread of the fits in a² β^r, over r = 0, 3 and 6.
    finite_L, finite_T : array
        The effects of the finite length and of the finite time extent.
    zero_width : array
        The spread of the fits in ε, if the limit ε → 0 was taken.
    scale : array or None
        The error from the lattices' scales, or None if it was left out.
    """

    value: Array
    statistical: Array
    reconstruction: Array
    continuum: Array
    finite_L: Array
    finite_T: Array
    zero_width: Array
    scale: Array | None = None

    @property
    def lattice(self) -> Array:
        """The errors of the continuum limit and of the volume, added linearly as in the paper."""
        return self.continuum + self.finite_L + self.finite_T

    @property
    def error(self) -> Array:
        """The total error: `lattice` and all other sources, added in quadrature."""
        variance = self.statistical**2 + self.reconstruction**2 + self.lattice**2 + self.zero_width**2
        return np.sqrt(variance if self.scale is None else variance + self.scale**2)

    def sources(self) -> dict[str, Array]:
        """List the sources of error.

        Returns
        -------
        dict
            Each source that was estimated, under the name of its attribute.
        """
        return {name: error for name, error in vars(self).items() if name != "value" and error is not None}
