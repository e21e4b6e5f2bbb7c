"""Ranks: their start, partition, messages and collective files. The only importer of mpi4py."""
