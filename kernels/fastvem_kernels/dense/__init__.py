"""Small dense matrices: BLAS, products in registers, rows and elimination."""
