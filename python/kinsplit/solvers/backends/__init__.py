"""Other people's solvers for integer programs."""
