"""Pictures, one module each. Every module here loads matplotlib, so import it only when drawing."""
