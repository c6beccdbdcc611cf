"""The proposal of importance sampling: a mixture of shifted and widened normal vectors."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats


@dataclass(frozen=True)
class ShiftedNormals:
    """With probability shares[c], the vector is N(means[:, c], spreads[c]^2 I)."""

    shares: Floats
    means: Floats
    spreads: Floats

    @classmethod
    def centred(cls, dim: int, spread: float = 1.0) -> "ShiftedNormals":
        """Return one component without a shift. By default it is the distribution itself."""
        return cls(np.ones(1), np.zeros((dim, 1)), np.array([spread]))

    @classmethod
    def mixed(cls, parts: Iterable[tuple[float, "ShiftedNormals"]]) -> "ShiftedNormals":
        """Return the mixture of some mixtures, with probabilities in these proportions."""
        kept = [(share, part) for share, part in parts if share > 0]
        shares = np.concatenate([share * part.shares for share, part in kept])
        means = np.hstack([part.means for _, part in kept])
        spreads = np.concatenate([part.spreads for _, part in kept])
        return cls(shares / shares.sum(), np.ascontiguousarray(means), spreads)

    def mirrored(self) -> "ShiftedNormals":
        """Return the largest component with the opposite shift."""
        c = int(self.shares.argmax())
        return ShiftedNormals(np.ones(1), -self.means[:, [c]].copy(), self.spreads[[c]])

    def draw(self, key: int, start: int, n: int) -> Floats:
        """Return rows start, start + 1, ... of the stream with this key."""
        out, components = np.empty((n, len(self.means))), np.empty(n, np.intp)
        kernels.rare.sample_mixture(
            key, start, self.shares, self.means, self.spreads, components, out
        )
        return out

    def log_terms(self, points: Floats) -> Floats:
        """Return the log of each component's part of the density, over the standard density."""
        out = np.empty((len(self.shares), len(points)))
        kernels.rare.log_density_ratios(points, self.means, self.spreads, out)
        return out + np.log(self.shares)[:, None]

    def weights(self, points: Floats) -> Floats:
        """Return the likelihood ratios: the standard normal density over this one."""
        ratios: Floats = np.exp(self.log_terms(points).clip(-600, 600)).sum(axis=0)
        return 1 / ratios
