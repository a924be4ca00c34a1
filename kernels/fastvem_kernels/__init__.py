"""The compiled kernels of fastvem: arrays in, arrays out. Internal; any name here may change.

Kernels do not check bounds and do not raise. Callers validate indices first and read a status afterwards.
"""
