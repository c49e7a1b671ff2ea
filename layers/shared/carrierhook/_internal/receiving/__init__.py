"""The way from a request to the Messages table, and the stack's resources."""
