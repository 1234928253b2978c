"""Design under a count of changed penalties."""
