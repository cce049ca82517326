"""What observers ask for: ephemerides and oppositions."""
