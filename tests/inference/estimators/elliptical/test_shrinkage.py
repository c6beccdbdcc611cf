"""Gaussian and t fits with few rows for their columns, on data from a known truth."""

import pickle
import warnings

import numpy as np
import pytest

import fastcopula as fc
from tests.support import approx


def factors(dim):
    rng = np.random.default_rng(0)
    loadings = np.column_stack([rng.uniform(0.3, 0.7, dim), rng.uniform(-0.3, 0.3, (dim, 5))])
    return fc.FactorCorrelation(loadings).corr


def sectors(dim):
    loadings = np.column_stack([np.full(dim, 0.5), 0.5 * np.eye(20)[np.arange(dim) % 20]])
    return fc.FactorCorrelation(loadings).corr


def both_signs(dim):
    return fc.FactorCorrelation(np.random.default_rng(0).uniform(-0.4, 0.4, (dim, 6))).corr


def chain(dim):
    return 0.8 ** np.abs(np.subtract.outer(np.arange(dim), np.arange(dim)))


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        return function(*args, **options)


def fit_t(data, **options):
    return quietly(fc.fit, fc.StudentT, data, **options)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("df", [4, 15])
@pytest.mark.parametrize(
    ("n", "dim"), [(150, 60), slow(125, 500), slow(500, 200), slow(1000, 50), slow(5000, 50)]
)
def test_df_has_no_material_bias(n, dim, df):
    truth = fc.StudentT(factors(dim), df)
    estimates = [1 / fit_t(truth.sample(n, rng=seed)).copula.df for seed in range(40)]
    assert np.mean(estimates) == approx(1 / df, rel=0.15)


@pytest.mark.parametrize("options", [{"factors": 6}, {"factors": 1}, {"structure": "exchangeable"}])
def test_structured_fits_take_df_from_blocks_too(options):
    data = fc.StudentT(factors(40), 8).sample(100, rng=1)
    fit = fit_t(data, **options)
    assert fit.copula.df == fit_t(data).copula.df
    assert fit.loglik == approx(fit.copula.loglik(fc.pseudo_obs(data)))
    np.testing.assert_array_equal(
        fit.copula.corr, fit_t(data, method="itau", **options).copula.corr
    )
    draws = (f.bootstrap(replicates=2, rng=1)["df"] for f in (fit, pickle.loads(pickle.dumps(fit))))
    np.testing.assert_array_equal(*draws)


@pytest.mark.slow
def test_the_interval_of_df_covers():
    truth, covered = fc.StudentT(factors(30), 6), []
    for seed in range(30):
        fit = fit_t(truth.sample(250, rng=seed))
        intervals = fit.confidence_intervals()["df"], fit.profile().interval
        covered.append([low < 6 < high for low, high in intervals])
    assert np.sum(covered, axis=0).min() >= 26  # 95% intervals fall below that in 1.6% of runs


@pytest.mark.parametrize("structure", [factors, sectors, both_signs, chain])
@pytest.mark.parametrize(("n", "dim"), [(200, 200), slow(125, 500), slow(500, 200)])
def test_the_matrix_is_safe_to_optimise_against(structure, n, dim):
    true, equal = structure(dim), []
    for seed in range(4):
        corr = np.asarray(fit_t(fc.StudentT(true, 5).sample(n, rng=seed)).copula.corr)
        best = np.linalg.solve(corr, np.ones(dim))
        assert 0.5 < np.sqrt(best @ corr @ best / (best @ true @ best)) < 1.5
        equal.append(np.sqrt(corr.sum() / true.sum()))
    assert np.mean(equal) == approx(1, abs=0.1)


def test_a_close_pair_stays_close_and_errors_cover():
    twice = [0, 0, *range(2, 150)]
    true = 0.98 * factors(150)[np.ix_(twice, twice)] + 0.02 * np.eye(150)
    fit = fit_t(fc.StudentT(true, 5).sample(100, rng=1), fixed={"df": 5})
    assert fit.copula.corr[0, 1] > 0.9
    low, high = fit.confidence_intervals()["corr"]
    assert np.mean((low <= true) & (true <= high)) > 0.93


def test_the_fit_says_what_it_did(tmp_path):
    data = fc.StudentT(factors(80), 5).sample(60, rng=1)
    with pytest.warns(fc.CopulaWarning, match="60 rows for 80 columns.*shrunk.*by at most 0.\\d"):
        fit = fc.fit(fc.StudentT, data)
    assert (fit.method, fit.repaired) == ("shrinkage", True)
    assert "with shrinkage" in str(fit)
    assert fit.loglik == approx(fit.copula.loglik(fc.pseudo_obs(data)))
    fc.save(fit, tmp_path / "fit.json")
    assert fc.load(tmp_path / "fit.json") == fit == pickle.loads(pickle.dumps(fit))
    assert fit.bootstrap(replicates=2, rng=1)["corr"].shape == (2, 80, 80)


