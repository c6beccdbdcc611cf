"""Kernels that run on every CPU: SSE2 on x86-64, NEON on aarch64."""
