"""The implementation, one room for each capability. None of it is public; docs/architecture.md has the map."""
