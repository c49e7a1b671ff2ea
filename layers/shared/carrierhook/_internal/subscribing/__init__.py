"""For subscribers: replays, live events and the events' types."""
