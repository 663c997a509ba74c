"""The one exception that models raise."""


class ModelError(ValueError):
    """The arguments do not describe a problem the model can solve. The message says why."""
