"""Sensors on pipes, with contamination spread by reachability: the model of Carr et al. and of Shastri and Diwekar."""