def test_the_order_of_rows_and_columns_does_not_matter(rng):
    data = fc.StudentT(factors(40), 5).sample(100, rng=1)
    rows, columns = rng.permutation(100), rng.permutation(40)
    first, second = fit_t(data).copula, fit_t(data[rows][:, columns]).copula
    assert second.df == approx(first.df, rel=1e-6)
    np.testing.assert_allclose(second.corr, first.corr[np.ix_(columns, columns)], atol=0.01)


def test_weights_count_as_their_effective_rows():
    truth, weights = fc.StudentT(factors(40), 5), 0.99 ** np.arange(2000)
    fits = [fit_t(truth.sample(2000, rng=seed), weights=weights) for seed in range(8)]
    assert {fit.method for fit in fits} == {"shrinkage"}
    assert np.mean([1 / fit.copula.df for fit in fits]) == approx(1 / 5, rel=0.15)


@pytest.mark.parametrize(("n", "dim"), [(1000, 50), (120, 10), (12, 4)])
def test_many_rows_keep_the_textbook_fit(n, dim):
    data = fc.StudentT(factors(dim), 5).sample(n, rng=1)
    assert fit_t(data) == fit_t(data, method="itau")


def test_itau_stays_the_textbook_recipe_and_warns():
    u = fc.pseudo_obs(fc.StudentT(factors(100), 5).sample(150, rng=1))
    with pytest.warns(fc.CopulaWarning) as caught:
        fit = fc.fit(fc.StudentT, u, method="itau")
    assert "df is biased" in str(caught[-1].message)
    corr = fc.nearest_correlation(np.sin(np.pi / 2 * fc.kendall_tau_matrix(u)))
    np.testing.assert_allclose(fit.copula.corr, corr, atol=1e-12)
    assert fc.t_loglik_grid(u, corr, fit.copula.df * np.array([0.99, 1, 1.01])).argmax() == 1
    assert fit_t(u, repair="eigen") == fit


@pytest.mark.parametrize(
    "options", [{"factors": 1}, {"floor": 0.1}, {"fixed": {"corr": 0.5}}, {"structure": "sparse"}]
)
def test_shrinkage_takes_no_other_structure(options, rng):
    with pytest.raises(ValueError, match="method='shrinkage' fits a free correlation matrix"):
        fc.fit(fc.StudentT, rng.random((30, 5)), method="shrinkage", **options)


@pytest.mark.parametrize("n", [2, 3, 6, 40])
def test_degenerate_data_give_a_usable_model(n, rng):
    x = rng.normal(size=(n, 12))
    for data in x, np.c_[x, x[:, :2], -x[:, 3]], x - x.mean(axis=1)[:, None], x[:, [0] * 12]:
        fit = fit_t(data)
        assert np.isfinite(fit.loglik)
        assert np.linalg.eigvalsh(fit.copula.corr)[0] > 0


WIDE_TRUTHS = [
    fc.StudentT(factors(100), 8),
    fc.StudentT(0.3, 8, dim=100),
    fc.Gaussian(factors(100)),
    fc.Gaussian(0.5, dim=100),
    fc.Clayton(0.6, dim=100),
    fc.Gumbel(1.3, dim=100),
    fc.Independence(dim=100),
]


@pytest.mark.parametrize("truth", WIDE_TRUTHS, ids=lambda truth: type(truth).__name__)
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_select_finds_the_true_family(truth, criterion):
    families = [fc.Independence, fc.Gaussian, fc.StudentT, fc.Clayton, fc.Gumbel, fc.Frank]
    for n in 80, 250:
        best = quietly(fc.select, truth.sample(n, rng=n), families=families, criterion=criterion)[0]
        is_independent = (
            isinstance(truth, fc.Independence) and abs(best.copula.kendall_tau(0, 1)) < 0.01
        )
        assert type(best.copula) is type(truth) or (is_independent and best.n_params <= 1)


def test_effective_parameters_are_what_new_rows_lose():
    truth = fc.Gaussian(factors(100))
    old, new = (fc.pseudo_obs(truth.sample(200, rng=seed)) for seed in (1, 2))
    fit = quietly(fc.fit, fc.Gaussian, old)
    optimism = fit.loglik - truth.loglik(old) - (fit.copula.loglik(new) - truth.loglik(new))
    assert fit.n_params == approx(optimism, rel=0.35)
