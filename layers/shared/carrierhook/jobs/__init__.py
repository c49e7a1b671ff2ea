"""The work that calls the carriers: on a schedule, or when an event asks for it."""
