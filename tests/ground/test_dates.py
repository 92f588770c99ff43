"""Time systems and the frames that go by the date, against brahe."""

import brahe
import numpy as np
import pytest

from colamon_ground._files.dates import SECOND, Calendar, iso
from colamon_ground._files.oem import frames

brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())


def epoch(year, month, day, system="UTC"):
    return brahe.Epoch.from_datetime(year, month, day, 6, 0, 0.0, 0.0, getattr(brahe.TimeSystem, system))


@pytest.mark.parametrize("system", ["UTC", "GPS", "TT"])
def test_time_systems_and_every_leap_second(system):
    for year in range(1972, 2030):
        for month, day in ((1, 1), (6, 30), (7, 1), (12, 31)):
            text = f"{year}-{month:02}-{day:02}T06:00:00"
            lead = (Calendar().instant(text, system) - Calendar().instant(text, "TAI")) / SECOND
            assert lead == pytest.approx(epoch(year, month, day, system) - epoch(year, month, day, "TAI"), abs=1e-6)


def test_a_leap_second_is_counted_and_written():
    texts = ["2016-12-31T23:59:59.5Z", "2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00.5Z"]
    instants = [Calendar().instant(text) for text in texts]
    assert np.diff(instants).tolist() == [SECOND, SECOND]
    assert [iso(instant) for instant in instants] == texts


@pytest.mark.parametrize("text", ["2030-02-30", "2030-366T00:00:00", "2030-01-01T24:00:00", "13/13/2030", "1:2", ""])
def test_what_is_no_date(text):
    with pytest.raises(ValueError, match="is not a date"):
        Calendar().instant(text)


def test_the_frame_bias():
    assert frames.to_inertial("GCRF", [0])[0, :3, :3] == pytest.approx(brahe.rotation_gcrf_to_eme2000(), abs=1e-11)


@pytest.mark.parametrize("year", [1995, 2010, 2040])
def test_the_earth_stands_where_it_should(year):
    """To the nutation, 9 arcseconds, which is left out."""
    times = [Calendar().instant(f"{year}-03-04T06:00:00")]
    ours = frames.to_inertial("ITRF", times)[0, :3, :3].T @ frames.to_pole_of_date("GCRF", times)[0, :3, :3]
    assert ours == pytest.approx(brahe.rotation_gcrf_to_itrf(epoch(year, 3, 4)), abs=5e-5)
    assert frames.earth_angles("TEME", times)[0] == pytest.approx(
        epoch(year, 3, 4).gmst(brahe.AngleFormat.RADIANS), abs=2e-6
    )
