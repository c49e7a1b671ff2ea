"""Delivers events to webhooks, chat and e-mail."""
