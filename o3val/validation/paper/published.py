"""Published numbers of arXiv:2111.12774, Table II, and the tolerances to which its claims are held."""

from o3val.statistics import Estimate

FRESH, STORED = 4.0, 3.0  # tolerances in errors: a fresh run is redrawn often, so it gets the wider one
EXCLUDED = 5.0  # the errors by which a box must rule out other physics
SPACINGS = ("A1", "A2", "A3", "A4")
PAPER_KERNELS = ("g", "c0", "c1", "c2")
TMAX = 160  # on every ensemble
DOUBLED = {"L": "B1", "T": "B2"}
MASSES = {
    "A1": Estimate(0.0447989, 0.0000062),
    "A2": Estimate(0.0257695, 0.0000031),
    "A3": Estimate(0.0176104, 0.0000031),
    "A4": Estimate(0.0112608, 0.0000029),
    "B1": Estimate(0.0112607, 0.0000073),
    "B2": Estimate(0.0112462, 0.0000072),
}
CLUSTER_UPDATES = {"A1": "3.84e10", "A2": "7.6e10", "A3": "7.6e10", "A4": "7.68e10", "B1": "1.152e10", "B2": "1.152e10"}
GEOMETRIES = {
    "A1": (1.63, 640, 320),
    "A2": (1.72, 1280, 640),
    "A3": (1.78, 1920, 960),
    "A4": (1.85, 2880, 1440),
    "B1": (1.85, 5760, 1440),
    "B2": (1.85, 2880, 2880),
}
"""β, L and T"""
