"""The exact search for changes of any size."""
