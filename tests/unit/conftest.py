import numpy as np
import pytest

from o3val.scoring.synthetic import draw_samples, model_covariance


@pytest.fixture
def samples():
    """120 samples of two states, at 0.4 and 0.9, on t = 0…23 with period 24."""
    t = np.arange(24)
    mean = sum(
        weight * (np.exp(-energy * t) + np.exp(-energy * (24 - t))) for energy, weight in [(0.4, 0.1), (0.9, 0.2)]
    )
    return draw_samples(np.random.default_rng(1), mean, model_covariance(mean, t, level=3e-4, growth=0, memory=3), 120)
