"""What `pytest tests/physics` validates, in the order of its summary.

Each statement is a mark. A test in tests/physics carries one, and its claims are the evidence for it. The claims of
one statement are of one kind, since one of them stands for all on the screen.
"""

import pytest

TOPICS = {}
"""the text and the place in the paper of each statement, under its topic"""


def statement(topic, text, place):
    TOPICS.setdefault(topic, {})[text] = place
    return pytest.mark.statement(text)


EXACT = "Exact densities"
FORM_FACTORS = statement(EXACT, "The form factors obey their axioms", "App. A")
SECTORS = statement(EXACT, "Independent routes give ρ⁽²⁾, ρ⁽⁴⁾ and ρ⁽⁶⁾", "App. A")
SAMPLED_SECTORS = statement(EXACT, "MISER and Sobol points give the exact sectors", "(A13)")
SAMPLING_ERRORS = statement(EXACT, "MISER's and Sobol's errors are their scatter", "(A13)")
EIGHT_PARTICLES = statement(EXACT, "A separate program gives our ρ⁽⁸⁾", "App. A")
SCALE = statement(EXACT, "The scale m⋆ is the mass gap", "(38)")
TWO_LOOPS = statement(EXACT, "The two-loop curve solves its equation", "Fig. 9")
HIGH_ENERGY = statement(EXACT, "At high energy ρ nears the two-loop curve", "Fig. 9")

KERNELS = "Smearing kernels"
KERNEL_FORMULAE = statement(KERNELS, "The kernels have their shapes and areas", "(19)")
EXPANSION = statement(KERNELS, "The series in ε has the coefficients w_k a_k", "Table I")
REMAINDER = statement(KERNELS, "The series in ε errs by its next power", "(21)")

VOLUME = "Finite volume"
POISSON = statement(VOLUME, "Sums over levels and Poisson modes agree", "App. C")
CANCELS = statement(VOLUME, "Each level moves like 1/L, but not their sum", "App. C 1")
POLE_TERM = statement(VOLUME, "A Cauchy kernel's shift is its pole term", "App. C 2")
DECAY = statement(VOLUME, "The smeared shift falls like exp(-μL)", "App. C 2")
KINK = statement(VOLUME, "With a kink in the kernel, it falls like 1/L²", "App. C 2")
CORRECTIONS = statement(VOLUME, "The mass shift and thermal term are right", "(33)")

MEASURED = "Finite volume, measured"
ENERGIES = statement(MEASURED, "The levels obey Lüscher's condition", "(C3)")
PHASE_SHIFT = statement(MEASURED, "The levels give the exact phase shift", "(C6)")
WEIGHTS = statement(MEASURED, "The levels have the Lellouch-Lüscher weights", "(C4)")
OTHER_THEORIES = statement(MEASURED, "The levels exclude other phases and weights", "(C6)")
BOXES = statement(MEASURED, "Small volumes change C(t) as predicted", "App. C")
LARGER_BOXES = statement(MEASURED, "Large volumes hardly change C(t), as predicted", "App. C")
BOX_DECAY = statement(MEASURED, "The volume effect falls at the predicted rate", "App. C 2")
FREE_PARTICLES = statement(MEASURED, "The volume effect is no free or power-law one", "App. C")

MONTE_CARLO = "Monte Carlo"
RANDOM_NUMBERS = statement(MONTE_CARLO, "Bonds and frames have their distributions", "(D1)")
UPDATES = statement(MONTE_CARLO, "Both cluster updates equal the textbook's", "App. D")
ESTIMATORS = statement(MONTE_CARLO, "The estimators and bins equal the textbook's", "App. D")
TRANSFER_MATRICES = statement(MONTE_CARLO, "Transfer matrices of three sites agree", "(37)")
SMALL_LATTICE = statement(MONTE_CARLO, "On small lattices, our estimator is exact", "App. D")
THREE_SITES = statement(MONTE_CARLO, "At L = 3, our estimator is exact", "App. D")
OTHER_ESTIMATORS = statement(MONTE_CARLO, "The paper's and the plain estimator are exact", "App. D")
LONG_DISTANCE = statement(MONTE_CARLO, "Our estimator matches the paper's out to 2/m", "App. D")
WARD = statement(MONTE_CARLO, "The current obeys its Ward identity", "(36)")
OTHER_RUNS = statement(MONTE_CARLO, "Fresh, stored and published runs agree", "Sec. IV")
THERMAL = statement(MONTE_CARLO, "A short time axis adds the thermal term", "(33)")

