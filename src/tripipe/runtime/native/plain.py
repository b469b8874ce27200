"""Compile a kernel with plain `njit`, for this process alone, where `compiler.py` has failed."""

import re
from collections.abc import Callable
from typing import Any

from tripipe.errors import TripipeError
from tripipe.runtime.native import functions
from tripipe.runtime.native.signature import Parameters
from tripipe.runtime.progress import log

REMEDY = "Upgrade tripipe, or install the numba that it names: pip install 'numba<0.69'"
# The names of the kernels that were compiled here.
compiled: list[str] = []


def compile_kernel(
    function: Callable[..., Any], parameters: Parameters, failure: Exception
) -> Callable[..., Any]:
    import numba

    try:
        dispatcher = functions.kernel_dispatcher(function, private_options={})
        dispatcher.compile(tuple(map(functions.numba_type, parameters.values())))
        dispatcher.disable_compile()
    except MemoryError:
        raise
    except Exception as error:
        raise TripipeError(
            f"numba {numba.__version__} cannot compile the kernel {function.__name__} "
            f"({_in_short(error)}). If the kernel is new, mend it. Otherwise: {REMEDY}"
        ) from error
    if not compiled:
        log.warning(
            "%s",
            f"numba {numba.__version__} gives no machine code that can be kept, for the kernel "
            f"{function.__name__} ({_in_short(failure)}). "
            f"The answers are the same, but kernels are compiled anew in every run. {REMEDY}",
        )
    compiled.append(function.__name__)
    return dispatcher


def _in_short(error: Exception) -> str:
    lines = (line for line in str(error).splitlines() if not line.startswith("Failed in nopython"))
    places = re.findall(r'File "(.*)", line ([1-9]\d*)', str(error))
    place = " in {}, line {}".format(*places[0]) if places else ""
    return f"{type(error).__name__}{place}: {next(lines, '')}"
