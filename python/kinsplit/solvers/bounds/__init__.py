"""A lower bound on the objective that is cheap for any number of animals.

docs/large.md says why it holds.
"""
