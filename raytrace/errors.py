"""What the package raises and warns."""

__all__ = ["InputError", "LimitWarning"]


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class LimitWarning(UserWarning):
    """A work limit cut a result short. The message names the setting to change."""
