"""A cell's matrices for each equation, their condensation, and the driver that runs batches of cells."""
