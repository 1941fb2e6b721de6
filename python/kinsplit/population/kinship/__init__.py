"""The kinship matrix K, behind one interface."""
