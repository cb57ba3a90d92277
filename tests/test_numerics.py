import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from mmfa_spark.model import sphere
from mmfa_spark.model.simplex import maximise_on_simplex
from mmfa_spark.model.softmax import Softmax


@pytest.mark.parametrize("kappa", [1e-6, 0.3, 5.0, 700.0, 1e6])
def test_log_normaliser_gives_scipys_density(kappa):
    mean, point = sphere.unit_vectors([10, 10.01], [20, 20])
    ours = sphere.log_normaliser(np.array(kappa)) + kappa * mean @ point
    assert ours == pytest.approx(stats.vonmises_fisher(mean, kappa).logpdf(point), abs=1e-6)


def test_no_concentration_is_the_uniform_distribution():
    assert sphere.log_normaliser(np.zeros(1)) == pytest.approx(-np.log(4 * np.pi))
    assert sphere.concentration(np.array([-0.5, 0.0])).tolist() == [0, 0]


@given(st.floats(-6, 8))
def test_concentration_inverts_the_mean_resultant(exponent):
    kappa = np.array([10.0**exponent])
    tau = sphere.mean_resultant(kappa)
    assert sphere.concentration(tau) == pytest.approx(kappa, rel=1e-6)
    assert sphere.approximate_concentration(tau) == pytest.approx(kappa, rel=0.06)


def test_a_hashtag_from_one_spot_has_a_bounded_concentration():
    kappa = sphere.concentration(sphere.shrunk_cosine(np.array([5.0]), np.array([5.0])))
    assert 1e4 < kappa[0] < 1e5


@given(st.floats(-89, 89), st.floats(-179, 179))
def test_degrees_undo_unit_vectors(lat, lon):
    assert sphere.degrees(sphere.unit_vectors(lat, lon)) == pytest.approx((lat, lon), abs=1e-9)


def test_distance_crosses_the_antimeridian():
    west, east = sphere.unit_vectors([0, 0], [179.5, -179.5])
    assert sphere.distance_km(west, east) == pytest.approx(111.2, abs=0.1)


@given(st.integers(0, 10_000), st.integers(1, 7), st.integers(1, 9))
def test_the_simplex_solver_does_as_well_as_scipy(seed, events, rank):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(events, rank))
    curvature, gradient, start = root @ root.T, rng.normal(size=events), rng.dirichlet([1] * events)

    def loss(c):
        return (c - start) @ curvature @ (c - start) / 2 - gradient @ (c - start)

    ours = maximise_on_simplex(curvature[None], gradient[None], start[None])[0]
    theirs = optimize.minimize(
        loss,
        start,
        bounds=[(0, 1)] * events,
        constraints={"type": "eq", "fun": lambda c: c.sum() - 1},
    )
    assert ours.min() >= 0
    assert ours.sum() == pytest.approx(1)
    assert loss(ours) <= theirs.fun + 1e-6


def test_tiled_sweeps_equal_the_dense_softmax():
    rng = np.random.default_rng(0)
    softmax = Softmax(rng.normal(0, 3, (4, 2500)))
    mixes = np.vstack([rng.dirichlet([0.5] * 4, 130), np.eye(4), np.eye(4)])
    weights = rng.uniform(1, 50, (len(mixes), 1)) * mixes
    raw = np.exp(mixes @ softmax.log_probs)
    probs = raw / raw.sum(axis=1, keepdims=True)

    log_total, mean = softmax.moments(mixes)
    assert log_total == pytest.approx(np.log(raw.sum(axis=1)), abs=1e-5)
    assert mean == pytest.approx(probs @ softmax.log_probs.T, abs=1e-4)
    assert softmax.expected(mixes, weights)[1] == pytest.approx(weights.T @ probs, rel=1e-4)
