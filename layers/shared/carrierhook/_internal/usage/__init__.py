"""What each line uses in its billing cycle, and what its plan allows."""
