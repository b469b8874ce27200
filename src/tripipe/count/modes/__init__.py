"""Who holds which rows, and how lists reach them. A mode knows no measure."""

import functools
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tripipe.count.modes.mode import Mode


@functools.cache
def mode_named(name: str) -> type["Mode"]:
    """Each of `choices.MODES` is a file here, with a class of the same name."""
    return getattr(importlib.import_module(f"{__name__}.{name}"), name.title())
