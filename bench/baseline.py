"""The plain NumPy loop that ptd's speed is measured against.

It fits one candidate at a time: three sweeps of the masked rank-1 update's
contractions, with no proximal map, no start and no scoring. It prints its CPU
seconds per fit as JSON.
"""

import argparse
import json
import time

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_info, threadpool_limits

Array = NDArray[np.float64]
SWEEPS = 3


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tensor", help="a three-way .npy file")
    parser.add_argument("--fits", type=int, default=200)
    args = parser.parse_args()

    data = np.load(args.tensor)
    rng = np.random.default_rng(1)
    mask = (rng.random(data.shape) >= 0.1).astype(np.float64).reshape(-1, data.shape[2])
    y = data.reshape(mask.shape) * mask
    with threadpool_limits(limits=1):
        start = fit(y, mask, [unit(rng.standard_normal(size)) for size in data.shape])
        began = time.process_time()
        for _ in range(args.fits):
            fit(y, mask, start)
        seconds = (time.process_time() - began) / args.fits
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    library = f"{blas['internal_api']} {blas['version']} ({blas.get('architecture')})"
    print(json.dumps({"seconds_per_fit": seconds, "library": f"NumPy {np.__version__}, {library}"}))


if __name__ == "__main__":
    main()
