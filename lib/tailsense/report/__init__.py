"""What is handed in: the report on a design, and the design as a table or a map layer."""
