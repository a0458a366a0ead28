"""Entries of Numba's cache that load without the parts that only its compiler needs.

This leans on Numba's insides, where a change could abort the process. `kernel_cache` imports it only for the releases
that it is known to suit.
"""

from functools import cache, partial
from typing import Any

from llvmlite import binding as llvm
from numba.core import caching
from numba.core.environment import Environment
from numba.core.runtime import _nrt_python


class QuickEntries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Their format is Numba's own, so either can read the other's."""

    def reduce(self, compiled: Any) -> Any:
        """Of the environments that the code declares, few are named a second time, which is to use them."""
        *entry, environments = super().reduce(compiled)
        code = compiled.library.get_llvm_str()
        return *entry, tuple(_lightened(each) for each in environments if code.count(each.env_name) > 1)

    def rebuild(self, context: Any, entry: Any) -> Any:
        """The bitcode is parsed only if a kernel that calls this one is compiled."""
        (name, kind, (machine_code, bitcode)), function, *rest = entry
        _name_runtime_functions()
        context.codegen()._engine._defined_symbols.add(function.llvm_cpython_wrapper_name)
        compiled = super().rebuild(context, ((name, kind, (machine_code, _no_bitcode())), function, *rest))
        compiled.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
        return compiled


def _lightened(environment: Any) -> Any:
    """An environment imports its module, and those of Numba's helpers are large. They need it only to raise errors."""
    if not environment.globals["__name__"].startswith("numba."):
        return environment
    light = Environment({"__name__": "numba"})
    light.env_name, light.consts[:] = environment.env_name, environment.consts
    return light


@cache
def _name_runtime_functions() -> None:
    """Name the C functions of Numba's runtime to the linker. Each kernel holds a copy of the rest that it needs."""
    for name, address in _nrt_python.c_helpers.items():
        llvm.add_symbol(name if name[0] == "_" else f"NRT_{name}", address)


@cache
def _no_bitcode() -> bytes:
    return bytes(llvm.parse_assembly("").as_bitcode())
