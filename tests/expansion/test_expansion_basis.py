import itertools

import numpy as np
import pytest
from scipy import special, stats
from support import normal

from epibound._methods.expansion import cubature
from epibound._methods.expansion.basis import Basis, total_degree
from epibound._methods.expansion.grids import sparse_grid
from epibound._uncertainty.space import Space

UNIFORM = {"distribution": "uniform", "lower": -1, "upper": 1}
GAMMA = {"distribution": "gamma", "shape": 3, "scale": 1}


def basis_of(*inputs, correlations=()):
    return Basis(Space(dict(zip("abcde", inputs, strict=False)), correlations), lambda _: True)


@pytest.mark.parametrize(
    ("given", "family", "nodes"),
    [
        (normal(), "Hermite", special.roots_hermitenorm(4)[0]),
        (UNIFORM, "Legendre", special.roots_legendre(4)[0]),
        (UNIFORM | {"distribution": "beta", "a": 0.5, "b": 3}, "Jacobi", special.roots_jacobi(4, 2, -0.5)[0]),
        (GAMMA, "Laguerre", special.roots_genlaguerre(4, 2)[0]),
    ],
)
def test_askey_families_have_their_classical_points(given, family, nodes):
    basis = basis_of(given)
    assert basis.axes[0].family == family
    assert basis.inputs(basis.axes[0].gauss(4)[None])["a"] == pytest.approx(nodes, rel=1e-5)


@pytest.mark.parametrize(
    ("given", "peer"),
    [
        ({"distribution": "triangular", "lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
        ({"distribution": "weibull", "shape": 2, "scale": 3}, stats.weibull_min(2, scale=3)),
        (
            {"distribution": "histogram", "edges": [0, 1, 2, 3], "counts": [1, 0, 3]},
            stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3])),
        ),
    ],
)
def test_numerical_rules_integrate_to_twice_their_order(given, peer):
    basis = basis_of(given)
    axis = basis.axes[0]
    weights, x = axis.interpolation(axis.gauss(3))[0], basis.inputs(axis.gauss(3)[None])["a"]
    assert [weights @ x**k for k in range(6)] == pytest.approx([peer.moment(k) for k in range(6)], rel=1e-7)


@pytest.mark.parametrize(("exactness", "count"), list(itertools.product((3, 5), (1, 2, 5))))
def test_cubature_is_exact_to_its_degree(exactness, count):
    basis = basis_of(*[UNIFORM, normal(), UNIFORM, normal(), normal()][:count])
    germ, weights = cubature.rule(basis, exactness)
    means = basis.matrix(total_degree(count, exactness), germ) @ weights
    assert len(weights) == cubature.size(count, exactness)
    assert means == pytest.approx(np.eye(len(means))[0], abs=1e-9)


def test_a_sparse_grid_aliases_none_of_its_terms():
    basis = basis_of(UNIFORM, GAMMA, normal())
    grid, combination = sparse_grid(basis, 3, 1000)
    terms = grid.polynomial(combination, np.random.default_rng(0).random(len(grid))).terms
    for term, y in list(zip(terms, basis.matrix(terms, grid.germ()), strict=True))[::5]:
        found = grid.polynomial(combination, y)
        assert found.coefficients == pytest.approx(1.0 * (found.terms == term).all(axis=1), abs=1e-8)


@pytest.mark.parametrize(("value", "variables"), [(0.6, 3), (1, 2)])
def test_correlated_inputs_give_back_their_germ(value, variables):
    basis = basis_of(GAMMA, UNIFORM, GAMMA, correlations=[{"between": ["a", "c"], "value": value, "kind": "spearman"}])
    germ = np.random.default_rng(1).uniform(-1.5, 1.5, (variables, 20))
    assert basis.germ(basis.inputs(germ)) == pytest.approx(germ)
