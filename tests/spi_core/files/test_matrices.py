import json

import numpy as np
import pytest
import scipy.io

import spi_core as spi
from spi_core.files.matrices import MatrixFile, parse_matrix
from tests.spi_core.files.layouts import (
    CSV,
    IMAGINARY,
    KET,
    KETS,
    MATRICES,
    REAL,
    STATE,
    hdf5,
    mat73,
    saved,
    text,
    workbook,
)


@pytest.mark.parametrize("layout", MATRICES)
def test_every_layout_gives_the_same_matrix(layout):
    np.testing.assert_allclose(parse_matrix(MATRICES[layout]), STATE, rtol=0, atol=1e-15)


@pytest.mark.parametrize("layout", KETS)
def test_every_layout_gives_the_same_ket(layout):
    np.testing.assert_array_equal(parse_matrix(KETS[layout]), KET)


@pytest.mark.parametrize("shape", [(4,), (6,), (9,), (16,), (64,), (4, 4), (9, 9), (16, 16)])
@pytest.mark.parametrize("printer", [str, repr, lambda a: saved(np.savetxt, a).decode()])
def test_whatever_numpy_prints_is_read_back(shape, printer):
    generator = np.random.default_rng(shape)
    for digits, scale, factor in [(8, 1, 1j), (2, 1, 1j), (8, 1e-9, 1j), (8, 1, 0), (1, 1, 0)]:
        real, imaginary = generator.normal(size=(2, *shape)) * (generator.random((2, *shape)) < 0.7)
        array = (real + factor * imaginary).round(digits) * scale
        np.testing.assert_allclose(parse_matrix(printer(array).encode()), array, atol=1e-7 * scale)


def test_a_first_row_that_counts_is_not_taken_for_labels():
    matrix = np.add.outer(range(4), range(4))
    np.testing.assert_array_equal(parse_matrix(text(matrix).encode()), matrix)


def test_a_minus_after_a_space_starts_a_new_entry_in_matlab():
    np.testing.assert_array_equal(parse_matrix(b"[0.5 -0.5j; 0.5j 0.5]"), [[0.5, -0.5j], [0.5j, 0.5]])
    np.testing.assert_array_equal(parse_matrix(b"[0.5 -0.5j 0.5 -0.5j]"), [0.5, -0.5j, 0.5, -0.5j])


def test_mathematica_writes_float_and_one_triangle():
    data = b"%%MatrixMarket matrix array float symmetric\n%Wolfram\n3 3\n1\n2\n3\n4\n5.*^-1\n6\n"
    np.testing.assert_array_equal(parse_matrix(data), [[1, 2, 3], [2, 4, 0.5], [3, 0.5, 6]])


def test_one_of_several_arrays_is_chosen_by_name():
    data = saved(np.savez, rho=STATE, psi=KET, counts=np.ones((3, 5)))
    assert MatrixFile(data).choices == {"rho": (4, 4), "psi": (4,)}
    np.testing.assert_array_equal(parse_matrix(data, variable="psi"), KET)
    with pytest.raises(spi.InputError, match=r"several arrays.*rho, psi"):
        parse_matrix(data)
    with pytest.raises(spi.InputError, match=r"no array named 'sigma'.*rho, psi"):
        parse_matrix(data, variable="sigma")


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_stack_counts_first_in_numpy_and_last_in_matlab(count):
    stack = np.array([STATE * (n + 1) for n in range(count)])
    last = np.moveaxis(stack, 0, 2)
    for data in (
        saved(np.savez, s=stack),
        hdf5({"s": stack}),
        saved(scipy.io.savemat, {"s": last}),
        mat73(s=last),
    ):
        assert list(MatrixFile(data).choices) == [f"s[{n}]" for n in range(count)]
        np.testing.assert_array_equal(parse_matrix(data, variable="s[1]"), 2 * STATE)
        with pytest.raises(spi.InputError, match="past the end"):
            parse_matrix(data, variable=f"s[{count}]")


def test_the_imaginary_part_may_be_another_file_or_array(tmp_path):
    real, imaginary, both = tmp_path / "a.csv", tmp_path / "b.npy", tmp_path / "c.npz"
    real.write_text(text(REAL))
    np.save(imaginary, IMAGINARY)
    np.savez(both, a=REAL, b=IMAGINARY, c=STATE, d=np.eye(2))
    np.testing.assert_array_equal(spi.read_matrix(real, imaginary=imaginary), STATE)
    np.testing.assert_array_equal(spi.read_matrix(both, variable="a", imaginary_variable="b"), STATE)
    with pytest.raises(spi.InputError, match="complex already"):
        spi.read_matrix(both, variable="c", imaginary_variable="b")
    with pytest.raises(spi.InputError, match="shape"):
        spi.read_matrix(both, variable="a", imaginary_variable="d")


