"""The paths of tracers in a velocity that is a polynomial in each cell."""
