"""The animals, their pedigree and their kinship."""