@pytest.mark.parametrize("layout", ["qutip 4", "qutip 5", "npz", "json parts"])
def test_stated_dimensions_are_passed_on(layout):
    assert MatrixFile(MATRICES[layout]).read().dims == (2, 2)


def test_stated_dimensions_that_do_not_fit_are_not():
    assert MatrixFile(json.dumps({"dims": [2, 3], "rho": REAL}).encode()).read().dims is None


def test_what_was_skipped_is_said():
    assert MatrixFile(MATRICES["title and notes"]).read().notes == (
        "Skipped as title, labels or notes: lines 1, 2, 9.",
    )


def test_a_table_of_pauli_weights_is_an_operator():
    y_then_z = np.kron([[0, -1j], [1j, 0]], np.diag([1, -1]))
    rows = [("pauli", "weight"), ("II", 2), ("YZ", -0.5)]
    for data in text(rows).encode(), workbook(Sheet=rows):
        np.testing.assert_array_equal(parse_matrix(data), 2 * np.eye(4) - y_then_z / 2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        (" \n# nothing\n", "no data"),
        ("just words\n", "No numbers"),
        ("7", "less than two"),
        ("1,0,0\n0,1\n0,0,1\n", "Line 2 .* 2 entries"),
        ("1,0,0,0\n0,1,0,0\n0,0,1,0\n0,0,0\n", "Line 4 .* 3 entries"),
        ("1,0,0\n0,,0\n0,0,1\n", "missing in line 2, column 2"),
        ("1,0,0\n0,l,0\n0,0,1\n", "'l' in line 2, column 2 is not a number"),
        ("0.5o\n0.5\n0.5\n0.5\n0.5\n", "'0.5o' in line 1"),
        ("0.5\nx\n0.5\n0.5\n0.5\n0.5\n", "'x' in line 2"),
        ("1,0,0\n0,nan,0\n0,0,1\n", "line 2, column 2 is NaN"),
        ("1,0,0\n0,02-Jan,0\n0,0,1\n", "date"),
        ("1,0,0\n0,1,(0.5)\n0,(0.5),1\n", "may be negative"),
        (",H,V,D\nH,1,0,0\nD,0,0,1\nV,0,1,0\n", "order of the row labels"),
        ("1,0,0\n0,1,0\n", "2×3"),
        ("0,5\n0,5\n0,5\n0,5\n", "decimal commas"),
        ("1,234;0\n0;2,345\n", "thousands"),
        ("0,5;0\n0;0.5\n", "mixes decimal points"),
        ("[[1, 0], [0, 1]", "not closed"),
        ("[[1, 0], [0]]", "row 2 has 1"),
        ("[1 0 0; 0 1; 0 0 1]", "row 2 has 2"),
        ("[[1, 0], [0, 1]] + noise", "follows the matrix"),
        ("[[1, 0], [0, print(1)]]", "not a number"),
        (str(np.eye(64)), "leaves entries out"),
        ('{"rho": [[1, 0], [0]]}', "from 1 to 2 entries"),
        ('{"rho": [[1, 0], [0, null]]}', "missing"),
        ('{"rho": [1, 0], "rho": [0, 1]}', "twice"),
        ('{"rho": [1, 0', "line 1, column"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n0\n0\n", "promises 4 entries"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1\n", "outside"),
        (saved(np.save, np.diag([1, np.inf])), "NaN or infinity in row 2"),
        (MATRICES["npy"][:-9], "cut short"),
        (MATRICES["mat"][:-9], "cut short"),
        (workbook(Sheet=[[1, 0, 0], [0, "=1+1", 0], [0, 0, 1]]), "missing in line 2"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\x03", "neither text nor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",  # the bytes of a workbook hold the time
)
def test_bad_input_names_its_cause(data, message):
    with pytest.raises(spi.InputError, match=message):
        parse_matrix(data.encode() if isinstance(data, str) else data)


def test_paths(tmp_path):
    (tmp_path / "misnamed.npy").write_text(CSV)
    np.testing.assert_array_equal(spi.read_matrix(str(tmp_path / "misnamed.npy")), STATE)
    for path in tmp_path / "absent", tmp_path, 3:
        with pytest.raises(spi.InputError, match="path"):
            spi.read_matrix(path)


@pytest.mark.parametrize("cell", ["", "n/a", "inf", "#DIV/0!"])
def test_a_damaged_first_weight_is_not_taken_for_the_header(cell):
    with pytest.raises(spi.InputError, match="line 2"):
        parse_matrix(f"observable,weight\nXX,{cell}\nZI,-1.25\nYZ,2\n".encode())
