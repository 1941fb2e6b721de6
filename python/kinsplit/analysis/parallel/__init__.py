"""Running many solves side by side."""
