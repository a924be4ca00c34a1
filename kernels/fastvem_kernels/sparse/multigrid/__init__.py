"""The loops of multigrid on 3 × 3 blocks. Each takes the rows from `first` to `stop`, so that threads can share them.

A matrix is its `starts`, `columns` and blocks (count, 9) of the upper triangle, each row's diagonal first. Vectors are
(nodes, 3). Indices are unsigned where it counts, which spares Numba's test for negative ones.
"""
