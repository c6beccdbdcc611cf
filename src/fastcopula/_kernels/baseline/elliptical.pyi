import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Bits = NDArray[np.uint32]

BAND_ROWS: int
DFS_AT_ONCE: int
PAIR_NODES: int
CONDITIONAL_TABLES: int

def packed_size(d: int) -> int: ...
def unpack(factor: _Floats, out: _Floats) -> None: ...

class CholeskyBand:
    def __init__(self, matrix: _Floats, start: int) -> None: ...
    def eliminate(self, factor: _Floats, first: int) -> None: ...
    def finish(self, factor: _Floats, diagonal: _Floats) -> int: ...

def symmetrise(matrix: _Floats, out: _Floats, start: int) -> float: ...

class MatrixSquareRoot: ...

class DenseRoot(MatrixSquareRoot):
    def __init__(self, factor: _Floats, d: int) -> None: ...

class FactorRoot(MatrixSquareRoot):
    def __init__(self, loadings: _Floats, gains: _Floats, diagonal: _Floats) -> None: ...

class SparseRoot(MatrixSquareRoot):
    def __init__(
        self,
        order: _Indices,
        starts: _Indices,
        regressors: _Indices,
        weights: _Floats,
        spreads: _Floats,
    ) -> None: ...

def filter_gains(
    loadings: _Floats, covariance: _Floats, gains: _Floats, variances: _Floats
) -> None: ...
def apply_root(root: MatrixSquareRoot, inverse: bool, source: _Floats, out: _Floats) -> None: ...

class Density:
    def __init__(self, df: float, d: int, tabulate: bool = True) -> None: ...
    def quantiles(self, u: _Floats, out: _Floats) -> None: ...
    def export(self) -> object: ...

def logpdf(densities: list[Density], root: MatrixSquareRoot, u: _Floats, out: _Floats) -> None: ...

class Sampler:
    def __init__(self, df: float, tabulate: bool = True, octaves: int = 17) -> None: ...
    def signed_cdf(self, z: _Floats, log_scales: _Floats) -> None: ...
    def sample(self, root: MatrixSquareRoot, key: int, start: int, out: _Floats) -> None: ...

def rosenblatt(
    df: float,
    densities: list[Density],
    samplers: list[Sampler],
    root: MatrixSquareRoot,
    known: int,
    source: _Floats,
    out: _Floats,
) -> None: ...
def owen_cdf(
    margin: Density, rho: float, first_rule: _Floats, rule: _Floats, u: _Floats, out: _Floats
) -> None: ...
def pair_cdf(
    margin: Density,
    rho: float,
    rule: _Floats,
    closing_rule: _Floats | None,
    u: _Floats,
    out: _Floats,
) -> None: ...
def plackett_sums(
    tails: Sampler, nodes: _Floats, x: _Floats, y: _Floats, third: _Floats, out: _Floats
) -> None: ...
def log_abs_quantiles(df: float, u: _Floats, out: _Floats) -> None: ...

class Rectangle:
    def __init__(
        self,
        margin: Density,
        normal: Density,
        normal_cdf: Sampler,
        factor: _Floats,
        signs: _Floats,
        log_limits: _Floats,
        gains: _Floats,
        start: float,
        width: float,
    ) -> None: ...
    def add_sums(self, points: _Bits, shifts: _Bits, sums: _Floats) -> None: ...

class PairCopula:
    def __init__(self, rho: float, margin: Density) -> None: ...
    def hfuncs(
        self,
        u: _Floats,
        v: _Floats,
        logs: _Floats | None,
        u_given_v: _Floats | None,
        v_given_u: _Floats | None,
        errors: Sampler | None,
    ) -> None: ...
    def hinv(self, u: _Floats, w: _Floats, v: _Floats, errors: Density, tails: Sampler) -> None: ...

def rho_expansion(
    margin: Density, rho: float, x: _Floats, weights: _Floats
) -> tuple[float, float, float]: ...
def draw_normals(
    root: MatrixSquareRoot, key: int, start: int, out: _Floats, apart: _Floats
) -> None: ...
