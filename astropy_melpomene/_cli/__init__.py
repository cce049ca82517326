"""The ``melpomene`` command: arguments and printing, no astronomy."""
