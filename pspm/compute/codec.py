"""Results as bytes, without pickle: a checksum, the structure as JSON, then the arrays' raw data.

Decoding fills in the fields of this package's own record types and calls no constructor, so
bytes from a cache or a broker cannot run code.
"""

import dataclasses
import enum
import json
import struct
import sys
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from pspm.models import Model

_HEADER = struct.Struct("<II")  # checksum, length of the outline
_PLAIN_ARRAYS = "biufcU"  # dtype kinds that hold no Python objects


class UnencodableError(TypeError):
    """A value with more in it than data, such as a function."""


class DamagedError(ValueError):
    """Bytes that `encode` did not write under this label."""


def encode(value: Any, model: Model | None = None, label: str = "") -> bytes:
    """``model`` and its variants are stored as their values only, so `decode` needs it again.

    ``label`` enters the checksum, so that a value filed under another key is seen as damaged.
    """
    arrays: list[memoryview] = []
    outline = json.dumps(_outline(value, model, arrays)).encode()
    checksum = zlib.crc32(label.encode() + outline)
    for array in arrays:
        checksum = zlib.crc32(array, checksum)
    return b"".join([_HEADER.pack(checksum, len(outline)), outline, *arrays])


def decode(data: bytes, model: Model | None = None, label: str = "") -> Any:
    try:
        checksum, length = _HEADER.unpack_from(data)
        body = memoryview(data)[_HEADER.size :]
        if zlib.crc32(body, zlib.crc32(label.encode())) != checksum:
            raise ValueError("wrong checksum")
        return _Reader(body[length:], model).read(json.loads(bytes(body[:length])))
    except (ValueError, TypeError, LookupError, AttributeError, struct.error) as error:
        raise DamagedError(str(error)) from error


def _outline(value: Any, model: Model | None, arrays: list[memoryview]) -> Any:
    """JSON's own scalars stand for themselves; all else becomes ``[kind, *parts]``."""

    def each(items: Any) -> list[Any]:
        return [_outline(item, model, arrays) for item in items]

    if isinstance(value, enum.Enum):
        return ["enum", _name(type(value)), value.name]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, complex):
        return ["complex", value.real, value.imag]
    if isinstance(value, np.ndarray) and value.dtype.kind in _PLAIN_ARRAYS:
        arrays.append(value.ravel().data)
        return ["array", value.dtype.str, value.shape]
    if isinstance(value, Model):
        if model is None or value.key != _variant(model, value.resource, value.values).key:
            raise UnencodableError(f"a second model, {value.name}")
        return ["model", value.resource, dict(value.values)]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        return ["dataclass", _name(type(value)), each(getattr(value, name) for name in names)]
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return ["namedtuple", _name(type(value)), each(value)]
    if type(value) in (tuple, list):
        return [type(value).__name__, each(value)]
    if isinstance(value, set | frozenset):
        return ["frozenset", each(sorted(value))]
    if isinstance(value, Mapping):
        return ["dict", each(value), each(value.values())]
    raise UnencodableError(f"a {type(value).__name__}")


def _variant(model: Model, resource: str | None, values: Mapping[str, float]) -> Model:
    """The model with those of the values, and the supply, that it has."""
    changes: dict[str, Any] = {
        name: value for name, value in values.items() if model.values.get(name, value) != value
    }
    if resource != model.resource and resource in model.supplies:
        changes["resource"] = resource
    return model.replace(**changes) if changes else model


def _name(kind: type) -> str:
    if not kind.__module__.startswith("pspm.") or kind.__name__ != kind.__qualname__:
        raise UnencodableError(f"a {kind.__qualname__}, which is not one of pspm's records")
    return f"{kind.__module__}:{kind.__name__}"


def find(name: str) -> Any:
    """What ``module:name`` stands for, if this package defines it and has already imported it."""
    module, _, attribute = name.partition(":")
    found = getattr(sys.modules[module], attribute)
    if not module.startswith("pspm.") or found.__module__ != module:
        raise ValueError(f"{name} is not pspm's own")
    return found


class _Reader:
    def __init__(self, arrays: memoryview, model: Model | None) -> None:
        self._arrays = arrays
        self._model = model

    def read(self, outline: Any) -> Any:
        match outline:
            case None | bool() | int() | float() | str():
                return outline
            case ["enum", name, member]:
                return find(name).__members__[member]
            case ["complex", real, imaginary]:
                return complex(real, imaginary)
            case ["array", dtype, shape]:
                return self._array(np.dtype(dtype), shape)
            case ["model", resource, values] if self._model is not None:
                return _variant(self._model, resource, values)
            case ["dataclass", name, items]:
                fields = dataclasses.fields(find(name))
                record = object.__new__(find(name))
                for field, item in zip(fields, self._each(items), strict=True):
                    object.__setattr__(record, field.name, item)
                return record
            case ["namedtuple", name, items]:
                return tuple.__new__(find(name), self._each(items))
            case ["tuple", items]:
                return tuple(self._each(items))
            case ["list", items]:
                return self._each(items)
            case ["frozenset", items]:
                return frozenset(self._each(items))
            case ["dict", keys, items]:
                return dict(zip(self._each(keys), self._each(items), strict=True))
        raise ValueError("unknown kind of value")

    def _each(self, outlines: list[Any]) -> list[Any]:
        return [self.read(outline) for outline in outlines]

    def _array(self, dtype: np.dtype[Any], shape: list[int]) -> Any:
        if dtype.kind not in _PLAIN_ARRAYS:
            raise ValueError("not a plain array")
        array = np.frombuffer(self._arrays, dtype, count=int(np.prod(shape)))
        self._arrays = self._arrays[array.nbytes :]
        # A copy is aligned and writable, which is what the kernels were compiled for.
        return array.reshape(shape).copy()
