"""The step as Numba kernels over a rank's block. They call the case's generated routines, and MPI, by address.

So they do not depend on the case, and compile once an installation. Their cache is keyed by the files of this folder:
only `loading.py` may import from the rest of lwmpi.
"""
