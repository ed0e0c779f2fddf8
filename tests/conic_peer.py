"""A relaxation handed to a general conic solver, as a second opinion and as a yardstick."""

import numpy as np
from scipy import sparse


def _packing(size, columns_first):
    """From Re X + Im X to the scaled triangle of the real matrix [[Re X, −Im X], [Im X, Re X]]."""
    row, column = np.triu_indices(2 * size) if columns_first else np.tril_indices(2 * size)
    i, j, same = row % size, column % size, (row < size) == (column < size)
    weight = np.where(row == column, 0.5, 0.5**0.5) * np.where(same | (row >= size), 1, -1)
    places = (np.tile(np.arange(len(row)), 2), np.concatenate([i * size + j, j * size + i]))
    entries = np.concatenate([weight, np.where(same, weight, -weight)])
    return sparse.csr_array((entries, places), shape=(len(row), size * size))


def _program(relaxation, columns_first):
    n = relaxation.size
    cones = [(n, sparse.eye_array(n * n)), *((each.size, m) for each in relaxation.cones for m in each.maps)]
    rows = [sparse.csr_array(np.eye(n).reshape(1, -1)), *(-_packing(m, columns_first) @ a for m, a in cones)]
    matrix = sparse.csc_matrix(sparse.vstack(rows))
    return matrix, np.eye(1, matrix.shape[0])[0], [2 * size for size, _ in cones]


def clarabel_optimum(relaxation, lifted):
    import clarabel

    matrix, right, sizes = _program(relaxation, columns_first=False)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    cones = [clarabel.ZeroConeT(1), *map(clarabel.PSDTriangleConeT, sizes)]
    quadratic = sparse.csc_matrix((len(lifted), len(lifted)))
    return -clarabel.DefaultSolver(quadratic, -lifted, matrix, right, cones, settings).solve().obj_val


def scs_optimum(relaxation, lifted):
    import scs

    matrix, right, sizes = _program(relaxation, columns_first=True)
    data, cones = {"A": matrix, "b": right, "c": -lifted}, {"z": 1, "s": sizes}
    return -scs.SCS(data, cones, eps_abs=1e-8, eps_rel=1e-8, verbose=False).solve()["info"]["pobj"]
