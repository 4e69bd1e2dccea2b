"""`python -m studies.chains`: the table of docs/methods.md on the error of a chain."""

import numpy as np

from o3val.autocorrelation import chain_error
from tests.support.chains import CHAINS
from tests.textbook.chains import gamma_method

SEED = 2111  # not one on which any choice was made

if __name__ == "__main__":
    rng = np.random.default_rng(SEED)
    print("| Chain | Samples | Our rule | Γ-method |\n|---|---|---|---|")
    for name, kind in CHAINS.items():
        chains = kind.draw(rng, 1000)
        misses = np.abs(chains.mean(axis=0))
        by_rule = chain_error(chains), np.array([gamma_method(each) for each in chains.T.copy()])
        cells = [f"{np.median(errors) / kind.error:.2f}, {np.mean(misses < 2 * errors):.0%}" for errors in by_rule]
        print(f"| {name} | {kind.count:,} | {' | '.join(cells)} |")
