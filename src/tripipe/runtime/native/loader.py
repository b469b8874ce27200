"""Turn a kernel's object file into a built-in function.

LLVM can link any object, but loading LLVM takes longer and needs more memory than a small count.
On x86-64 Linux an object only needs whole addresses filled in, and that is done here.
"""

import ctypes
import functools
import mmap
import struct
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from tripipe.runtime import platform
from tripipe.runtime.native.target import target_machine
from tripipe.runtime.native.wrapper import ENTRY

_METH_FASTCALL = 0x80
# ELF's numbers.
_MAGIC, _X86_64 = b"\x7fELF\x02\x01", b"\x3e\x00"
_PROGRAM, _SYMBOLS, _RELOCATIONS = 1, 2, 4
_WRITTEN, _LOADED = 1, 2
_WHOLE_ADDRESS = 1

_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))
# Keeps an object for ever. One in a global may be freed at exit, before the function that needs it.
_keep = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


class _Method(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    start: int
    size: int
    link: int
    target: int
    alignment: int
    item_bytes: int


def load(code: bytes, name: str, classes: tuple[type, ...]) -> Callable[..., Any]:
    method = _Method(name.encode(), _link_here(code) or _link_with_llvm(code), _METH_FASTCALL)
    _keep(method)
    return _new_function(ctypes.byref(method), classes, None)


def _link_with_llvm(code: bytes) -> int:
    from llvmlite import binding

    machine = target_machine()
    module = binding.parse_assembly("")
    module.triple = machine.triple
    engine = binding.create_mcjit_compiler(module, machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _keep(engine)
    return engine.get_function_address(ENTRY)


def _link_here(code: bytes) -> int | None:
    """The entry's address, or None if the object needs more than this can do."""
    if sys.platform != "linux" or not code.startswith(_MAGIC) or code[18:20] != _X86_64:
        return None
    first, count = struct.unpack_from("<Q12xH", code, 40)
    headers = struct.iter_unpack("<IIQQQQIIQQ", code[first : first + 64 * count])
    sections = list(map(_Section._make, headers))

    image = bytearray()
    places = {}
    for number, section in enumerate(sections):
        if section.kind == _PROGRAM and section.flags & (_LOADED | _WRITTEN) == _LOADED:
            image += bytes(-len(image) % max(section.alignment, 1))
            places[number] = len(image)
            image += _content(code, section)
    memory = mmap.mmap(-1, len(image), access=mmap.ACCESS_COPY)
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    symbols = _symbols(code, sections, {number: base + at for number, at in places.items()})

    for section in sections:
        if section.kind == _RELOCATIONS and section.target in places:
            for at, kind, symbol, addend in struct.iter_unpack("<QIIq", _content(code, section)):
                address = symbols[symbol][1]
                if kind != _WHOLE_ADDRESS or address is None:
                    return None
                struct.pack_into("<Q", image, places[section.target] + at, address + addend)
    memory.write(image)
    if not platform.make_executable(base, len(image)):
        return None
    _keep(memory)
    return dict(symbols)[ENTRY]


def _symbols(
    code: bytes, sections: list[_Section], starts: dict[int, int]
) -> list[tuple[str, int | None]]:
    """Each symbol's name and address, in the object or else in this process."""
    table = next(section for section in sections if section.kind == _SYMBOLS)
    names = _content(code, sections[table.link])
    symbols: list[tuple[str, int | None]] = []
    for name_at, section, offset in struct.iter_unpack("<I2xHQ8x", _content(code, table)):
        name = names[name_at : names.index(0, name_at)].decode()
        if section:
            symbols.append((name, starts[section] + offset if section in starts else None))
        else:
            symbols.append((name, _address_in_process(name)))
    return symbols


@functools.cache
def _address_in_process(name: str) -> int | None:
    try:
        return ctypes.addressof(ctypes.c_char.in_dll(ctypes.pythonapi, name))
    except ValueError:
        return None


def _content(code: bytes, section: _Section) -> bytes:
    return code[section.start : section.start + section.size]
