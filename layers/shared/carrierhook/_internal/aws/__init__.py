"""AWS clients, the State table, secrets, and HTTP to a carrier."""
