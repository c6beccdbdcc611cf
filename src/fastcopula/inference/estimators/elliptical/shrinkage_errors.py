"""Standard errors of a Gaussian or t fit whose matrix was shrunk. They include its bias."""

import math
from contextlib import suppress

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.base import radius_of
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture, StudentT, df_of
from fastcopula.inference.core.influence import concordance_influences
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.uncertainty import replicate
from fastcopula.inference.estimators.elliptical.df_by_blocks import BlockProfile

_REPLICATES = 100
_MOST_COLUMNS = 300  # in a replicate; the error hardly falls beyond that


def corr_errors(copula: NormalMixture, data: Observations) -> Floats:
    """Combine each correlation's distance from its pairwise estimate with that estimate's error."""
    corr = radius_of(copula).correlation.corr
    own = pair_spreads(corr, df_of(copula)) / math.sqrt(data.effective_n)
    errors: Floats = np.hypot(own, corr - np.sin(np.pi / 2 * data.tau))
    return errors


def pair_spreads(corr: Floats, df: float) -> Floats:
    """Return sqrt(n) times the error of each correlation from a tau.

    It depends only on rho and df, and is read off a few long samples of the model.
    """
    rhos, spreads = np.linspace(0, 0.95, 5), []
    for rho in rhos:
        sample = observe(StudentT(rho, df).sample(20_000, rng=0), ranks=True)
        [of_tau] = concordance_influences(sample, "itau", [(0, 1)])
        spreads.append(math.pi / 2 * of_tau.std() / math.sqrt(1 - rho**2))
    found: Floats = np.interp(np.abs(corr), rhos, spreads) * (1 - corr**2)
    return found


def df_error(copula: NormalMixture, data: Observations) -> float:
    """Return the root mean square error of df, from that of 1 / df in samples of the model.

    The sandwich formula falls short here by up to a third, since a few rows decide the estimate.
    """
    blocks, df = BlockProfile(data).columns, df_of(copula)
    blocks = blocks[:: math.ceil(blocks.size / _MOST_COLUMNS)]
    columns, places = blocks.ravel().tolist(), np.arange(blocks.size).reshape(blocks.shape)
    model, like = copula.marginal(columns), data.select(columns)

    def miss(key: int) -> float:
        with suppress(np.linalg.LinAlgError):
            return 1 / BlockProfile(like.redrawn(model, key), places).peak()[0].x - 1 / df
        return math.nan

    misses = replicate(miss, _REPLICATES, 0, like.values.size)
    return df**2 * math.sqrt(np.nanmean(np.square(misses)))
