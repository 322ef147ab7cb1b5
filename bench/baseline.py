"""The speed baseline: the mean-field dynamics in batched NumPy, on one thread.

It takes no shortcut: all 90 patterns, 20 sweeps. Run it alone, or through compare.py.
"""

import os
import time

# OpenBLAS reads these when NumPy loads. A pinned kernel would make the baseline unfairly slow.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float32]

SITES, PATTERNS, MODULES = 500, 90, 3
INVERSE_TEMPERATURE, COUPLING, CUE_STRENGTH = 20.0, 4.0, 0.05
SWEEPS, DAMPING, START = 20, 0.4, 0.42
ROWS, BATCH = 8192, 128
T_ENC, FLIP = 1.1, 0.2


def settle(patterns: Matrix, cues: Matrix) -> list[Matrix]:
    """Each module's overlaps after the last sweep, one row for each cue."""
    measure = patterns.T / np.float32(SITES)
    external = np.float32(INVERSE_TEMPERATURE * CUE_STRENGTH) * cues
    first = cues @ measure
    leading = np.partition(first, -MODULES)[:, -MODULES:].mean(axis=1, keepdims=True)
    overlaps = [first * START / leading for _ in range(MODULES)]
    for _ in range(SWEEPS):
        for own in overlaps:
            rivals = sum(np.square(other * other) for other in overlaps if other is not own)
            weights = INVERSE_TEMPERATURE * own * own * own * (2 - 4 * COUPLING * rivals)
            spins = np.tanh(weights @ patterns + external)
            own += DAMPING * (spins @ measure - own)
    return overlaps


def main() -> None:
    rng = np.random.default_rng(1)
    patterns = np.sign(rng.standard_normal((PATTERNS, SITES), dtype=np.float32))
    sent = np.array([rng.choice(PATTERNS, MODULES, replace=False) for _ in range(ROWS)])
    mixtures = np.sign(patterns[sent].sum(axis=1) + rng.uniform(-T_ENC, T_ENC, (ROWS, SITES)))
    cues = np.where(rng.random((ROWS, SITES)) < FLIP, -mixtures, mixtures).astype(np.float32)

    began = time.perf_counter()
    settled = [settle(patterns, cues[start : start + BATCH]) for start in range(0, ROWS, BATCH)]
    seconds = time.perf_counter() - began

    found = np.abs(np.concatenate(settled, axis=1)).argmax(axis=2).T
    wrong = (np.sort(found) != np.sort(sent)).any(axis=1).mean()
    print(f"{ROWS / seconds:.0f} rows/s at {FLIP:.0%} flips, {wrong:.2%} of rows wrong")


if __name__ == "__main__":
    main()
