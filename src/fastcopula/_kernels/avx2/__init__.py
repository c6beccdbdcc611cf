"""Kernels for x86-64 with AVX2 and FMA. The stubs in baseline/ describe them too."""
