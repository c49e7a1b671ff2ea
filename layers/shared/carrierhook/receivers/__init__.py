"""What each carrier's receivers add to the intake pipeline."""
