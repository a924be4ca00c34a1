"""The virtual element itself: a cell's frame, quadrature, basis and projectors. It knows of no equation."""
