"""Figures. No model imports this package."""
