"""What is worked out about a solution once it is found."""
