"""A plan compiled for the kernels: faces, levels, panels and edges."""
