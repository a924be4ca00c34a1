"""L S Lᵀ of a quasi-definite block matrix, with S = ±1, without pivoting: tree, symbolic step, numeric step, solve.

A front is a dense matrix on its own nodes, which it eliminates, and on its border: the later nodes that they touch.
"""
