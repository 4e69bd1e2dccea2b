"""What `pytest tests/physics` validates, in the order of its summary.

Each statement is a mark. A test in tests/physics carries one, and its claims are the evidence for it.
"""

import pytest

TOPICS = {}
"""the text and the place in the paper of each statement, under its topic"""


def _statement(topic, text, place):
    TOPICS.setdefault(topic, {})[text] = place
    return pytest.mark.statement(text)


EXACT = "Exact densities"
FORM_FACTORS = _statement(EXACT, "The form factors obey their axioms", "App. A")
SECTORS = _statement(EXACT, "Independent routes give the same ρ⁽²⁾ to ρ⁽⁸⁾", "App. A")
MISER = _statement(EXACT, "MISER gives ρ⁽⁴⁾ and ρ⁽⁶⁾, with true errors", "(A13)")
SCALE = _statement(EXACT, "The scale m⋆ is the mass gap", "(38)")
HIGH_ENERGY = _statement(EXACT, "At high energy ρ nears perturbation theory", "Fig. 9")

KERNELS = "Smearing kernels"
EXPANSION = _statement(KERNELS, "The smeared ρ follows its series in ε", "Table I")

VOLUME = "Finite volume"
POISSON = _statement(VOLUME, "Sums over levels and Poisson modes agree", "App. C")
CANCELS = _statement(VOLUME, "Each level moves like 1/L, but not their sum", "App. C 1")
DECAY = _statement(VOLUME, "The smeared shift falls like exp(-μL)", "App. C 2")
PHASE_SHIFT = _statement(VOLUME, "Measured levels have the exact phase shift", "(C3)")
WEIGHTS = _statement(VOLUME, "They have the Lellouch-Lüscher weights", "(C4)")
BOXES = _statement(VOLUME, "Small boxes change C(t) as predicted", "App. C")
LARGER_BOXES = _statement(VOLUME, "Larger boxes change it as little as predicted", "App. C")
RIVALS = _statement(VOLUME, "Free particles and other rivals are excluded", "App. C")

MONTE_CARLO = "Monte Carlo"
ESTIMATORS = _statement(MONTE_CARLO, "The fast estimators equal the plain ones", "App. D")
SMALL_LATTICE = _statement(MONTE_CARLO, "On three sites they give the exact C(τ)", "App. D")
WARD = _statement(MONTE_CARLO, "The current obeys its Ward identity", "(36)")
OTHER_RUNS = _statement(MONTE_CARLO, "Fresh, stored and published runs agree", "Sec. IV")
THERMAL = _statement(MONTE_CARLO, "A short time axis adds the thermal term", "(33)")

SYNTHETIC = "HLT on synthetic data"
MINIMUM = _statement(SYNTHETIC, "The solvers find the minimum of W, and λ⋆", "App. B")
RECOVERS = _statement(SYNTHETIC, "HLT recovers known smeared densities", "Sec. II")
HONEST = _statement(SYNTHETIC, "Its errors hold, also in the limits a, ε → 0", "Sec. V")

PAPER = "The paper's results"
MASSES = _statement(PAPER, "Our six ensembles have the paper's scale", "Table II")
STABLE = _statement(PAPER, "Slices, constraints and volume do not matter", "Sec. V A")
FIXED_WIDTH = _statement(PAPER, "The continuum limit at fixed ε is exact", "Sec. V A")
DENSITY = _statement(PAPER, "The limit ε → 0 gives the exact density", "Sec. V B")
FOUR_PARTICLES = _statement(PAPER, "At 40 m, two particles alone are excluded", "Sec. V B")
