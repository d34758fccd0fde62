"""The sparse impact table, which is all that simulation and placement share, and its file formats."""
