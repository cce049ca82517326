"""Choosing a source, and the sources that users' files become."""
