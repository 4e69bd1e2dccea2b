"""Each compiled loop against a reference implementation, from NumPy, SciPy or the textbook."""

import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from o3val.ensemble import Parameters
from o3val.lattice import chain, clusters, scans, terms
from tests.support.lattices import clustered, configuration, two_clusters

sides, seeds, betas = st.integers(2, 70), st.integers(0, 2**32), st.floats(0, 3)


@njit
def scan_all(sums, ranks, linked, L):
    scans.sum_rightwards(sums, linked, L)
    scans.max_rightwards(ranks, linked, L)
    scans.max_leftwards(ranks, linked, L)


@given(sides, sides, betas, seeds, st.sampled_from(["multi", "single"]))
def test_unit_spins_stay_unit(L, T, beta, seed, estimator):
    p = Parameters(beta=beta, L=L, T=T, steps=1, bin=1, thermalize=300, replicas=1, seed=seed, estimator=estimator)
    state, _, _ = chain.advance(p, seed % 2, None, 300)
    assert np.linalg.norm(state.spins.astype(float), axis=0) == pytest.approx(
        1, abs=3e-7 if estimator == "multi" else 5e-6
    )


@given(sides, sides, st.floats(0, 1), seeds)
def test_labelling_equals_scipys_connected_components(L, T, density, seed):
    left, earlier = np.random.default_rng(seed).random((2, T, L)) < density
    labels, site = np.empty(L * T, np.uint32), np.arange(L * T).reshape(T, L)
    clusters.label_clusters((clusters.LEFT * left + clusters.EARLIER * earlier).astype(np.uint8), labels)
    ends = np.r_[site[left], site[earlier]], np.r_[np.roll(site, 1, 1)[left], np.roll(site, 1, 0)[earlier]]
    _, component = connected_components(coo_array((np.ones(ends[0].size), ends), shape=(L * T,) * 2), directed=False)
    first_site = np.unique(component, return_index=True)[1][component]
    assert np.array_equal(labels, 2 * first_site + np.isin(component, component[site[earlier]]))


@given(sides, st.floats(0, 1), seeds)
def test_vector_scans_equal_the_plain_loops_and_numpy(L, density, seed):
    rng = np.random.default_rng(seed)
    linked, ranks, sums = (scans.row_buffer(L, kind) for kind in (np.uint32, np.uint32, np.float32))
    linked[:L] = scans.LINKED * (rng.random(L) < density)
    ranks[:L], sums[:L] = rng.integers(2**32, size=L), rng.integers(-9, 9, size=L)
    starts, plain_sums, plain_ranks = np.flatnonzero(linked[:L] == 0), sums.copy(), ranks.copy()
    expected_sums = np.concatenate([run.cumsum() for run in np.split(sums[:L], starts)])
    expected_ranks = np.concatenate([np.full(run.size, run.max(initial=0)) for run in np.split(ranks[:L], starts)])
    scan_all(sums, ranks, linked, L)
    for combine, step, values in (operator.add, 1, plain_sums), (max, 1, plain_ranks), (max, -1, plain_ranks):
        scans.plain_scan(combine, step).py_func(values, linked, L)
    assert np.array_equal(sums[:L], expected_sums) and np.array_equal(ranks[:L], expected_ranks)
    assert np.array_equal(plain_sums[:L], expected_sums) and np.array_equal(plain_ranks[:L], expected_ranks)


@njit
def positions_of_bit_one(flags, out):
    return scans.positions(flags, 1, out)


@given(sides, seeds)
def test_vector_positions_equal_the_plain_loop_and_numpy(L, seed):
    flags, (vector, plain) = scans.row_buffer(L, np.uint8), (scans.row_buffer(L, np.uint32) for _ in range(2))
    flags[:L] = np.random.default_rng(seed).integers(4, size=L)
    expected = np.flatnonzero(flags & 2)
    assert positions_of_bit_one(flags, vector) == scans.plain_positions.py_func(flags, 1, plain) == expected.size
    assert np.array_equal(vector[: expected.size], expected) and np.array_equal(plain[: expected.size], expected)


@given(st.integers(1, 70), seeds)
def test_a_total_is_exact_on_integers(size, seed):
    values = np.random.default_rng(seed).integers(-99, 99, size)
    assert terms.total(values.astype(np.float32)) == values.sum()


@given(sides, sides, betas, seeds)
def test_standard_and_multi_estimators_equal_the_textbooks(L, T, beta, seed):
    both = clustered(L, T, beta, seed)
    assert both["standard"][0] == pytest.approx(both["standard"][1], abs=1e-5)
    assert both["multi-cluster"][0] == pytest.approx(both["multi-cluster"][1], abs=1e-6 * beta**2 + 1e-300)


@given(sides, sides, betas, seeds)
def test_spin_products_equal_numpys(L, T, beta, seed):
    spins, _ = configuration(L, T, beta, seed)
    s, products = spins.astype(float), np.zeros(3)
    chain.add_spin_products(spins, distances := np.array([0, 1, L - 1]), 1.0, products)
    assert products == pytest.approx([np.sum(s * np.roll(s, d, 2)) / (L * T) for d in distances], abs=1e-6)


@given(st.integers(2, 12), st.integers(2, 12), st.floats(1, 3), seeds)
def test_two_cluster_estimator_equals_the_textbooks(L, T, beta, seed):
    [(found, expected)] = two_clusters(L, T, beta, seed).values()
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-5)
