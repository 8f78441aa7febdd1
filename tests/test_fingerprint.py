import hashlib

import numpy as np
import pytest

from gasom.fingerprint import Unidentifiable, fingerprint


@pytest.mark.parametrize("shape", [(), (3, 4), (700, 900), (2, 300_000)])
def test_an_array_counts_by_its_bytes_in_c_order_whatever_its_size(shape):
    array = np.random.default_rng(0).random(shape).copy("F")
    text = f"tuple of 1:0:array float64 {shape}:{array.nbytes}:".encode() + array.tobytes()
    assert fingerprint(array) == hashlib.sha256(text).hexdigest()


def test_the_padding_between_fields_does_not_count():
    kind = np.dtype([("a", "u1"), ("b", "f8")], align=True)
    clean, dirty = np.zeros(2, kind), np.full(2 * kind.itemsize, 7, np.uint8).view(kind)
    dirty["a"] = dirty["b"] = 0
    assert fingerprint(clean) == fingerprint(dirty) != fingerprint(np.ones(2, kind))


def test_code_that_a_name_does_not_identify_is_refused():
    with pytest.raises(Unidentifiable, match="lambda"):
        fingerprint(lambda: 1)
