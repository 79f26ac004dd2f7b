"""An attribute that follows from a model's parameters, and is computed once."""

from functools import cached_property
from typing import TYPE_CHECKING, Any


class _Unlocked(cached_property):
    """Python 3.11's `cached_property` takes a lock, which costs more than computing most of these twice."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        value = instance.__dict__[self.attrname] = self.func(instance)
        return value


if TYPE_CHECKING:
    from functools import cached_property as derived
else:
    derived = _Unlocked

__all__ = ["derived"]
