"""Sharing work among threads."""

import threading

import pytest

from rapidpod.compute import jit


@pytest.fixture(params=[1, 2, 5])
def threads(request, monkeypatch):
    monkeypatch.setattr(jit, "thread_count", lambda: request.param)
    return request.param


@pytest.mark.parametrize("count", [0, 1, 2, 40])
def test_each_item_is_done_once_and_in_order_even_when_nested(threads, count):
    done = []

    def row(first):
        done.append(first)
        return jit.in_threads(lambda second: (first, second), iter(range(3)))

    assert jit.in_threads(row, iter(range(count))) == [[(i, j) for j in range(3)] for i in range(count)]
    assert sorted(done) == list(range(count))


def test_the_caller_does_the_work_if_no_other_thread_is_free(threads):
    release = threading.Event()
    busy = jit.meanwhile(release.wait, [60] * threads)
    workers = jit.in_threads(lambda _: threading.current_thread(), range(9))
    release.set()
    assert set(workers) == {threading.current_thread()}
    assert all(busy)


def test_an_error_drops_the_items_that_have_not_begun(threads):
    release, begun = threading.Event(), []
    busy = jit.meanwhile(release.wait, [60] * threads)
    with pytest.raises(ZeroDivisionError):
        jit.in_threads(lambda item: begun.append(item) or 1 / item, [1, 0, 2, 3])
    release.set()
    assert all(busy)
    assert list(jit.meanwhile(abs, [-1])) == [1]  # the pool has passed the dropped items
    assert begun == [1, 0]
