"""The version, where the build can read it without importing the kernels."""

__version__ = "0.1.0"
