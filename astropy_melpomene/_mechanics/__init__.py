"""Celestial mechanics and time scales on plain arrays: numpy and erfa only."""
