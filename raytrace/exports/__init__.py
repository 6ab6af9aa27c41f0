"""Results to files and back, one module a format."""
