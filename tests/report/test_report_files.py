"""What the report and the GeoJSON hold, without a browser."""

import json
import subprocess
import sys

import numpy as np
import pytest
import report_samples as samples

from mmfa_spark.report import events_geojson, report_html
from mmfa_spark.report.atlas import Atlas
from mmfa_spark.report.frames import event_frames, fit


def test_geojson_has_a_point_at_each_events_busiest_area():
    collection = json.loads(json.dumps(events_geojson(samples.small()["document"])))
    assert collection["type"] == "FeatureCollection"
    quake, floods, *_, food = features = collection["features"]
    assert [feature["id"] for feature in features] == [1, 2, 3, 4, 5, 6]
    assert quake["geometry"] == {
        "type": "Point",
        "coordinates": pytest.approx([-9.14, 38.72], abs=0.03),
    }
    expected = {
        "hashtags": f"lisbonquake {samples.ARABIC} sismo",
        "tweets": 600,
        "start": "2024-06-03T05:00:00Z",
        "place": "Lisbon",
        "scope": "local",
    }
    assert expected.items() <= quake["properties"].items()
    # One of the two cities, and not their mean, which is in the Pacific.
    assert round(floods["geometry"]["coordinates"][0]) in (-95, 107)
    assert food["geometry"] is None
    assert food["properties"].keys() == quake["properties"].keys()


def test_no_single_tweets_position_is_in_the_page_or_the_geojson():
    apart = samples.near((12.31, 45.67), (-41.23, 172.88), (61.37, -149.11), accounts=3, spread=0)
    result = samples.result([samples.event(1, ["few"], location=apart)])
    page = report_html(**result)
    content = page.split('type="application/json">')[1].split("</script>")[0]
    assert json.loads(content)["events"][0]["location"]["accounts"] == 3
    for degrees in (apart["lat"], apart["lon"], apart["mean_lat"], *samples.POINT_BOUNDS):
        assert str(degrees) not in content
    assert "geotags" not in content
    assert events_geojson(result["document"])["features"][0]["geometry"] is None


def test_the_report_does_not_import_pyspark():
    check = "import sys, mmfa_spark.report; sys.exit('pyspark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


@pytest.mark.parametrize(
    ("points", "widest"),
    [
        ([(38.7, -9.1)], 1.5),
        ([(-16.8, 179.9), (-16.8, -179.9)], 1.5),
        ([(35.7, 139.7), (21.3, -157.9)], 80),
        ([(89.9, 0.0)], 5),
        ([(-89.9, 10.0), (89.9, -170.0)], 360),
        ([(-77.8, 166.7), (51.5, 0.0), (61.2, -149.9), (0.0, 80.0), (0.0, -70.0)], 360),
    ],
)
def test_a_frame_fits_its_places_anywhere_on_earth(points, widest):
    frame = fit(np.array([[lat, lon, 0.05, 3] for lat, lon in points]))
    assert frame.width <= widest
    for lat, lon in points:
        assert frame.south < lat < frame.north
        assert (lon - frame.west) % 360 < frame.width
    assert Atlas().view(frame)["backdrop"] == 0


def test_a_local_event_opens_on_its_city_despite_distant_tweets():
    location = samples.near(*[samples.LISBON] * 9, samples.JAKARTA)
    (first, close), (second, whole) = event_frames(location)
    assert (first, second) == ("Busiest area", "All places")
    assert close.width < 2
    assert whole.west < -9.14 < 106.82 < whole.east


def is_land(backdrop, lat, lon):
    """By the even-odd rule, as the page fills the rings."""
    x, y = (np.array([lon, lat]) - backdrop["origin"]) / backdrop["step"]
    crossings = 0
    for moves in backdrop["layers"]["land"]:
        ring = np.reshape(moves, (-1, 2)).cumsum(axis=0)
        for (x0, y0), (x1, y1) in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            crossings += (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
    return crossings % 2 == 1


@pytest.mark.parametrize(
    ("land", "water", "town"),
    [
        ((38.8, -9.25), (38.6, -9.5), "Lisbon"),
        ((42.4, -83.1), (42.45, -82.7), "Detroit"),
        ((-16.82, 180.05), (-16.5, 180.3), None),
        ((48.85, 2.35), None, "Paris"),
    ],
    ids=["coast", "lake", "antimeridian", "inland"],
)
def test_a_backdrop_has_land_water_and_towns_where_they_are(land, water, town):
    atlas = Atlas()
    atlas.view(fit(np.array([[*land, 0.05, 3]])))
    (backdrop,) = atlas.backdrops
    assert is_land(backdrop, *land)
    assert not (water and is_land(backdrop, *water))
    assert town is None or backdrop["towns"][0][0] == town


def test_events_in_one_city_share_a_backdrop():
    atlas = Atlas()
    centres = (samples.LISBON, (38.75, -9.1), samples.JAKARTA)
    views = [atlas.view(fit(np.array([[*centre, 0.05, 3]]))) for centre in centres]
    assert [view["backdrop"] for view in views] == [0, 0, 1]
