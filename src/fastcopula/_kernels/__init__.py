"""The modules of cython_ext/, compiled once for each instruction set."""
