"""Reading studbooks and kinship matrices from the files that people have."""
