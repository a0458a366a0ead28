import datetime
import math
import zoneinfo

import numpy as np
import pytest

from rapidpod.ingest.service_day import ServiceDays, read_stamp, read_stamps


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-05T13:00:00Z", "2025-03-05 13:00:00+00:00", "2025-03-05 13:00:00 UTC", "2025-03-05 13:00:00+00"),
        *("2025-03-05T08:00:00.000-05:00", "2025-03-05 18:30:00 +0530", "2025/03/05 8:00 AM -05:00", "13:00:00Z"),
        *("2025-03-05T14:00:00+01:00[Europe/Berlin]", "20250305T130000Z", "1741179600", "1741179600000"),
        *("1741179600.0", "1741179600000000000", "2025-03-05 08:00", "5 Mar 2025 8:00 AM", "20250305080000"),
        "45721.333333",
    ],
)
def test_every_spelling_gives_the_timetables_clock(text):
    moment = np.array([read_stamp(text, "2025-03-05").moment], dtype=float)
    assert ServiceDays("America/New_York").clocks(moment, np.array([np.nan]))[0] == 8 * 3600


@pytest.mark.parametrize(
    "text", ["", "0", "08:00:00", "28800", "0.33333", "20250305", "2025-03-05", "9" * 19, "0001-01-01T00:00:00"]
)
def test_a_clock_or_a_date_alone_is_no_timestamp(text):
    assert math.isnan(read_stamp(text, "2025-03-05").moment)


@pytest.mark.parametrize("name", ["America/New_York", "Europe/Berlin", "Australia/Lord_Howe", "Pacific/Kiritimati"])
def test_every_day_of_a_year_counts_from_noon_less_twelve_hours(name):
    zone, random = zoneinfo.ZoneInfo(name), np.random.default_rng(0)
    days = np.repeat(np.arange(20089.0, 20454), 4)
    noon = datetime.datetime(1970, 1, 1, 12, tzinfo=zone)
    clock = np.tile([0, 3600, 43_200, 90_000], 365) + random.integers(0, 3600, len(days))
    moments = np.array([(noon + datetime.timedelta(day)).timestamp() - 43_200 for day in days]) + clock
    service = ServiceDays(name)
    np.testing.assert_array_equal(service.clocks(moments, days)[0], clock)
    assert (np.array(service.clocks(moments, days * np.nan)) == clock).any(axis=0).all()
    np.testing.assert_array_equal(service.day(moments + random.integers(-9000, 9000, len(days)), clock), days)


@pytest.mark.parametrize(
    ("text", "hours"), [("2025-03-09 01:00", 2), ("2025-03-09 03:00", 3), ("2025-11-02 01:30", 1.5)]
)
def test_a_time_with_no_zone_is_on_the_wall_clock(text, hours):
    clocks = ServiceDays("America/New_York").clocks(np.array([read_stamp(text).moment]), np.array([np.nan]))
    assert clocks[0] == hours * 3600


@pytest.mark.parametrize(
    ("other", "day"), [("13/04/2025", "2025-04-03"), ("03/13/2025", "2025-03-04"), ("04/04/2025", "")]
)
def test_a_column_tells_whether_the_day_or_the_month_comes_first(other, day):
    assert read_stamps(["03/04/2025 08:00 UTC", f"{other} 08:00 UTC"])[0].day == day
