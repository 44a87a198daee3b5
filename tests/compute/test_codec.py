import json
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pspm
from pspm.compute import codec
from pspm.compute.job_queue import Watcher
from pspm.models.model import StartValues

text = st.text('aμ"\\\n')
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | text
plain = st.recursive(
    scalars,
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(text, inner),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(plain)
def test_plain_values_come_back_the_same(value):
    assert repr(codec.decode(codec.encode(value))) == repr(value)


def test_arrays_come_back_the_same_and_writable():
    arrays = [
        np.arange(3, dtype=np.int8),
        np.arange(6.0).reshape(2, 3).T,
        np.array([np.nan, 1j]),
        np.empty((0, 4)),
        np.array(2.5),
        np.array(["I", "III"]),
    ]
    for before, after in zip(arrays, codec.decode(codec.encode(arrays)), strict=True):
        np.testing.assert_array_equal(after, before, strict=True)
        assert after.flags.writeable
        assert after.flags.aligned


def test_records_and_variants_of_the_model_come_back_as_themselves():
    model = pspm.model("daphnia")
    value = Watcher("slot", 1.5), StartValues(1.0, (0.8,), (0.4,), None)
    value += (model.replace(mu=0.1, resource="logistic"),)
    back = codec.decode(codec.encode(value, model), model)
    assert back == value
    assert list(map(type, back)) == list(map(type, value))


@pytest.mark.parametrize("value", [print, np.array([object()]), pspm.model("daphnia"), b"bytes"])
def test_anything_else_is_refused(value):
    with pytest.raises(codec.UnencodableError):
        codec.encode(value)


def test_every_flipped_bit_every_cut_and_a_wrong_label_are_noticed():
    data = codec.encode({"t": np.arange(3.0)}, label="key")
    damaged = [data[:cut] for cut in range(len(data))]
    damaged += [data[:i] + bytes([data[i] ^ 4]) + data[i + 1 :] for i in range(len(data))]
    for bad in damaged:
        with pytest.raises(codec.DamagedError):
            codec.decode(bad, label="key")
    with pytest.raises(codec.DamagedError):
        codec.decode(data, label="another key")


@pytest.mark.parametrize(
    "outline",
    [
        ["dataclass", "tests.serving:Program", [1, 2]],
        ["dataclass", "pspm.compute.cache:cached", []],
        ["namedtuple", "pspm.compute.cache:Path", []],
        ["array", "O", [0]],
    ],
)
def test_a_valid_checksum_does_not_let_in_other_types(outline):
    body = json.dumps(outline).encode()
    with pytest.raises(codec.DamagedError):
        codec.decode(struct.pack("<II", zlib.crc32(body), len(body)) + body)
