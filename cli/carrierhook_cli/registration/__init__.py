"""Points the carriers at a stack: first a plan, then its steps."""
