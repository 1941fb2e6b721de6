"""Helpers that know nothing of animals."""
