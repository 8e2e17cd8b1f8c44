"""The C library, as include/fourroll.h declares it. ctypes releases the GIL during each call."""

import ctypes
import os
import sys
import threading
import weakref
from collections.abc import Sequence
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint32, c_uint64
from ctypes import c_void_p as pointer
from pathlib import Path
from typing import Any

FilePath = str | os.PathLike[str]

_BAD_INPUT = 2
_MESSAGE_SIZE = 1024

Watch = ctypes.CFUNCTYPE(c_bool, pointer, c_uint64, c_uint64)
Warn = ctypes.CFUNCTYPE(None, pointer, c_char_p)


class RunOptions(ctypes.Structure):
    _fields_ = (
        ("threads", c_int),
        ("kernel", c_char_p),
        ("overwrite", c_bool),
        ("watch", Watch),
        ("warn", Warn),
        ("context", pointer),
    )


class Question(ctypes.Structure):
    _fields_ = (
        ("count", c_size_t),
        ("rollers", c_int),
        ("step", c_int),
        ("peclet", c_double),
        ("seen", POINTER(c_double)),
    )


Act = ctypes.CFUNCTYPE(c_bool, pointer, POINTER(Question), POINTER(c_double))


class Observations(ctypes.Structure):
    NAMES = ("seen", "position", "speeds", "reward", "terminated", "truncated", "success")
    _fields_ = tuple((name, pointer) for name in NAMES)


# The arguments of the functions that return a status, without the closing fourroll_error.
_FALLIBLE: dict[str, tuple[Any, ...]] = {
    "job_create": (c_char_p, pointer, pointer),
    "job_run": (pointer, c_char_p, pointer),
    "job_evaluate": (pointer, c_char_p, pointer, Act),
    "policy_create_from_file": (c_char_p, c_char_p, c_size_t, c_size_t, c_uint32, pointer),
    "policy_key": (pointer, c_char_p, pointer),
    "policy_pushes": (pointer, c_size_t, pointer, c_bool, pointer),
    "policy_restart_drops": (pointer, c_size_t, pointer),
    "policy_expect": (pointer, c_double),
    "policy_restore": (c_char_p, c_size_t, pointer),
    "environment_create": (pointer, c_size_t, pointer, pointer),
    "environment_key": (pointer, c_size_t, c_char_p, pointer),
    "environment_reset": (pointer, pointer, pointer, pointer, pointer),
    "environment_step": (pointer, pointer, pointer),
    "environment_restore": (pointer, c_char_p, c_size_t, pointer),
}

# The result, then the arguments.
_OTHERS: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "job_text": (c_char_p, pointer),
    "job_destroy": (None, pointer),
    "policy_destroy": (None, pointer),
    "policy_restart": (None, pointer),
    "policy_save": (c_size_t, pointer, pointer),
    "environment_destroy": (None, pointer),
    "environment_save": (c_size_t, pointer, pointer),
}


def _load() -> ctypes.CDLL:
    # An editable install has two folders: the sources, and what was built.
    places = [Path(folder, "libfourroll.so") for folder in sys.modules["fourroll"].__path__]
    path = os.environ.get("FOURROLL_LIBRARY") or next(filter(Path.exists, places), places[0])
    cores = os.sched_getaffinity(0)
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError as error:
        raise ImportError(
            f"fourroll cannot load its C library: {error}. Install the missing library or load "
            "its module, or build fourroll on this machine with pip; see docs/python.md"
        ) from error
    finally:
        # With OMP_PROC_BIND and the like, GCC's OpenMP binds the thread that loads it to one core.
        if os.sched_getaffinity(0) != cores:
            os.sched_setaffinity(0, cores)
    fallible = {name: (c_int, *arguments, c_char_p) for name, arguments in _FALLIBLE.items()}
    for name, (result, *arguments) in (fallible | _OTHERS).items():
        function = getattr(loaded, f"fourroll_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


c = _load()
_Message = ctypes.c_char * _MESSAGE_SIZE


def call(function: Any, *arguments: object) -> None:
    """Raises ValueError for bad input, and RuntimeError for any other failure."""
    message = _Message()
    status = function(*arguments, message)
    if status != 0:
        raise (ValueError if status == _BAD_INPUT else RuntimeError)(decode(message.value))


def decode(message: bytes) -> str:
    return message.decode(errors="replace")


def encode(text: FilePath, what: str = "a key") -> bytes:
    if not isinstance(text, str | bytes | os.PathLike):
        raise TypeError(f"{what} must be given by its name, not as {text!r:.80}")
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError(f"{text!r} holds a null character")
    return encoded


def strings(texts: Sequence[str]) -> ctypes.Array[c_char_p]:
    """A list that ends with NULL."""
    return (c_char_p * (len(texts) + 1))(*map(encode, texts))


class Handle:
    """Owns a C object. `with handle as address` gives it to one thread at a time."""

    def __init__(self, kind: str, create: Any, *arguments: object, caller: Any = call) -> None:
        address = pointer()
        caller(create, *arguments, ctypes.byref(address))
        self._kind = kind
        self._address: pointer | None = address
        self._destroy = weakref.finalize(self, getattr(c, f"fourroll_{kind}_destroy"), address)
        self._destroy.atexit = False  # a daemon thread may still be using it
        self._lock = threading.RLock()

    def __enter__(self) -> pointer:
        self._lock.acquire()
        if self._address is None:
            self._lock.release()
            raise RuntimeError(f"the {self._kind} is closed")
        return self._address

    def __exit__(self, *exception: object) -> None:
        self._lock.release()

    @property
    def closed(self) -> bool:
        return self._address is None

    def close(self) -> None:
        with self._lock:
            self._address = None
            self._destroy()

    def save(self) -> bytes:
        save = getattr(c, f"fourroll_{self._kind}_save")
        with self as address:
            state = ctypes.create_string_buffer(save(address, None))
            save(address, state)
        return state.raw


_hdf5_lock = threading.RLock()


def using_hdf5() -> "threading.RLock":
    """Few builds of HDF5 let two threads in at once."""
    return _hdf5_lock


def _renew_lock() -> None:
    global _hdf5_lock
    _hdf5_lock = threading.RLock()  # its holder may not exist in the child


os.register_at_fork(after_in_child=_renew_lock)
