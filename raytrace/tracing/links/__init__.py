"""Links: the search for paths between points, and its result."""
