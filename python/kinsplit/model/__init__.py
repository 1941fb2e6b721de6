"""The question that the solvers answer: rules, objective and solution."""
