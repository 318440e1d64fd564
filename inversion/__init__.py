"""A transform in, values with errors out."""


class AccuracyWarning(UserWarning):
    """A number did not reach the tolerance that was asked for."""
