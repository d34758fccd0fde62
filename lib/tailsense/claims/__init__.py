"""What each paper states, beside what the study computed, with a verdict. One module per study."""
