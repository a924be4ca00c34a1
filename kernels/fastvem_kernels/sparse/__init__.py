"""Block-sparse matrices: their graph, summing into them, their ordering and their factorisation."""