SYNTHETIC = "HLT on synthetic data"
MINIMUM = statement(SYNTHETIC, "The solvers find the minimum of W, and λ⋆", "App. B")
RECOVERS = statement(SYNTHETIC, "HLT recovers known densities from precise data", "Sec. II")
CONVERGES = statement(SYNTHETIC, "Without noise, more slices improve HLT", "Sec. II")
NOISY = statement(SYNTHETIC, "On noisy data, HLT is right within its errors", "Sec. II")
ERROR_FORMULAE = statement(SYNTHETIC, "HLT's errors follow their definitions", "Sec. V A")
SCATTER = statement(SYNTHETIC, "HLT's statistical error is its scatter", "Sec. V A")
BIAS = statement(SYNTHETIC, "HLT's systematic error is the size of its bias", "")
COVERAGE = statement(SYNTHETIC, "HLT's total error covers the truth", "Sec. V A")

ANALYSIS = "The analysis"
CONTINUUM_FIT = statement(ANALYSIS, "The limit a → 0 equals a plain fit", "(40)")
ZERO_WIDTH_FIT = statement(ANALYSIS, "The limit ε → 0 equals a plain fit", "Sec. V B")
PLANTED = statement(ANALYSIS, "Planted levels, shifts and scales are found", "Sec. V")
RESAMPLING = statement(ANALYSIS, "The errors of a chain's mean are the true ones", "Sec. IV")
CLOSURE = statement(ANALYSIS, "On mock ensembles, the limits cover the truth", "Sec. V")

PAPER = "The paper's results"
THERMALISED = statement(PAPER, "Our six ensembles are thermalised", "Sec. IV")
MASSES = statement(PAPER, "Our six ensembles have the paper's scale", "Table II")
DOUBLED = statement(PAPER, "Doubling L or T leaves C(t) unchanged", "Sec. V A")
STABLE = statement(PAPER, "HLT is stable in its slices and constraints", "Sec. V A")
CORRELATOR = statement(PAPER, "The continuum limit of C(t) is exact", "Sec. IV")
FIXED_WIDTH = statement(PAPER, "At ε ≥ E/2, the continuum limit of ρ is exact", "Sec. V A")
NARROW_WIDTH = statement(PAPER, "At ε < E/2, ρ is exact within large errors", "Sec. V A")
DENSITY = statement(PAPER, "The paper's limit ε → 0 gives the exact ρ", "Sec. V B")
MORE_PARTICLES = statement(PAPER, "The paper's recipe shows four particles", "Sec. V B")

BEYOND = "Our further analyses"
SMEARED = statement(BEYOND, "At ε = (E - 2m)/2, ρ is exact up to 40 m", "")
MODELLED = statement(BEYOND, "With a smooth model, the limit ε → 0 is exact", "")
FOUR_PARTICLES = statement(BEYOND, "Our analyses show four particles at 40 m", "")

FINEST = "Beyond the paper"
FINE_ENSEMBLES = statement(FINEST, "Our finest ensembles are large and thermalised", "")
SHORT_DISTANCES = statement(FINEST, "t C(t) is exact from mt = 0.015 to 2", "App. A")
FOUR_WEIGHED = statement(FINEST, "The measured ρ⁽⁴⁾ has its exact weight", "App. A")
SIX_WEIGHED = statement(FINEST, "The measured ρ⁽⁶⁾ has its exact weight", "App. A")
SIX_SEEN = statement(FINEST, "The correlator shows states of six particles", "")
SECTOR_CLOSURE = statement(FINEST, "Mock correlators give back their sectors", "")
UP_TO_160 = statement(FINEST, "The smeared ρ is exact up to 160 m", "")
