import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx

ARCHIMEDEAN = [
    fc.Clayton(2, dim=4),
    fc.Clayton(-0.3),
    fc.Gumbel(2, dim=3),
    fc.Gumbel(40),
    fc.Frank(5, dim=3),
    fc.Frank(-8),
    fc.Joe(2.5, dim=3),
    fc.AMH(0.7, dim=3),
    fc.AMH(-0.6),
]
FAMILIES = [fc.Gaussian, fc.StudentT, fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe, fc.AMH]


def quiet_fit(*args, **options):
    """A fit, after checking that it keeps exactly the warnings that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fc.fit(*args, **options)
    assert [(w.category, str(w.message), w.filename) for w in caught] == [
        (fc.CopulaWarning, message, __file__) for message in fit.warnings
    ]
    return fit


@pytest.mark.parametrize("truth", ARCHIMEDEAN, ids=repr)
def test_archimedean_estimates(truth):
    family, data = type(truth), np.log(truth.sample(100_000, rng=1))
    itau, mpl = quiet_fit(family, data, method="itau"), fc.fit(family, data)
    taus = fc.kendall_tau_matrix(data)[np.triu_indices(truth.dim, 1)]
    assert itau.copula.kendall_tau() == approx(taus.mean(), abs=1e-12)
    assert mpl.params["theta"] == approx(truth.theta, rel=0.06)
    u = fc.pseudo_obs(data)
    assert mpl.loglik == mpl.copula.loglik(u) >= itau.loglik
    for factor in 1 - 1e-5, 1 + 1e-5:
        assert family(mpl.copula.theta * factor, dim=truth.dim).loglik(u) < mpl.loglik
    assert (mpl.method, mpl.converged, mpl.at_bound, mpl.n_params) == ("mpl", True, (), 1)


@pytest.mark.parametrize("df", [0.8, 3, 12])
def test_t_fit_inverts_tau_and_maximises_over_df(df):
    data = stats.norm.ppf(fc.StudentT(MATRIX, df).sample(20_000, rng=1))
    fit, u = fc.fit(fc.StudentT, data), fc.pseudo_obs(data)
    np.testing.assert_allclose(fit.copula.corr, np.sin(np.pi / 2 * fc.kendall_tau_matrix(data)))
    reference = optimize.minimize_scalar(
        lambda v: -fc.StudentT(fit.copula.corr, v).loglik(u), bounds=(0.5, 50), method="bounded"
    )
    assert fit.copula.df == approx(reference.x, rel=1e-3)
    assert fit.loglik == approx(-reference.fun, abs=1e-4)
    assert fit.copula.df == approx(df, rel=0.15)
    assert fit.aic == 2 * 4 - 2 * fit.loglik
    assert fit.bic == approx(4 * np.log(20_000) - 2 * fit.loglik)


def test_elliptical_pairs_by_likelihood():
    u = fc.StudentT(-0.6, 5).sample(3000, rng=1)
    reference = optimize.minimize(
        lambda p: -fc.StudentT(*p).loglik(u), [-0.5, 4], method="Nelder-Mead", tol=1e-7
    )
    copula = fc.fit(fc.StudentT, u, method="mpl", ranks=False).copula
    assert [copula.corr[0, 1], copula.df] == approx(reference.x, rel=1e-3)
    # The Gaussian score equation is a cubic in rho.
    x, y = stats.norm.ppf(u).T
    roots = np.roots([1, -np.mean(x * y), np.mean(x**2 + y**2) - 1, -np.mean(x * y)])
    rho = fc.fit(fc.Gaussian, u, method="mpl", ranks=False).copula.corr[0, 1]
    assert rho == approx(roots[np.abs(roots.imag).argmin()].real, abs=1e-6)


def test_gaussian_data_give_a_flagged_t_fit():
    fits = [
        quiet_fit(fc.StudentT, fc.Gaussian(MATRIX).sample(3000, rng=seed)) for seed in range(100)
    ]
    assert all(fit.converged for fit in fits)
    assert sum("look Gaussian" in str(fit) for fit in fits) >= 97  # a test at the 1% level
    assert {(fit.copula.df == np.inf, fit.at_bound) for fit in fits} == {
        (True, ("df",)),
        (False, ()),
    }


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", ["itau", "mpl"])
def test_independent_pairs_always_give_a_result(family, method):
    for seed in range(30):
        fit = quiet_fit(family, np.random.default_rng(seed).random((100, 2)), method=method)
        assert abs(fit.copula.kendall_tau()) < 0.3
        assert fit.converged
        assert np.isfinite(fit.loglik) or "outside the support" in fit.warnings[0]
        if family in (fc.Gumbel, fc.Joe):
            assert (fit.copula.theta == 1) == (fit.at_bound == ("theta",))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", ["itau", "mpl"])
@pytest.mark.parametrize("sign", [1, -1])
def test_perfect_dependence_is_flagged(family, method, sign, rng):
    x = rng.normal(size=200)
    fit = quiet_fit(family, np.column_stack([x, sign * x]), method=method)
    assert fit.warnings or (family, method, sign) == (fc.Clayton, "mpl", -1)
    assert not np.isnan(fit.loglik)


@pytest.mark.parametrize("repair", ["eigen", "higham"])
@pytest.mark.parametrize(("n", "dim"), [(40, 60), (100, 60), (250, 200)])
def test_a_repaired_matrix_is_reported_and_keeps_df_sensible(repair, n, dim):
    fit = quiet_fit(fc.StudentT, fc.StudentT(0.5, 5, dim=dim).sample(n, rng=1), repair=repair)
    assert fit.repaired
    assert "not positive definite" in fit.warnings[0]
    assert 3 < fit.copula.df < 12


def test_the_floor_lies_between_two_distortions_of_df():
    u = fc.pseudo_obs(fc.StudentT(0.5, 5, dim=60).sample(60, rng=1))
    matrix, dfs = np.sin(np.pi / 2 * fc.kendall_tau_matrix(u)), np.geomspace(1, 50, 40)
    low, default, high = (
        dfs[fc.t_loglik_grid(u, fc.nearest_correlation(matrix, **options), dfs).argmax()]
        for options in ({"floor": 1e-9}, {}, {"floor": 1e-2})
    )
    assert low < 3 < default < 7 < 12 < high


def test_a_copied_column_is_repaired_without_spoiling_df():
    u = fc.StudentT(0.5, 5, dim=8).sample(5000, rng=1)
    fit = quiet_fit(fc.StudentT, np.column_stack([u, u[:, 0]]))
    assert fit.repaired
    assert fit.copula.corr[0, 8] > 0.999
    assert 3.5 < fit.copula.df < 6


@pytest.mark.parametrize("truth", [*ARCHIMEDEAN, fc.Galambos(1.2), fc.Schlather(0.3)], ids=repr)
@pytest.mark.sweep
def test_rho_inversion(truth):
    data = truth.sample(5000, rng=1)
    rhos = stats.spearmanr(data).statistic
    mean = rhos if truth.dim == 2 else rhos[np.triu_indices(truth.dim, 1)].mean()
    fit = quiet_fit(type(truth), data, method="irho")
    assert fit.copula.spearman_rho() == approx(mean, abs=1e-8)


@pytest.mark.parametrize("family", [fc.Gaussian, fc.StudentT])
def test_elliptical_rho_inversion(family):
    data = fc.StudentT(MATRIX, 3).sample(5000, rng=1)
    copula = fc.fit(family, data, method="irho").copula
    assert copula.spearman_rho(0, 2) == approx(stats.spearmanr(data)[0][0, 2], abs=1e-6)


def test_an_indefinite_matrix_from_rhos_is_repaired():
    u, noise = np.linspace(0, 1, 20_000), np.random.default_rng(1).normal(0, 0.02, (20_000, 3))
    data = np.column_stack([u, (u + 0.5) % 1, -u - (u + 0.5) % 1]) + noise
    rhos = fc.spearman_rho_matrix(data)[np.triu_indices(3, 1)]
    assert ((rhos > -0.51) & (rhos < -0.483)).all()  # each maps to a correlation below -1/2
    fit = quiet_fit(fc.Gaussian, data, method="irho")
    assert fit.repaired
    assert np.linalg.eigvalsh(fit.copula.corr)[0] > 0


@pytest.mark.parametrize("method", ["itau", "irho", "mpl"])
@pytest.mark.parametrize("flip", [[0], [1, 2], [0, 1, 2]])
def test_a_reflected_fit_is_the_fit_of_reflected_data(method, flip):
    data = fc.Gumbel(2, dim=3).sample(1000, rng=1).round(2)
    mirrored = data.copy()
    mirrored[:, flip] *= -1
    plain = fc.fit(fc.Gumbel, data, method=method)
    fit = fc.fit(fc.Gumbel, mirrored, method=method, reflect=flip)
    assert fit.copula == fc.Gumbel(fit.params["theta"], dim=3).reflect(flip)
    assert fit.params == approx(plain.params, rel=1e-6)
    assert fit.stderr == approx(plain.stderr, rel=1e-4)
    assert fit.loglik == approx(fit.copula.loglik(fc.pseudo_obs(mirrored)))


@pytest.mark.parametrize(
    ("family", "method"),
    [
        (fc.Clayton, "itau"),
        (fc.Frank, "irho"),
        (fc.Gumbel, "mpl"),
        (fc.BB1, "mpl"),
        (fc.StudentT, "itau"),
        (fc.StudentT, "mpl"),
        (fc.MarshallOlkin, "distance"),
    ],
)
def test_whole_weights_repeat_rows(family, method, rng):
    u, counts = fc.BB1(0.5, 1.5).sample(3000, rng=1), rng.integers(0, 4, 3000)
    weighted = fc.fit(family, u, method=method, weights=counts, ranks=False)
    repeated = fc.fit(family, np.repeat(u, counts, axis=0), method=method, ranks=False)
    for name, value in weighted.params.items():
        np.testing.assert_allclose(value, repeated.params[name], rtol=1e-4)
    assert weighted.n == np.count_nonzero(counts)


@pytest.mark.parametrize("method", ["itau", "irho", "mpl"])
def test_fixed_parameters(method):
    data = fc.BB1(0.8, 1.5).sample(20_000, rng=1)
    fit = fc.fit(fc.BB1, data, fixed={"delta": 1.5}, method=method)
    assert (fit.params["delta"], fit.stderr["delta"], fit.n_params) == (1.5, 0, 1)
    assert abs(fit.params["theta"] - 0.8) < 3 * fit.stderr["theta"] < 0.1
    u = fc.StudentT(MATRIX, 5).sample(5000, rng=1)
    held_df = fc.fit(fc.StudentT, u, fixed={"df": 7}, method=method)
    assert (held_df.copula.df, held_df.stderr["df"], held_df.n_params) == (7, 0, 3)
    held = fc.fit(fc.StudentT, u, fixed={"corr": MATRIX}, method=method)
    assert (held.copula.corr == MATRIX).all()
    assert abs(held.copula.df - 5) < 3 * held.stderr["df"] < 2
    nothing = fc.fit(fc.Joe, data, fixed={"theta": 2}, method=method)
    assert (nothing.copula, nothing.n_params, nothing.stderr) == (fc.Joe(2), 0, {"theta": 0})


def test_claytons_unbounded_likelihood_is_explained():
    fit = quiet_fit(fc.Clayton, fc.Clayton(-0.7).sample(1000, rng=1))
    assert "method='itau' goes further" in fit.warnings[0]


def test_variables_by_name():
    frame = pd.DataFrame(fc.Joe(2, dim=3).reflect([1]).sample(300, rng=1), columns=list("abc"))
    assert fc.fit(fc.Joe, frame, reflect=["b"]) == fc.fit(fc.Joe, frame, reflect=[1])
    fit = quiet_fit(fc.NestedArchimedean, frame, structure=["b", ["a", "c"]], method="itau")
    assert fit.copula.tree[1][1][1] == (0, 2)


def test_frechet_weights():
    fit = fc.fit(fc.Frechet, fc.Frechet(0.5, 0.2).sample(20_000, rng=1))
    assert fit.params == approx({"alpha": 0.5, "beta": 0.2}, abs=0.02)
    data = fc.Frechet(0.5, 0.2).sample(20_000, rng=2)
    assert fc.fit(fc.Frechet, data, fixed={"beta": 0.2}).copula.alpha == approx(0.5, abs=0.02)
    assert quiet_fit(fc.Frechet, fc.Comonotone().sample(500, rng=1)).copula.alpha > 0.999


def test_published_frank_fit(published_data):
    claims = published_data("loss_alae.csv")
    u = np.column_stack(
        [
            stats.lomax.cdf(claims["loss"], 1.23766, scale=16228.148),
            stats.lomax.cdf(claims["alae"], 2.223039, scale=15133.604),
        ]
    )
    fit = fc.fit(fc.Frank, u, ranks=False)
    assert fit.copula.theta == approx(3.114, abs=5e-4)
    assert fit.loglik == approx(172.6, abs=0.05)
    assert fit.stderr["theta"] == approx(0.169, abs=5e-4)


def test_a_fit_keeps_names_prints_and_pickles():
    frame = pd.DataFrame(fc.StudentT(MATRIX, 4).sample(2000, rng=1), columns=["oil", "gas", "coal"])
    fit = fc.fit(fc.StudentT, frame)
    assert fit.names == ("oil", "gas", "coal")
    assert set(fit.params) == {"corr", "df"}
    assert f"gas  {fit.copula.corr[1, 0]: .3f}" in str(fit)
    assert pickle.loads(pickle.dumps(fit)) == fit


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda u: fc.fit(fc.Clayton(2), u), TypeError, "copula class"),
        (lambda u: fc.fit(fc.Copula, u), TypeError, "no estimator"),
        (lambda u: fc.fit(fc.Clayton, u, method="mle"), ValueError, "method must be"),
        (lambda u: fc.fit(fc.Clayton, u[:, :1]), ValueError, "at least 2"),
        (lambda u: fc.fit(fc.Clayton, u[:1]), ValueError, "1 usable"),
        (
            lambda u: fc.fit(fc.Clayton, u + 1, ranks=False),
            ValueError,
            "row 0 of column 0.*ranks=True",
        ),
        (lambda u: fc.fit(fc.Clayton, u, ranks="no"), TypeError, "True or False"),
        (lambda u: fc.fit(fc.Clayton, u, weights=[1]), ValueError, "each of 20 rows"),
        (lambda u: fc.fit(fc.Clayton, u, fixed={"df": 4}), ValueError, "fixed names 'df'.*theta"),
        (lambda u: fc.fit(fc.Clayton, u, fixed=4), TypeError, "must be a dict"),
        (lambda u: fc.fit(fc.BB1, u, fixed={"delta": 0}), ValueError, "delta must be between"),
        (lambda u: fc.fit(fc.Clayton, u, reflect=[3]), ValueError, "limited to 2"),
        (lambda u: fc.fit(fc.Clayton, u, factors=2), TypeError, "no option 'factors'"),
        (lambda u: fc.fit(fc.Clayton, u, method="distance"), ValueError, "for 2 columns"),
        (lambda u: fc.fit(fc.Clayton, u).profile(), ValueError, "StudentT fit"),
        (lambda u: fc.fit(fc.Gaussian, u, factors=3), ValueError, "factors is limited to 2"),
        (lambda u: fc.fit(fc.Gaussian, u, factors=1, penalty=1), ValueError, "not of 'factor'"),
        (lambda u: fc.fit(fc.Gaussian, u, graph=[(0, 5)]), ValueError, r"edge \(0, 5\)"),
        (lambda u: fc.fit(fc.Gaussian, u[:3], method="mpl"), ValueError, "no maximum with 3 rows"),
        (lambda u: fc.fit(fc.NestedArchimedean, u, structure=[0, 1]), ValueError, "3 columns"),
        (lambda u: fc.fit(fc.NestedArchimedean, u, families=[fc.BB1]), TypeError, "Joe or AMH"),
        (lambda u: fc.select(u, families=[fc.Tawn]), ValueError, "no family could be fitted"),
        (lambda u: fc.select(u, families=[]), ValueError, "empty"),
        (lambda u: fc.select(u, families=fc.Joe), TypeError, "list of classes"),
        (lambda u: fc.select(u, criterion="r2"), ValueError, "criterion must be"),
    ],
)
def test_bad_input(call, error, message, rng):
    with pytest.raises(error, match=message):
        call(rng.random((20, 3)))
