"""The command's implementation. None of it is public."""
