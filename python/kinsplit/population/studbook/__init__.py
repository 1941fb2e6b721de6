"""What a studbook means: who descends from whom, who is alive, and what is wrong with it."""
