"""What is handed in: the report on a design, and the design as a table or a map layer."""

SEARCH_SECONDS = 60.0
"""For each of a report's searches, unless it is told otherwise."""
