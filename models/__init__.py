"""The mathematics: arrays in, frozen results out.

The public interface is what each subpackage lists in ``__all__``.
"""

from hazardline.models.errors import ModelError

__all__ = ["ModelError"]
