"""The kernels that gain from AVX-512. The others come from avx2/."""
