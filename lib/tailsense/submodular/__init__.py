"""The best worst case of several monotone submodular functions, after Huang, Wu and Küçükyavuz."""

from tailsense.submodular.maximize import Selection, maximize_worst
from tailsense.submodular.outbreak import Outbreak

__all__ = ["Outbreak", "Selection", "maximize_worst"]
