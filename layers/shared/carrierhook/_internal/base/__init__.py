"""Text, times, values, identifiers, redaction, errors and telemetry."""
