"""Reading studbooks and kinship matrices from the files that people have."""

from kinsplit.io.kinship_file import read_kinship
from kinsplit.io.studbook_file import read_studbook
from kinsplit.population.studbook import Studbook

__all__ = ["Studbook", "read_kinship", "read_studbook"]
