"""A second search, for an attacked target that is too dear to raise."""
