"""Integer programs for general solvers: the paper's models, and whether rules can be kept."""
