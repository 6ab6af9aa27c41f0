"""Other people's drawings to a Plan, one folder a format."""
