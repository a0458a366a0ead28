from rapidpod.support.clock import clock, clocks


def test_many_times_are_written_as_each_would_be():
    times = [0, -1, 59, -854, 3600, -3600, 86_399, 90_061, 359_999, 360_000]
    assert clocks(times).tolist() == [clock(time) for time in times]
    assert clocks(times)[[3, 7]].tolist() == ["-00:14:14", "25:01:01"]
    assert clocks([]).tolist() == []
