"""The models of wireless sensor networks that section 3.1 of Boyko's dissertation reviews."""
