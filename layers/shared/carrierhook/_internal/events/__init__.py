"""Messages, the events that are read from them, and the registry of carriers."""
