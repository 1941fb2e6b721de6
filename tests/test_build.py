"""What the compiled core makes of this machine."""

import platform
import sys
from pathlib import Path

import pytest

from kinsplit import _core


@pytest.mark.skipif(sys.platform != "linux", reason="asks Linux what the processor has")
def test_the_hot_loops_use_the_widest_vectors_that_the_processor_has():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    if platform.machine() != "x86_64" or not {"avx2", "bmi2"} <= flags:
        expected = "baseline"
    elif {"avx512f", "avx512vl", "avx512bw", "avx512dq"} <= flags:
        expected = "AVX-512"
    else:
        expected = "AVX2"
    assert _core.instruction_set == expected
