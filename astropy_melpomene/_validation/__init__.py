"""Setting sources against each other, against observations and against the book."""
