"""Files that ask for too much, or for something outside themselves, are refused."""

import io
import pickle
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import spi_core as spi
from spi_core.files.limits import LIMITS, Limits
from spi_core.files.matrices import MatrixFile, parse_matrix
from tests.spi_core.files.layouts import MATRICES, STATE, hdf5, saved


def npy_header(*shape):
    return saved(
        np.lib.format.write_array_header_1_0, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )


def declared(shape, **options):
    return hdf5({"rho": lambda file, name: file.create_dataset(name, shape, "f8", **options)})


def compressed_mat(size):
    packed = zlib.compress(struct.pack("<II", 14, size) + bytes(1000))
    return MATRICES["mat"][:128] + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy_header(8193, 8193), "dimension 8193, past the limit of 8192"),
        (npy_header(2**40), "Unpacked"),
        (npy_header(8192, 8192), "cut short"),
        (declared((10**5, 10**5)), "dimension 100000"),
        (declared((10**10,)), "Unpacked"),
        (declared((4, 4), maxshape=(None, None), chunks=(20000, 20000)), "Unpacked"),
        (compressed_mat(2**31), "Unpacked"),
        (compressed_mat(64), "wrong length"),
        (saved(scipy.io.savemat, {"rho": scipy.sparse.eye_array(9000, format="csc")}), "dimension 9000"),
        (saved(scipy.sparse.save_npz, scipy.sparse.eye_array(9000, format="csr")), "dimension 9000"),
        (b"%%MatrixMarket matrix coordinate real general\n9000 9000 1\n1 1 1\n", "dimension 9000"),
        (b"%%MatrixMarket matrix array real symmetric\n8000 8000\n1\n", "promises"),
        (b"pauli,weight\n" + b"X" * 30 + b",1\n", "30 qubits"),
        (b"[" * 70 + b"1", "nest too deeply"),
        (b'{"a":' * 10**5, "nests too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_small_file_cannot_ask_for_much_memory(data, message):
    tracemalloc.start()
    try:
        with pytest.raises(spi.InputError, match=message):
            parse_matrix(data)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("layout", ["csv", "numpy repr", "json strings", "npy", "mat", "hdf5", "mtx", "xlsx"])
@pytest.mark.parametrize("limits", [Limits(dimension=3), Limits(file_bytes=99), Limits(unpacked_bytes=99)])
def test_each_limit_holds_for_each_format(layout, limits):
    with pytest.raises(spi.InputError, match="past the limit"):
        parse_matrix(MATRICES[layout], limits=limits)


@pytest.mark.parametrize("layout", ["csv", "numpy savetxt", "matlab literal", "json strings", "mtx", "xlsx"])
@pytest.mark.parametrize("limits", [Limits(cells=10), Limits(text_bytes=50)])
def test_text_has_limits_of_its_own(layout, limits):
    with pytest.raises(spi.InputError, match="past the limit"):
        parse_matrix(MATRICES[layout], limits=limits)


def test_a_large_file_is_refused_unread(tmp_path):
    with open(tmp_path / "large.npy", "wb") as stream:
        stream.truncate(LIMITS.file_bytes + 2**20)
    with pytest.raises(spi.InputError, match="1,281 MiB, past the limit of 1,280 MiB"):
        spi.read_matrix(tmp_path / "large.npy")


def test_an_archive_is_refused_by_its_unpacked_size():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rho.npy", npy_header(4, 4) + bytes(2**22))
    with pytest.raises(spi.InputError, match="Unpacked"):
        parse_matrix(stream.getvalue(), limits=Limits(unpacked_bytes=2**20))


def test_pickles_are_refused():
    for data in pickle.dumps(STATE), saved(np.save, STATE.astype(object)):
        with pytest.raises(spi.InputError, match="pickle"):
            parse_matrix(data)
    mixed = saved(np.savez, rho=STATE, settings={"shots": 200})
    np.testing.assert_array_equal(parse_matrix(mixed), STATE)


def test_hdf5_never_leads_to_another_file(tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "other.bin"
    other.write_bytes(hdf5({"rho": np.eye(4)}))
    raw.write_bytes(np.eye(4).tobytes())
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["link"] = h5py.ExternalLink(other, "/rho")
        file["group"] = h5py.ExternalLink(other, "/")
        file["soft"] = h5py.SoftLink("/group/rho")
        file["loop"] = file["/"]
        file.create_dataset("stored", (4, 4), "f8", external=[(str(raw), 0, 128)])
        layout = h5py.VirtualLayout((4, 4), "f8")
        layout[:] = h5py.VirtualSource(other, "rho", (4, 4))
        file.create_virtual_dataset("virtual", layout)
    assert MatrixFile((tmp_path / "links.h5").read_bytes()).choices == {}
    for variable in "link", "group/rho", "soft", "stored", "virtual":
        with pytest.raises(spi.InputError, match=r"outside this file|no array named"):
            spi.read_matrix(tmp_path / "links.h5", variable=variable)
