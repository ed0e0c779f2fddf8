"""Independent truth for the tests: closed forms and plain NumPy, none of it from spi_core."""

import math
from functools import reduce

import numpy as np
from scipy.stats import unitary_group


def kron(parts):
    return reduce(np.kron, parts)


def random_ket(size, rng):
    ket = rng.normal(size=size) + 1j * rng.normal(size=size)
    return ket / np.linalg.norm(ket)


def random_hermitian(size, rng):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return matrix + matrix.conj().T


def random_state(size, rank, rng):
    factor = rng.normal(size=(size, rank)) + 1j * rng.normal(size=(size, rank))
    state = factor @ factor.conj().T
    return state / np.trace(state).real


def outer(ket):
    return np.outer(ket, np.conj(ket))


def product_ket(dims, blocks, rng):
    """A random ket that is a product over the blocks, whose parties count from 1."""
    order = [party - 1 for block in blocks for party in block]
    ket = kron([random_ket(math.prod(dims[party - 1] for party in block), rng) for block in blocks])
    return ket.reshape([dims[axis] for axis in order]).transpose(np.argsort(order)).ravel()


def separable_state(dims, terms, rng):
    weights = rng.dirichlet(np.ones(terms))
    return sum(weight * outer(kron([random_ket(d, rng) for d in dims])) for weight in weights)


def locally_rotated(matrix, dims, rng):
    unitary = kron([unitary_group.rvs(d, random_state=rng) for d in dims])
    return unitary @ matrix @ unitary.conj().T


def noisy(state, visibility):
    return visibility * state + (1 - visibility) * np.eye(len(state)) / len(state)


def lowest_after_transposing(state, dims):
    left, right = dims
    return np.linalg.eigvalsh(state.reshape(left, right, left, right).swapaxes(1, 3).reshape(state.shape))[0]


def horodecki_g_max(beta):
    return (max(11 / 3, (16 - beta * (5 - beta)) / 3) if 1 <= beta <= 4 else max(beta, 5 - beta)) / 21


def dicke_g_max(qubits, excited):
    share = excited / qubits
    return math.comb(qubits, excited) * share**excited * (1 - share) ** (qubits - excited)


def see_saw(matrix, dims, rng, starts=40, sweeps=60):
    """The best value of a textbook see-saw, with an exact eigenvector for one party at a time."""
    kets = [np.array([random_ket(d, rng) for _ in range(starts)]) for d in dims]
    for _ in range(sweeps):
        for free, d in enumerate(dims):
            frame = np.ones((starts, 1, 1))
            for party, own in enumerate(kets):
                local = np.broadcast_to(np.eye(d), (starts, d, d)) if party == free else own[:, :, None]
                frame = np.einsum("sab,scd->sacbd", frame, local).reshape(
                    starts, frame.shape[1] * dims[party], -1
                )
            values, vectors = np.linalg.eigh(frame.conj().swapaxes(1, 2) @ matrix @ frame)
            kets[free] = vectors[:, :, -1]
    return values[:, -1].max()


def chain_terms(qubits, bonds, fields, ring=True):
    """The Pauli strings of a spin chain. A weight is a number, or a list with one for each site."""
    terms = {}
    for site in range(qubits):
        ends = [(bonds, {site, (site + 1) % qubits})] if ring or site + 1 < qubits else []
        for weights, sites in [*ends, (fields, {site})]:
            for letter, weight in weights.items():
                string = "".join(letter if each in sites else "I" for each in range(qubits))
                terms[string] = float(np.broadcast_to(weight, qubits)[site])
    return terms


def pauli_sum_matrix(terms):
    letters = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
    return sum(
        weight * kron([np.array(letters[each]) for each in string]) for string, weight in terms.items()
    )


def dicke_ket(qubits, excited):
    return (np.bitwise_count(np.arange(2**qubits)) == excited) / math.sqrt(math.comb(qubits, excited))
