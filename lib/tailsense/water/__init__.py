"""From an EPANET file, through hydraulics and transport, to impact tables."""
