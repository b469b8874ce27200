"""The exceptions that tripipe raises. Each message names the cause and the remedy."""

import errno
import functools
import importlib
import re
from collections.abc import Callable
from types import ModuleType
from typing import ParamSpec, TypeVar

from tripipe.wording import Message, Phrase, in_keywords, option

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
# In the words of expat, Arrow, zstd, HDF5, zlib, C++ and the dynamic loader.
_NO_MEMORY = (
    r"(?i)out of memory|(not enough|insufficient) memory|alloc\w* (of size \d+ )?failed"
    r"|(cannot|can't|unable to|failed to) allocate|error -4 while|bad_alloc"
    r"|failed to map segment|cannot map zero-fill"
)


class TripipeError(Exception):
    """The base of every error that tripipe raises."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(in_keywords(a) if isinstance(a, Message) else a for a in args))
        # To print with flags, or to embed in another message. `str` of the error has keywords.
        self.message: Phrase = (
            args[0] if len(args) == 1 and isinstance(args[0], Message) else super().__str__()
        )


class UsageError(TripipeError, ValueError):
    """An argument is wrong, whatever the data."""


class InputError(TripipeError):
    """A raw file or an in-memory graph cannot be read without guessing."""


class StoreError(TripipeError):
    """A store or partition file is missing, foreign, too new, cut short or damaged."""


class OutputError(TripipeError):
    """A file cannot be written."""


class OutOfMemoryError(TripipeError):
    """More memory is needed than there is. This class and the next two are not public."""


class LostRankError(TripipeError):
    """A rank has given no sign of life within the time-out."""


class InterruptionError(TripipeError):
    """Another rank got a signal."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise_if_out_of_memory(error)
        needs = f"{purpose} needs {module.partition('.')[0]}"
        if isinstance(error, ModuleNotFoundError):
            raise TripipeError(
                f"{needs}. Install it with: pip install 'tripipe[{extra}]'"
            ) from error
        raise TripipeError(
            f"{needs}, which is installed but fails to load ({error}). Install it anew."
        ) from error


def raise_if_out_of_memory(error: BaseException) -> None:
    """Call it before blaming a file: libraries report both faults through the same classes."""
    if _is_out_of_memory(error):
        raise MemoryError(str(error)) from error


def _is_out_of_memory(error: BaseException | None) -> bool:
    if error is None or isinstance(error, TripipeError):
        return False
    if isinstance(error, OSError) and error.errno:
        return error.errno == errno.ENOMEM
    is_said = isinstance(error, MemoryError) or re.search(_NO_MEMORY, str(error))
    return bool(is_said) or _is_out_of_memory(error.__context__)


def own_errors(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a public function report the system's failures as tripipe's own."""

    @functools.wraps(function)
    def guarded(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except (MemoryError, OSError) as error:
            raise as_own_error(error) from error

    return guarded


def as_own_error(error: BaseException) -> TripipeError:
    if isinstance(error, TripipeError):
        return error
    if _is_out_of_memory(error):
        return OutOfMemoryError(
            "out of memory. Lower "
            + option("memory")
            + " or "
            + option("threads")
            + ", count with "
            + option("mode", "stream")
            + ", or use a larger machine."
        )
    if isinstance(error, OSError):
        subject = f"{error.filename}: " if error.filename else ""
        return TripipeError(f"{subject}{error.strerror or error}.")
    if isinstance(error, KeyboardInterrupt):
        return InterruptionError("interrupted.")
    return TripipeError(f"unexpected {type(error).__name__}: {error}")
