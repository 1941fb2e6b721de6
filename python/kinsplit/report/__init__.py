"""Text, pages, workbooks and plots. They draw what they are given, and solve nothing."""
