"""Sets, removes, imports and lists tags."""
