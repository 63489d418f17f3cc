import os
import subprocess
import sys

import llvmlite.binding
import pytest

PROGRAM = """
import numba, numpy as np
from gtfs_sync.kernels.simd import *

@numba.njit
def run(ascending, wanted, out):
    a, w = load(ascending, 0), load(wanted, 0)
    store(out, 0, pick(a, locate(a, w)))
    store(out, 16, pack(w, (a < w) & first_lanes(12), -1))
    store(out, 32, where(a <= w, greater(a, 50) * 2, lesser(head(w), spread(wanted, 3)) - a))
    store(out, 48, ranks(w, 5))
    prefetch(out, 64)
    store(out, 64, pack(a, a < w, 100))
    store(out, 80, pick(w, unpacked(locate(load(out, 64), w), a < w)))
    return total(w), count(a < w)

rng = np.random.default_rng(0)
for _ in range(200):
    a, w = rng.integers(-20, 99, (2, 16)).astype(np.float32)
    a.sort()
    out = np.zeros(96, dtype=np.float32)
    assert run(a, w, out) == (w.sum(), (a < w).sum())
    kept = list(w[:12][(a < w)[:12]])
    assert list(out[:16]) == list(a[np.searchsorted(a, w).clip(max=15)])
    assert list(out[16:32]) == kept + [-1] * (16 - len(kept))
    assert list(out[32:48]) == list(np.where(a <= w, a.clip(min=50) * 2, min(w[0], w[3]) - a))
    assert list(np.argsort(out[48:64])) == list(np.argsort(w, kind="stable"))
    assert list(out[64:80]) == list(a[a < w]) + [100] * (a >= w).sum()
    places = np.searchsorted(a[a < w], w)
    inside = places < (a < w).sum()
    assert list(out[80:][inside]) == list(w[a < w][places[inside]])
"""

PROCESSORS = {
    "this": {},
    "generic": {"NUMBA_CPU_NAME": "generic"},
    "avx2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2"},
}


@pytest.mark.parametrize("processor", PROCESSORS)
def test_lanes_do_what_numpy_does_on_any_processor(processor):
    """Each way to move values between lanes is compiled, and run."""
    if processor == "avx2" and not llvmlite.binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor has no AVX2")
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        env=os.environ | PROCESSORS[processor],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
