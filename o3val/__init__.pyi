from . import analysis as analysis
from . import exact as exact
from .data.correlator import Correlator as Correlator
from .errors import DataWarning as DataWarning
from .errors import InputError as InputError
from .formats.ensemble import Ensemble as Ensemble
from .formats.ensemble import read_ensemble as read_ensemble
from .formats.read import read_correlator as read_correlator
from .kernels import KERNELS as KERNELS
from .lattice.simulation import simulate as simulate
from .methods.bayes.method import Posterior as Posterior
from .methods.bounds.method import Bounds as Bounds
from .methods.hlt.result import Reconstruction as Reconstruction
from .methods.reconstruction import reconstruct as reconstruct
from .scoring.harness import score as score
from .scoring.metrics import Score as Score
from .scoring.problem import Decline as Decline
from .scoring.problem import Interval as Interval
from .scoring.problem import Problem as Problem
from .spectrum import Spectrum as Spectrum
from .statistics import Estimate as Estimate
from .statistics import estimate as estimate
from .validation.trial import Verdict as Verdict
from .validation.trial import validate as validate

__version__: str
