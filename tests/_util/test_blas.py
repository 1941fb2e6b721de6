"""The user's own number of BLAS threads comes back, however calls overlap."""

from contextlib import contextmanager

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from kinsplit._util import blas
from kinsplit._util.blas import blas_threads


def test_overlapping_calls_leave_the_setting_as_it_was(monkeypatch):
    """Some versions of threadpoolctl guard against this, so one that does not stands in."""
    setting = [8]

    @contextmanager
    def unguarded(count, user_api):
        before, setting[0] = setting[0], count
        yield
        setting[0] = before

    monkeypatch.setattr(blas, "threadpool_limits", unguarded)
    first, second = blas_threads(1), blas_threads(1)
    first.__enter__()
    second.__enter__()
    assert setting == [1]
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert setting == [8]


def test_the_limit_holds_until_an_error_ends_the_work():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def fail():
        with blas_threads(1):
            raise ValueError(counts())

    if not counts():
        pytest.skip("threadpoolctl cannot set this BLAS")
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        for _ in range(2):
            with pytest.raises(ValueError, match=r"^\{1\}$"):
                fail()
            assert counts() == before
