"""Finding a plan that keeps the rules, or the rules that conflict."""
