"""From an impact table to a sensor design, with a proof."""
