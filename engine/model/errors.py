"""What goes wrong with a model."""


class ModelError(ValueError):
    """A model, or a question about one, makes no sense. The message names the cause."""


class UnstableModelError(ModelError):
    """Work arrives at least as fast as it is served, so there is no steady state."""


class UndefinedMeasureError(ModelError):
    """The model is sound but lacks this measure: nobody joins the queue, for instance."""
