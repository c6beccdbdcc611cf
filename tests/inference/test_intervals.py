"""Fits to ties, counts, caps, censored values and gaps, from a known truth."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fastcopula as fc
from fastcopula._numerics import signed
from fastcopula.copulas.intervals.cells import Cells
from fastcopula.copulas.intervals.pairwise import StackedPairs, all_pairs
from tests import recorded
from tests.support import approx

NESTED = fc.NestedArchimedean(fc.Gumbel, (1.5, [0, 3, (3.0, [1, 2])]))
KINDS = [recorded.counts, recorded.capped, recorded.mixed, recorded.gaps, recorded.everything]


def test_counts_of_a_gaussian():
    data, _ = recorded.counts(fc.Gaussian(0.6).sample(20_000, rng=1))
    fit = fc.fit(fc.Gaussian, data)
    assert fit.copula.corr[0, 1] == approx(0.6, abs=0.012)
    assert (fit.ties, fit.likelihood, fit.method) == ("interval", "full", "mpl")
    assert "Note: ties are intervals in every column" in str(fit)
    assert fc.fit(fc.Gaussian, data, ties="average").copula.corr[0, 1] > 0.64


def test_a_t_on_a_five_point_scale():
    fit = fc.fit(fc.StudentT, recorded.scale(fc.StudentT(0.5, 8).sample(50_000, rng=1))[0])
    low, high = fit.profile().interval
    assert 6 < low < 8 < high < 11


def test_capped_claims_keep_their_upper_tail():
    u = fc.Gumbel(2).sample(3000, rng=1)
    best = fc.select(np.minimum(u, 0.8), families=[fc.Gumbel, fc.Frank, fc.Gaussian, fc.Joe])[0]
    assert best.copula.tail_dependence().upper == approx(2 - np.sqrt(2), abs=0.03)
    flagged = fc.fit(fc.Gumbel, np.minimum(u, 0.8), censored=dict(enumerate(u.T > 0.8)))
    assert flagged.copula.theta == approx(best.copula.theta)


def test_the_polychoric_correlation_by_brute_force():
    data, _ = recorded.scale(fc.Gaussian(-0.45).sample(800, rng=2))
    table = pd.crosstab(*data.T).to_numpy()
    cuts = [stats.norm.ppf((table.sum(axis=k).cumsum()[:-1] + 0.5) / 801) for k in (1, 0)]
    corners = np.stack(np.meshgrid(*(np.r_[-9, cut, 9] for cut in cuts), indexing="ij"), axis=-1)

    def loss(rho):
        cdf = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf(corners)
        return -(table * np.log(np.diff(np.diff(cdf, axis=0), axis=1))).sum()

    best = optimize.minimize_scalar(loss, bounds=(-0.8, 0), options={"xatol": 1e-7})
    fit = fc.fit(fc.Gaussian, data)
    assert fit.copula.corr[0, 1] == approx(best.x, abs=2e-5)
    assert fit.loglik == approx(loss(0) - best.fun, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "value", "loglik"),
    [
        (fc.Gaussian, 0.46612, 181.4301),
        (fc.Gumbel, 1.44296, 206.9142),
        (fc.Frank, 3.07479, 172.0307),
    ],
)
def test_the_loss_as_a_discrete_variable(published_data, family, value, loglik):
    """The figures are pyvinecopulib's, whose intervals lie half a rank lower than a fit's."""
    claims = published_data("loss_alae.csv")[["loss", "alae"]]
    lower, upper = (
        fc.pseudo_obs(claims).to_numpy(copy=True),
        fc.pseudo_obs(claims).to_numpy(copy=True),
    )
    lower[:, 0] = (claims.loss.rank(method="min") - 1) / 1501
    upper[:, 0] = claims.loss.rank(method="max") / 1501
    cells = Cells(*(np.ascontiguousarray(signed.off_the_edges(x)) for x in (lower, upper)))
    assert StackedPairs(cells, None, all_pairs(2)).total(family(value)) == approx(loglik, abs=2e-3)
    fit = fc.fit(family, claims, ties="interval")
    assert np.ravel(*fit.params.values())[-2:][0] == approx(value, rel=2e-3)


@pytest.mark.parametrize("family", [fc.Gumbel, fc.StudentT, fc.Vine])
def test_light_ties_keep_average_ranks(family):
    data = stats.norm.ppf(fc.StudentT(0.6, 4, dim=3).sample(2000, rng=1)).round(2)
    fit = fc.fit(family, data)
    assert fit == fc.fit(family, data, ties="average", nan_policy="omit", censored={0: [0] * 2000})
    assert (fit.ties, fit.notes) == ("average", ())


def test_intervals_of_light_ties_change_little():
    data = stats.norm.ppf(fc.Gumbel(2).sample(2000, rng=1)).round(2)
    fits = [fc.fit(fc.Gumbel, data, ties=ties) for ties in ("interval", "average")]
    assert fits[0].copula.theta == approx(fits[1].copula.theta, rel=1e-3)
    assert fits[0].stderr["theta"] == approx(fits[1].stderr["theta"], rel=0.02)


@pytest.mark.parametrize("record", KINDS)
@pytest.mark.parametrize(
    "truth",
    [fc.Joe(2), fc.BB1(0.8, 1.5), fc.Clayton(2, dim=4), fc.Frank(5, dim=9), fc.Galambos(1, dim=3)],
    ids=str,
)
@pytest.mark.sweep
def test_the_truth_is_found(truth, record):
    data, options = record(truth.sample(1000, rng=4))
    fit = fc.fit(type(truth), data, **options)
    for name, value in fit.params.items():
        assert abs(value - getattr(truth, name)) < 3.5 * fit.stderr[name] < 0.7


@pytest.mark.parametrize("record", [recorded.counts, recorded.everything])
@pytest.mark.sweep
def test_a_nested_copula_is_found(record):
    data, options = record(NESTED.sample(1500, rng=1))
    fit = fc.fit(fc.NestedArchimedean, data, families=[fc.Clayton, fc.Gumbel], **options)
    assert fit.copula.family is fc.Gumbel
    assert fit.copula.tree[1][1][1] == (1, 2)
    assert list(fit.params.values()) == approx([1.5, 3], rel=0.1)


def test_every_node_of_a_wide_tree_has_its_pairs():
    truth = fc.NestedArchimedean(fc.Clayton, (1.0, [*range(2, 60), (5.0, [0, 1])]))
    data, _ = recorded.scale(truth.sample(500, rng=1))
    fit = fc.fit(fc.NestedArchimedean, data, structure=truth.tree, families=[fc.Clayton])
    assert list(fit.params.values()) == approx([1, 5], rel=0.2)


@pytest.mark.parametrize("record", [recorded.counts, recorded.gaps, recorded.everything])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"structure": "exchangeable"},
        {"factors": 1},
        {"penalty": 0.01},
        {"method": "mpl"},
        {"method": "shrinkage"},
        {"fixed": {"corr": 0.5}},
    ],
    ids=str,
)
@pytest.mark.sweep
def test_every_structure_of_the_t(options, record):
    data, told = record(fc.StudentT(0.5, 4, dim=4).sample(3000, rng=1))
    fit = fc.fit(fc.StudentT, data, **options, **told)
    assert np.abs(fit.copula.corr[np.triu_indices(4, 1)] - 0.5).max() < 0.07
    assert fit.copula.df == approx(4, rel=0.25)


@pytest.mark.parametrize("method", ["itau", "irho"])
@pytest.mark.parametrize("truth", [fc.Clayton(2, dim=3), fc.StudentT(0.5, 4, dim=3)], ids=str)
@pytest.mark.sweep
def test_inversion_takes_gaps_but_not_intervals(truth, method):
    u = truth.sample(1500, rng=1)
    fit = fc.fit(type(truth), recorded.gaps(u)[0], method=method, nan_policy="omit")
    assert fit.method == method
    assert fit.copula.kendall_tau() == approx(truth.kendall_tau(), abs=0.04)
    whole = fc.fit(type(truth), u, method=method)
    for name, error in fit.stderr.items():
        assert 1 < np.max(error) / np.max(whole.stderr[name]) < 1.6
    with pytest.warns(fc.CopulaWarning, match=f"{method}.* maximised instead.*ties='average'"):
        fit = fc.fit(type(truth), recorded.counts(u)[0], method=method)
    assert fit.method == "mpl"


def test_the_likelihood_with_gaps_is_that_of_the_margins():
    data, options = recorded.gaps(fc.Gaussian(0.5, dim=3).sample(300, rng=1))
    for family in fc.Gaussian, fc.Gumbel:
        fit, total = fc.fit(family, data, ranks=False, **options), 0
        for row in data:
            if len(kept := np.flatnonzero(~np.isnan(row))) > 1:
                total += fit.copula.marginal(kept).logpdf(row[kept])
        assert (fit.likelihood, fit.loglik) == ("full", approx(total))


@pytest.mark.parametrize("record", [recorded.counts, recorded.censored])
def test_a_reflection_is_a_change_of_sign(record):
    data, options = record(fc.Clayton(2).sample(400, rng=1))
    flags = {j: (1, -1)[j] * np.asarray(f, int) for j, f in options.get("censored", {}).items()}
    fit, mirror = (
        fc.fit(fc.Clayton, data, **options),
        fc.fit(fc.Clayton, data * [1, -1], reflect=[1], censored=flags),
    )
    assert mirror.copula.theta == approx(fit.copula.theta)
    assert mirror.stderr["theta"] == approx(fit.stderr["theta"], rel=1e-3)
    assert mirror.bootstrap(replicates=20, rng=1)["theta"].mean() == approx(
        fit.copula.theta, rel=0.1
    )


def test_weights_count_as_repeats(rng):
    data, options = recorded.everything(fc.Gumbel(2, dim=3).sample(8000, rng=1))
    repeats = rng.integers(0, 4, len(data))
    flags = {0: options["censored"][0].repeat(repeats)}
    repeated = fc.fit(fc.Gumbel, data.repeat(repeats, axis=0), censored=flags, nan_policy="omit")
    assert fc.fit(fc.Gumbel, data, weights=repeats, **options).copula.theta == approx(
        repeated.copula.theta, rel=2e-3
    )


def test_censoring_on_both_sides_of_a_column():
    u = fc.Frank(5).sample(400, rng=1)
    limits = np.random.default_rng(1).uniform([0, 0.6], [0.3, 1.2], (400, 2)).T
    flags = (u[:, 0] > limits[1]) * 1 - (u[:, 0] < limits[0])
    fit = fc.fit(fc.Frank, np.c_[u[:, 0].clip(*limits), u[:, 1]], censored={0: flags})
    whole = fc.fit(fc.Frank, u)
    assert fit.copula.theta == approx(whole.copula.theta, rel=0.06)
    assert 0.9 < fit.stderr["theta"] / whole.stderr["theta"] < 1.3


def test_select_compares_one_kind_of_likelihood():
    data, _ = recorded.counts(fc.Gumbel(2, dim=4).sample(1000, rng=1))
    assert fc.fit(fc.Gumbel, data).likelihood == "full"
    selection = fc.select(data, criterion="bic")
    assert type(selection[0].copula) is fc.Gumbel
    assert {fit.likelihood for fit in selection} == {"pairwise"}
    assert selection[0].n_params == 1 < selection[0].effective_params < 6
    assert "the likelihood is pairwise" in str(selection)


def test_select_integrates_beside_a_vine():
    data, _ = recorded.mixed(fc.Gaussian(0.5, dim=3).sample(150, rng=1))
    fits = {type(f.copula): f for f in fc.select(data, families=[fc.Vine, fc.Gaussian])}
    assert {fit.likelihood for fit in fits.values()} == {"full"}
    assert fits[fc.Gaussian].loglik == approx(
        fc.fit(fc.Vine, data, families=[fc.Gaussian]).loglik, abs=0.7
    )


def test_pairwise_criteria_seldom_take_a_gaussian_for_a_t():
    wins = 0
    for seed in range(12):
        data, _ = recorded.scale(fc.Gaussian(0.7, dim=6).sample(500, rng=seed))
        with warnings.catch_warnings(action="ignore"):
            best = fc.select(data, families=[fc.Gaussian, fc.StudentT], criterion="bic")[0]
        wins += type(best.copula) is fc.StudentT
    assert wins <= 1


def test_two_values_cannot_give_two_parameters():
    data, _ = recorded.flags(fc.StudentT(0.5, 4, dim=3).sample(2000, rng=1))
    with pytest.warns(fc.CopulaWarning, match="say nothing about it|room for 3") as issued:
        assert fc.fit(fc.StudentT, data).copula.df == np.inf
    assert len(issued) == 1
    assert fc.fit(fc.StudentT, data, fixed={"df": 4}).copula.corr[0, 1] == approx(0.5, abs=0.1)
    with pytest.warns(fc.CopulaWarning) as issued:
        fc.fit(fc.BB1, data[:, :2])
    assert any("room for 1 parameter" in str(warning.message) for warning in issued)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_empty_cell_ends_at_the_bound(sign):
    data = np.repeat([[0, 0], [0, sign], [1, sign]], [50, 30, 20], axis=0)
    with pytest.warns(fc.CopulaWarning, match="corr stopped at its bound"):
        assert fc.fit(fc.Gaussian, data).copula.corr[0, 1] == approx(sign, abs=1e-6)


def test_gaps_that_depend_on_another_column_are_named():
    data = fc.Gaussian(0.6, dim=3).sample(1000, rng=1)
    data[data[:, 2] > 0.7, 0] = np.nan
    with pytest.warns(fc.CopulaWarning, match="column 0 .* mostly where column 2 of data is high"):
        fc.fit(fc.Gaussian, data, nan_policy="omit")


def test_gaps_do_not_hide_what_ranks_cannot_resolve():
    data, options = recorded.gaps(fc.Gaussian(0.9995, dim=4).sample(500, rng=0))
    with pytest.warns(fc.CopulaWarning, match="cannot resolve"):
        fc.fit(fc.StudentT, data, **options)


def test_a_family_without_a_density():
    u = fc.MarshallOlkin(0.4, 0.7).sample(3000, rng=1)
    fit = fc.fit(fc.MarshallOlkin, recorded.gaps(u)[0], nan_policy="omit")
    assert list(fit.params.values()) == approx([0.4, 0.7], abs=0.08)
    with pytest.raises(ValueError, match="no density, so no likelihood for intervals"):
        fc.fit(fc.MarshallOlkin, u, censored={0: u[:, 0] > 0.9})


def test_results_pickle_and_ignore_threads():
    data, options = recorded.everything(fc.StudentT(0.5, 4, dim=3).sample(20_000, rng=1))
    fit = fc.fit(fc.StudentT, data, **options)
    try:
        fc.set_threads(1)
        assert fc.fit(fc.StudentT, data, **options) == fit == pickle.loads(pickle.dumps(fit))
    finally:
        fc.set_threads(None)


FRAME = pd.DataFrame(fc.Frank(3).sample(30, rng=1), columns=["loss", "cost"])


@pytest.mark.parametrize(
    "call", [fc.fit, fc.gof, fc.fit_joint, lambda _, x, **o: fc.select(x, **o)]
)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censored": {"loss": [0, 1]}}, "column 'loss' of data has 2 flags for 30 rows"),
        ({"censored": {"cost": [0] * 29 + [2]}}, "column 'cost' of data holds 2 in row 29"),
        ({"censored": {"cost": [0.5] * 30}}, "column 'cost' of data holds 0.5 in row 0"),
        ({"censored": {1: [None] + [0] * 29}}, "'cost' of data holds a missing value in row 0"),
        ({"censored": {"loss": ["yes"] * 30}}, "censored for column 'loss' of data is not numeric"),
        ({"censored": {"lost": [0] * 30}}, "keys of censored, no variable is named 'lost'"),
        ({"censored": [0] * 30}, "censored must be a dict"),
        ({"censored": {"loss": [1] * 29 + [0]}}, "'loss' of data has 1 value.* not censored"),
        ({"ties": "max"}, "ties must be"),
        ({"nan_policy": "propagate"}, "nan_policy must be"),
    ],
)
def test_bad_options(call, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(fc.Frank, FRAME, **options)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (slice(None), "'cost' of data has 0 usable value"),
        (slice(1, None), "'cost' of data has 1 usable value"),
        (slice(3, None), "'cost' of data shares at most 3 row.* with column 'loss'"),
    ],
)
def test_too_little_left(rows, message):
    data = FRAME.copy()
    data.iloc[rows, 1] = np.nan
    with pytest.raises(ValueError, match=message):
        fc.fit(fc.Frank, data, nan_policy="omit")
    with pytest.raises(ValueError, match=r"'cost' of data has .* pass nan_policy='omit'"):
        fc.fit(fc.Frank, data)


def test_flags_follow_labels():
    flags = FRAME > 0.9
    assert fc.fit(fc.Frank, FRAME, censored=flags[["cost", "loss"]]) == fc.fit(
        fc.Frank, FRAME, censored={0: flags.loss, 1: flags.cost}
    )
    with pytest.warns(fc.CopulaWarning, match="same labels in another order"):
        fc.fit(fc.Frank, FRAME, censored={"loss": flags.loss[::-1]})
