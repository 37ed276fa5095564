"""The peers that ptd's speed is measured against. bench/speed runs this, and reads the JSON that it prints."""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import tensorly as tl
from numpy.typing import NDArray
from tensorly.decomposition import parafac
from threadpoolctl import threadpool_info, threadpool_limits

Array = NDArray[np.float64]
SWEEPS = 3
WIDTH = 128


def unit(z: Array) -> Array:
    return z / float(np.linalg.norm(z))


def fit(y: Array, mask: Array, start: list[Array]) -> list[Array]:
    """Sweep from start. y is zero where mask is, and both are (I·J)×K matrices."""
    u, v, w = start
    for _ in range(SWEEPS):
        # One product with w serves the first two modes, so a sweep reads y and mask twice.
        k = (y @ w).reshape(u.size, v.size)
        g = (mask @ (w * w)).reshape(u.size, v.size)
        u = unit((k @ v) / (g @ (v * v)))
        v = unit((u @ k) / ((u * u) @ g))
        uv = np.outer(u, v).ravel()
        w = unit((uv @ y) / ((uv * uv) @ mask))
    return [u, v, w]


def fit_jointly(y: Array, mask: Array, start: list[Array], sweeps: int) -> list[Array]:
    """Sweep as fit does, at any rank: each slice's components are solved together."""
    u, v, w = start
    rank = u.shape[1]
    rows, columns = np.triu_indices(rank)

    def pairs(factor: Array) -> Array:
        return factor[:, rows] * factor[:, columns]

    def solve(k: Array, g: Array) -> Array:
        gram = np.empty((len(g), rank, rank))
        gram[:, rows, columns] = g
        gram[:, columns, rows] = g
        return np.linalg.solve(gram, k[:, :, None])[:, :, 0].astype(np.float64, copy=False)

    for _ in range(sweeps):
        k = (y @ w).reshape(len(u), len(v), -1)
        g = (mask @ pairs(w)).reshape(len(u), len(v), -1)
        u = solve(np.einsum("ijr,jr->ir", k, v), np.einsum("ijr,jr->ir", g, pairs(v)))
        v = solve(np.einsum("ijr,ir->jr", k, u), np.einsum("ijr,ir->jr", g, pairs(u)))
        uv = (u[:, None] * v).reshape(-1, rank)
        w = solve(y.T @ uv, mask.T @ pairs(uv))
    return [u, v, w]


def timed(work: Callable[[], object], seconds: float = 2) -> dict[str, float]:
    """Repeat work for about so long, and return the mean CPU and wall time of a call."""
    cpu, wall, calls = time.process_time(), time.perf_counter(), 0
    while calls == 0 or time.perf_counter() - wall < seconds:
        work()
        calls += 1
    return {"cpu": (time.process_time() - cpu) / calls, "wall": (time.perf_counter() - wall) / calls}


def training(data: Array, held_out: Path) -> tuple[Array, Array]:
    """Return the data with zeros in a fold's held-out cells, and the mask."""
    mask = 1.0 - np.load(held_out)
    return data * mask, mask


def grid(data: Array, args: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Time masked fits from ptd's start, each of a given number of sweeps."""
    y, mask = training(data, args.held_out)
    model = np.load(args.start)
    factors = [model["factor_1"] * model["weights"], model["factor_2"], model["factor_3"]]
    matrix, flat_mask = y.reshape(-1, y.shape[2]), mask.reshape(-1, y.shape[2])

    def loop() -> None:
        for sweeps in args.sweeps:
            fit_jointly(matrix, flat_mask, factors, sweeps)

    def library() -> None:
        for sweeps in args.sweeps:
            start = tl.cp_tensor.CPTensor((None, [factor.copy() for factor in factors]))
            parafac(y, len(model["weights"]), n_iter_max=sweeps, init=start, mask=mask, tol=0)

    return {"numpy": timed(loop), "tensorly": timed(library)}


def warm(data: Array, args: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Time three sweeps of one masked fit from ptd's start, and the dense products alone."""
    y, mask = training(data, args.held_out)
    model = np.load(args.start)
    factors = [model[f"factor_{m + 1}"] for m in range(3)]
    matrix, flat_mask = y.reshape(-1, y.shape[2]), mask.reshape(-1, y.shape[2])
    lanes = WIDTH * len(model["weights"])
    right, left = np.ones((matrix.shape[1], lanes)), np.ones((matrix.shape[0], lanes))

    def products() -> None:
        for _ in range(SWEEPS):
            np.matmul(matrix, right)
            np.matmul(left.T, matrix)

    def library() -> None:
        start = tl.cp_tensor.CPTensor((None, [factors[0] * model["weights"], factors[1].copy(), factors[2].copy()]))
        parafac(y, len(model["weights"]), n_iter_max=SWEEPS, init=start, mask=mask, tol=0)

    return {
        "numpy": timed(lambda: fit(matrix, flat_mask, [u[:, 0].copy() for u in factors])),
        "tensorly": timed(library),
        "limit": {clock: seconds / WIDTH for clock, seconds in timed(products).items()},
    }


def cold(data: Array, args: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Time one masked fit of rank 1 with TensorLy's own defaults."""
    y, mask = training(data, args.held_out)
    return {"tensorly": timed(lambda: parafac(y, 1, mask=mask))}


def same_loss(data: Array, args: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Time the fewest of TensorLy's sweeps, from its own start, that come within 0.1% of ptd's loss."""
    seen = ~np.isnan(data)
    y, mask = np.where(seen, data, 0), None if seen.all() else seen.astype(np.float64)
    rank, losses = len(np.load(args.start)["weights"]), []

    def loss(cp: object) -> float:
        return float(np.sum((y - tl.cp_to_tensor(cp))[seen] ** 2))

    model = np.load(args.start)
    goal = 1.001 * loss((model["weights"], [model[f"factor_{m + 1}"] for m in range(y.ndim)]))

    def reached(cp: object, _: float) -> bool:
        losses.append(loss(cp))
        return losses[-1] <= goal

    parafac(y, rank, n_iter_max=300, mask=mask, tol=1e-300, random_state=1, callback=reached)
    sweeps = len(losses) - 1
    seconds = timed(lambda: parafac(y, rank, n_iter_max=sweeps, mask=mask, tol=0, random_state=1))
    return {"tensorly": {**seconds, "sweeps": sweeps, "loss": losses[-1] / goal * 1.001}}


def main() -> None:
    tasks = {"grid": grid, "warm": warm, "cold": cold, "same-loss": same_loss}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("tensor", type=Path)
    parser.add_argument("--held-out", type=Path, help="a .npy that is 1 in the cells to leave out")
    parser.add_argument("--start", type=Path, help="the model.npz of ptd's unpenalized fit")
    parser.add_argument("--sweeps", type=int, nargs="+", help="those of each fit of the task grid")
    args = parser.parse_args()
    with threadpool_limits(limits=1):
        times = tasks[args.task](np.load(args.tensor), args)
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    versions = f"NumPy {np.__version__}, TensorLy {tl.__version__} and {blas['internal_api']} {blas['version']}"
    print(json.dumps({"times": times, "libraries": f"{versions} with its {blas.get('architecture')} kernel"}))


if __name__ == "__main__":
    main()
