"""The t distribution's tables. Each takes a millisecond to build, and fits any correlation."""

from functools import lru_cache

from fastcopula._runtime import kernels

density_kernel = lru_cache(maxsize=64)(kernels.elliptical.Density)
sampler_kernel = lru_cache(maxsize=64)(kernels.elliptical.Sampler)
