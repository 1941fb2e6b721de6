"""The integer models of Allen et al. (2010)."""
