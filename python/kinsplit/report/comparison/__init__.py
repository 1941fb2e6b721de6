"""The table of a comparison, as files and as plots."""
