"""What every layer shares: errors, the source protocol, names and notation."""
