"""Arbor's mechanism ABI 0.7, through which Python sees the arrays that Arbor gives to each mechanism.

The structures are those of `mechanism_abi.h` in the one series of Arbor that `requirements.py` lets in.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, Structure, c_bool, c_char_p, c_double, c_int, c_uint32, c_ulong, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..model import Failure

POINT, JUNCTION = 1, 4
"""The kinds of mechanism that are placed, and not painted."""


def _pointers(*names: str) -> list[tuple[str, Any]]:
    return [(name, c_void_p) for name in names]


class IonState(Structure):
    _fields_ = _pointers("current", "reversal", "inner", "outer", "diffusive", "charge", "index")


class Arrays(Structure):
    """`arb_mechanism_ppack`, which points to the arrays of one mechanism in one group of cells."""

    _fields_ = (
        ("width", c_uint32),
        ("n_detectors", c_int),
        ("vec_ci", c_void_p),
        ("dt", c_double),
        *_pointers("vec_v", "vec_i", "vec_g", "temperature", "diameter", "area", "time_since_spike"),
        *_pointers("node_index", "peer_index", "multiplicity", "weight"),
        ("mechanism_id", c_uint32),
        ("events", c_void_p * 2),
        ("constraint_counts", c_uint32 * 4),
        ("constraints", c_void_p * 4),
        ("parameters", POINTER(c_void_p)),
        ("state_vars", POINTER(c_void_p)),
        ("globals", c_void_p),
        ("ion_states", POINTER(IonState)),
    )


METHOD = CFUNCTYPE(None, POINTER(Arrays))


class Interface(Structure):
    _fields_ = (
        ("backend", c_uint32),
        ("partition_width", c_uint32),
        ("alignment", c_uint32),
        *_pointers("init", "compute_currents", "apply_events", "advance_state", "write_ions", "post_event"),
    )


class FieldInfo(Structure):
    _fields_ = (("name", c_char_p), ("unit", c_char_p), ("default", c_double), ("low", c_double), ("high", c_double))


class IonInfo(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("writes_inner", c_bool),
        ("writes_outer", c_bool),
        ("other_uses", c_bool * 7),
        ("expected_valence", c_int),
    )


class TypeInfo(Structure):
    _fields_ = (
        ("abi_version", c_ulong),
        ("fingerprint", c_char_p),
        ("name", c_char_p),
        ("kind", c_uint32),
        ("is_linear", c_bool),
        ("has_post_events", c_bool),
        ("globals", POINTER(FieldInfo)),
        ("n_globals", c_uint32),
        ("states", POINTER(FieldInfo)),
        ("n_states", c_uint32),
        ("parameters", POINTER(FieldInfo)),
        ("n_parameters", c_uint32),
        ("ions", POINTER(IonInfo)),
        ("n_ions", c_uint32),
        ("random_variables", c_void_p),
        ("n_random_variables", c_uint32),
    )


class CatalogueEntry(Structure):
    _fields_ = _pointers("type", "on_cpu", "on_gpu")


@dataclass
class Mechanism:
    """What a library says of one of its mechanisms."""

    name: str
    kind: int
    states: list[str]
    defaults: dict[str, float]
    """The default of each parameter, in the order of their arrays."""
    ions: list[IonInfo]
    initialize: Callable[[Arrays], None]
    """Gives the states of all instances in some arrays their initial values."""


class Observer:
    """Makes Arbor tell a listener each time that it has initialized a mechanism, and in which arrays.

    Arbor calls into this object, so it must outlive every simulation that uses the libraries.
    """

    def __init__(self) -> None:
        self.listener: Callable[[Mechanism, Arrays], None] | None = None
        """It may be called on any of Arbor's threads, and an exception in it does not reach the caller."""
        self._kept_alive: list[object] = []

    def watch(self, path: Path) -> None:
        """Puts itself between Arbor and the mechanisms of a library. Call it before Arbor loads that."""
        library, count = ctypes.CDLL(str(path)), c_int()
        library.get_catalogue.restype = POINTER(CatalogueEntry)
        entries = library.get_catalogue(ctypes.byref(count))
        for index in range(count.value):
            self._watch_mechanism(entries[index])

    def _watch_mechanism(self, entry: CatalogueEntry) -> None:
        info = CFUNCTYPE(TypeInfo)(entry.type)()
        interface = Interface.from_buffer_copy(CFUNCTYPE(POINTER(Interface))(entry.on_cpu)().contents)
        mechanism = Mechanism(
            info.name.decode(),
            info.kind,
            [state.name.decode() for state in info.states[: info.n_states]],
            {parameter.name.decode(): parameter.default for parameter in info.parameters[: info.n_parameters]},
            info.ions[: info.n_ions],
            METHOD(interface.init),
        )

        def initialize(arrays: Any) -> None:
            mechanism.initialize(arrays.contents)
            if self.listener:
                self.listener(mechanism, arrays.contents)

        on_init, on_cpu = METHOD(initialize), CFUNCTYPE(c_void_p)(lambda: ctypes.addressof(interface))
        self._kept_alive += [on_init, on_cpu]
        interface.init = ctypes.cast(on_init, c_void_p)
        entry.on_cpu = ctypes.cast(on_cpu, c_void_p)


def view(address: int, count: int, kind: Any = c_double) -> np.ndarray:
    """Returns an array on Arbor's memory. It must not be used once its simulation has been freed."""
    return np.frombuffer((kind * count).from_address(address), kind) if count else np.empty(0, kind)


def matrix(pointers: Any, count: int, width: int) -> np.ndarray:
    """Returns a view with a row for each of `count` arrays, which Arbor keeps at equal distances in one allocation."""
    if not count:
        return np.empty((0, width))
    addresses = pointers[:count]
    stride = (addresses[1] - addresses[0]) // 8 if count > 1 else width
    if stride < width or addresses != [addresses[0] + 8 * stride * row for row in range(count)]:
        raise Failure("this Arbor lays out a mechanism's arrays in an unknown way; please report this")
    return view(addresses[0], count * stride).reshape(count, stride)[:, :width]
