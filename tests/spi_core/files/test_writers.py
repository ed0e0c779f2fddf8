import csv
import io

import numpy as np
import pytest
import scipy.io

from spi_core.files.matrices import MatrixFile
from spi_core.files.writers import WITNESS_SUFFIXES, csv_bytes, witness_bytes
from tests import truth
from tests.spi_core.files.layouts import STATE

WITNESS = np.eye(4) / 3 - STATE


@pytest.mark.parametrize("suffix", WITNESS_SUFFIXES)
def test_a_witness_reads_back(suffix):
    reading = MatrixFile(witness_bytes(suffix, WITNESS, (2, 2))).read()
    np.testing.assert_allclose(reading.array(), WITNESS, rtol=0, atol=1e-15)
    assert reading.dims == (None if suffix == ".npy" else (2, 2))


@pytest.mark.parametrize("dims", [(2, 2), (2, 2, 2)])
def test_a_table_without_its_tiny_terms_is_still_a_witness(dims):
    zero, flip = np.diag([1.0, 0]), np.array([[0, 1.0], [1, 0]])
    # The flip is too light to be listed, and without it the table would fall below W on |+0…⟩.
    rest = truth.kron([zero] * (len(dims) - 1))
    witness = np.kron(np.eye(2), np.eye(len(rest)) - rest) + 4e-10 * np.kron(flip - np.eye(2), rest) / len(
        rest
    )
    table = witness_bytes(".csv", witness, dims)
    assert b"X" not in table
    excess = np.linalg.eigvalsh(MatrixFile(table).read().array() - witness)
    assert excess[0] > -1e-15 and excess[-1] < 1e-8


def test_a_table_of_qutrits_keeps_its_constant():
    witness = truth.random_hermitian(6, np.random.default_rng(0))
    rows = list(csv.reader(io.StringIO(witness_bytes(".csv", witness, (2, 3)).decode())))
    assert len(rows) == 37 and float(rows[1][1]) == pytest.approx(np.trace(witness).real / 6, abs=1e-13)


def test_scipy_reads_the_mat_file():
    content = scipy.io.loadmat(io.BytesIO(witness_bytes(".mat", WITNESS, (2, 2))), spmatrix=False)
    np.testing.assert_array_equal(content["W"], WITNESS)


def cells(row):
    return next(csv.reader(io.StringIO(csv_bytes([row]).decode("utf-8-sig"), newline="")))


def test_numbers_keep_every_digit_and_their_sign():
    assert cells([-1 / 3, np.float64(-1e-20), -2, None, "ρ"]) == [
        "-0.3333333333333333",
        "-1e-20",
        "-2",
        "",
        "ρ",
    ]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1+1"])
def test_text_never_becomes_a_formula(text):
    assert cells([text])[0].startswith("'")
    assert cells([f"run;{text}"])[0].startswith("run;'")
