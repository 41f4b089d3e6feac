"""A chain's components and spectral gap.

The gap 1 − λ₂ is the least value of Σ flow·(u(x) − u(y))² over functions u of variance 1 under the target.
It is minimised directly, by preconditioned conjugate gradients (Knyazev's LOBPCG), so a gap of 10⁻¹² keeps
its digits. Every u gives an upper bound: stopping early can only understate the relaxation time.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from blocksynth.sampler.kernels.jit import leaf
from blocksynth.sampler.kernels.streams import branch_seeds
from blocksynth.sampler.study.cholesky import factorise, solve
from blocksynth.sampler.study.matrix import Matrix

_MOST_ITERATIONS, _TOLERANCE = 300, 1e-8


class Spectrum(NamedTuple):
    components: int
    gap: float  # 0 if disconnected, and 1 for a lone state
    precise: bool


def find_spectrum(matrix: Matrix) -> Spectrum:
    # Flows are symmetric, so the strong components, which are the quickest to find, are the components.
    components = int(connected_components(matrix.flows, connection="strong", return_labels=False))
    if components > 1 or len(matrix.target) == 1:
        return Spectrum(components, float(components == 1), True)
    # Likely states are eliminated last, so that their rounding errors are never divided by a tiny flow.
    order = np.argsort(matrix.target, kind="stable")
    rank, flows = np.argsort(order).astype(np.int32), matrix.flows.tocoo()
    lower, upper = rank[flows.row], rank[flows.col]
    kept = lower < upper
    edges = sparse.coo_array((flows.data[kept], (lower[kept], upper[kept])), flows.shape)
    return Spectrum(1, *_minimise(matrix.target[order], edges))


@leaf
def _add_outflow(
    lower: np.ndarray, upper: np.ndarray, flows: np.ndarray, u: np.ndarray, out: np.ndarray
) -> None:
    """Add the Laplacian of u to `out`. Taking differences first avoids cancellation."""
    for edge in range(len(flows)):
        flow = flows[edge] * (u[lower[edge]] - u[upper[edge]])
        out[lower[edge]] += flow
        out[upper[edge]] -= flow


def _laplacian(edges: sparse.coo_array, u: np.ndarray) -> np.ndarray:
    out = np.zeros(len(u))
    _add_outflow(edges.row, edges.col, edges.data, u, out)
    return out


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """Not by BLAS, whose threads would compete with the study's workers."""
    return float(np.einsum("i,i", a, b))


def _extend(basis: list[np.ndarray], u: np.ndarray, target: np.ndarray) -> None:
    """Add to the basis the part of u that is uncorrelated with it, scaled to mean 0 and variance 1."""
    u = u - _dot(target, u)
    before = _dot(target * u, u)
    for _ in range(2):
        for other in basis:
            u -= _dot(target * u, other) * other
        u -= _dot(target, u)
    variance = _dot(target * u, u)
    if variance > 1e-20 * before:
        basis.append(u / np.sqrt(variance))


def _minimise(target: np.ndarray, edges: sparse.coo_array) -> tuple[float, bool]:
    factor, basis = factorise(edges), list[np.ndarray]()
    # Noise on this scale gives every eigenfunction equal weight, even one concentrated on unlikely states.
    u = (branch_seeds(np.uint64(0), np.arange(len(target))) * 2.0**-64 - 0.5) * np.sqrt(target)
    u -= target * u.sum()
    solve(factor, u)
    _extend(basis, u, target)
    u, step = basis[0], np.zeros(len(target))
    for _ in range(_MOST_ITERATIONS):
        outflow = _laplacian(edges, u)
        gap = _dot(u, outflow)
        residual = outflow - gap * target * u
        correction = residual.copy()
        solve(factor, correction)
        if abs(_dot(residual, correction)) < _TOLERANCE * gap:
            return gap, True
        basis = [u]
        _extend(basis, correction, target)
        _extend(basis, step, target)
        outflows = [outflow, *(_laplacian(edges, other) for other in basis[1:])]
        best = np.linalg.eigh([[_dot(a, b) for b in outflows] for a in basis]).eigenvectors[:, 0]
        step = sum((part * other for part, other in zip(best[1:], basis[1:], strict=True)), 0 * u)
        u = best[0] * u + step
    return gap, False
