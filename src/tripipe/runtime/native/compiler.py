"""Compile a kernel with numba, into an object file that needs no numba to run.

This file and wrapper.py use numba's private parts. If those have changed, what is raised here
sends the kernel to `plain.py`. Both ways need `functions.py` and `pointer_types.py`, which keep to
what any extension of numba uses: `numba.extending`, and the templates and helpers of its guide.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

from tripipe.runtime.native import functions, pointer_types, shortcuts, wrapper
from tripipe.runtime.native.signature import Parameters
from tripipe.runtime.native.target import target_machine

IMPORTED_CODE = (
    sys._getframe().f_code,
    functions.IMPORTED_CODE,
    pointer_types.IMPORTED_CODE,
    shortcuts.IMPORTED_CODE,
    wrapper.IMPORTED_CODE,
    target_machine.__code__,
)
_NUMBAS_OWN = ("numba", "NRT_", "_ZN5numba", "__svml")
_IDLE_PASSES = (
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "dead_branch_prune",
    "inline_overloads",
    "nopython_rewrites",
)


def compile_kernel(function: Callable[..., Any], parameters: Parameters) -> bytes:
    from llvmlite import binding

    options = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        # Kernels allocate nothing, so they can do without reference counts.
        "_nrt": False,
        "pipeline_class": _pipeline(),
    }
    shortcuts.start_numba()
    dispatcher = functions.kernel_dispatcher(function, options)
    arguments = tuple(map(functions.numba_type, parameters.values()))
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    # Not through its text: LLVM 15 cuts long labels short there, and two can then be the same.
    module = compiled.library._final_module.clone()
    _refuse_ties_to_this_process(module, function.__name__)
    entry = wrapper.wrap(compiled, function.__name__, parameters)
    module.link_in(binding.parse_assembly(str(entry)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != wrapper.ENTRY:
            value.linkage = "internal"
    module.verify()
    return target_machine().emit_object(module)


@functools.cache
def _pipeline() -> type:
    """numba's, but it makes no machine code, and optimises a kernel only once, as a whole.

    numba would do both for each inlined function, and again for each of its callers. This also
    leaves out the passes for what no kernel has.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):
        is_inlined = False

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            if not self.is_inlined:
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            self._finalized = True

    def finish(library: Library, *_: object) -> object:
        library.finalize()
        return [].append  # In place of the entry point, numba needs a built-in of its own.

    class Pipeline(Compiler):
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            state = self.state
            state.targetctx = state.targetctx.subtarget(get_executable=finish)
            state.library = Library(state.targetctx.codegen(), function.__qualname__)
            state.library.is_inlined = state.flags.forceinline
            return super().compile_extra(function)

        def define_pipelines(self) -> list[Any]:
            (passes,) = super().define_pipelines()
            passes.passes = [step for step in passes.passes if step[0].name() not in _IDLE_PASSES]
            passes.finalize()
            return [passes]

    return Pipeline


def _refuse_ties_to_this_process(module: Any, name: str) -> None:
    """Calls into numba's library, and addresses of Python objects, would crash a later process."""
    for value in (*module.functions, *module.global_variables):
        is_call = value.is_declaration and value.name.startswith(_NUMBAS_OWN)
        if is_call or value.name.startswith("numba.dynamic.globals"):
            raise TypeError(f"the kernel {name} needs {value.name}, which only numba has")
