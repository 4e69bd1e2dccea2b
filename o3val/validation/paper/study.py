"""The analysis of the stored ensembles. Each step runs once, when it is first needed."""

from dataclasses import astuple
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from o3val import reference
from o3val.analysis import Budget, Continuum, Lattice, correlator_limit
from o3val.analysis.levels import levels_of, mean_pairs
from o3val.ensemble import Ensemble
from o3val.errors import InputError
from o3val.formats.stored.ensemble import read_ensemble
from o3val.kernels import Targets
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.hlt.stability import Stability
from o3val.validation.paper import analyses, sectors
from o3val.validation.paper.boxes import LARGE, MASS_FROM, Box
from o3val.validation.paper.levels import COARSE, FINE, MeasuredLevels, continuum_levels
from o3val.validation.paper.published import GEOMETRIES, MASSES, PAPER_KERNELS, SPACINGS

RULES = ("calibrated", "star")  # the first gives the main result
DISTANCE = 0.5  # m⋆ t, for the continuum limit of t C(t)
PROBES = Targets.broadcast([3.0, 3.0], [1.0, 3.0])  # the paper's example, and a more precise one
FIXED_WIDTHS = [(kernel, 2.0) for kernel in PAPER_KERNELS] + [("g", 1.0), ("g", 4.0)]
FIXED_TARGETS = Targets.broadcast(np.arange(2, 11), [[w] for _, w in FIXED_WIDTHS], [[k] for k, _ in FIXED_WIDTHS])


class Study:
    def __init__(self, directory: Path | None = None) -> None:
        self.directory = directory or reference.DIRECTORY
        self.ensembles = {name: read_ensemble(self.directory / f"{name}.h5") for name in MASSES}
        for name, ensemble in self.ensembles.items():
            if astuple(ensemble.parameters)[:3] != GEOMETRIES[name]:
                raise InputError(f"{name}.h5 must have the paper's β, L, T = {GEOMETRIES[name]}. See o3val campaign.")
        self.ensemble = cache(self._read)
        self.lattice = cache(lambda name: Lattice.from_ensemble(self.ensemble(name)))
        self.budget = cache(self._analyse)

    def _read(self, name: str) -> Ensemble:
        """Give an ensemble. The stored one stands in for any that the directory lacks."""
        if name in self.ensembles:
            return self.ensembles[name]
        own = self.directory / f"{name}.h5"
        return read_ensemble(own if own.exists() else reference.DIRECTORY / own.name)

    def _analyse(self, analysis: analyses.Analysis) -> Any:
        return analysis.run({name: self.lattice(name) for name in analysis.ensembles}, analysis.energies)

    @property
    def lattices(self) -> dict[str, Lattice]:
        """The paper's six lattices."""
        return {name: self.lattice(name) for name in self.ensembles}

    @cached_property
    def short_distances(self) -> Budget:
        """The continuum limit of t C(t) at all `sectors.DISTANCES`. A3 and A4 join in at the longer ones."""
        return correlator_limit([self.lattice(name) for name in ("A3", "A4", *sectors.FINE)], sectors.DISTANCES)

    @cached_property
    def boxes(self) -> dict[str, Box]:
        return {name: self.box(name, self.ensemble(name), large) for name, large in LARGE.items()}

    def box(self, name: str, ensemble: Ensemble, large: str) -> Box:
        """Compare an ensemble in a small box with the stored large lattice of its β."""
        in_levels = self.ensemble(MASS_FROM[large])
        mass = levels_of(mean_pairs(in_levels), in_levels.parameters).mass
        return Box.of(name, ensemble, self.ensemble(large), mass)

    @cached_property
    def levels(self) -> dict[str, MeasuredLevels]:
        """The levels on each lattice from the coarsest on, and then their limit, under "continuum"."""
        found = {name: MeasuredLevels.of(name, self.ensemble(name)) for name in (COARSE, *FINE)}
        return found | {"continuum": continuum_levels([found[name] for name in FINE])}

    @property
    def spacings(self) -> list[Lattice]:
        return [self.lattice(name) for name in SPACINGS]

    def probe(self, lattice: Lattice | None = None, **options: Any) -> Reconstruction:
        """Return the paper's example on A1, or on another lattice."""
        return analyses.on_lattice(lattice or self.lattice("A1"), PROBES, **options)

    @cached_property
    def scaled_correlator(self) -> Budget:
        """The continuum limit of t C(t) at m⋆ t = `DISTANCE`."""
        return correlator_limit(self.spacings, DISTANCE)

    @cached_property
    def stability(self) -> Stability:
        """The paper's example on A1, under the choices that should not matter."""
        return self.probe().stability()

    @cached_property
    def fixed_width(self) -> dict[str, Continuum]:
        return {rule: analyses.in_continuum(self.lattices, FIXED_TARGETS, lam=rule) for rule in RULES}
