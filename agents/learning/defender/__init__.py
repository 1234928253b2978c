"""The learned defender: her network, her games, and the exact gradient by which she learns."""
