"""Figures, with the [plot] extra."""
