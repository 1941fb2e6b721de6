"""From the layouts that kinship comes in to one complete matrix."""
