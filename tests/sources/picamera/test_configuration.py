"""What is asked of the sensor, as libcamera gets it from the real picamera2."""

import pytest

from edge.config.source import SourceSettings
from edge.sources.opening.picamera.configuration import widest_mode
from tests.support.exposure import TUNINGS
from tests.support.picamera import SENSORS

HD = {"width": 1280, "height": 720, "fps": 15}


@pytest.mark.parametrize(
    ("sensor", "full_size", "cropped_share"),
    [("ov5647", (1296, 972), 0.74), ("imx219", (1640, 1232), 0.59), ("imx708", (2304, 1296), 0.67)],
)
def test_the_view_is_the_whole_width_or_as_it_was(pi, film, sensor, full_size, cropped_share):
    camera, whole_px = pi.boot(4).attach(sensor).camera, max(mode.size[0] for mode in SENSORS[sensor])
    film(**HD).attempt()
    assert (camera.mode.size, camera.mode.bits, camera.mode.crop[2]) == (full_size, 10, whole_px)
    assert pi.allocated_bytes < 11 << 20  # listing the modes took none
    film(**HD, view="cropped").attempt()
    assert camera.mode.crop[2] / whole_px == pytest.approx(cropped_share, abs=0.005)


@pytest.mark.parametrize(
    ("sensor", "asked", "size", "bits"),
    [
        ("ov5647", (640, 480, 15), (640, 480), 10),
        ("ov5647", (1920, 1080, 15), (2592, 1944), 10),
        ("ov5647", (1920, 1080, 30), (1296, 972), 10),  # enlarged, rather than slow or cropped
        ("imx219", (640, 480, 15), (1640, 1232), 10),
        ("imx219", (1920, 1080, 15), (3280, 2464), 10),
        ("imx219", (1280, 720, 60), (1640, 1232), 8),
        ("imx708", (1280, 720, 60), (2304, 1296), 10),  # slow, rather than cropped
        ("imx708", (1920, 1080, 15), (2304, 1296), 10),
        ("imx477", (1280, 720, 15), (2028, 1520), 12),  # the flatter mode would lose its sides
    ],
)
def test_the_smallest_mode_that_will_do(sensor, asked, size, bits):
    modes = [
        {"size": m.size, "bit_depth": m.bits, "fps": m.fps, "crop_limits": m.crop} for m in SENSORS[sensor]
    ]
    mode = widest_mode(modes, SourceSettings(**dict(zip(("width", "height", "fps"), asked, strict=True))))
    assert (mode["size"], mode["bit_depth"]) == (size, bits)


@pytest.mark.parametrize(
    ("settings", "durations_us"),
    [
        ({"fps": 15}, (66_666, 125_000)),
        ({"fps": 15, "night_fps": 15}, (66_666, 66_666)),
        ({"fps": 2}, (500_000, 500_000)),
    ],
)
def test_frames_may_last_longer_in_the_dark(pi, film, settings, durations_us):
    camera = pi.boot(4).attach().camera
    film(**settings).attempt()
    assert camera.asked["FrameDurationLimits"] == durations_us


@pytest.mark.parametrize("sensor", TUNINGS)
def test_the_exposure_is_right_at_noon_and_at_night_and_the_next_noon(pi, film, sensor):
    exposure = pi.boot(4).attach(sensor).exposure
    filming = film(fps=15).start()
    darkest_lux = 12 if sensor == "imx708" else 18  # too dark for the normal mode
    for exposure.lux in (100_000, 400, darkest_lux, 400, darkest_lux, 100_000):
        filming.show([None] * 110)
        assert exposure.brightness == pytest.approx(1, abs=0.05), exposure.lux


def test_with_a_steady_rate_the_exposure_mode_is_left_alone(pi, film):
    pi.boot(4).attach().exposure.lux = 1
    film(fps=15, night_fps=15).start().show([None] * 40)
    assert "AeExposureMode" not in pi.camera.asked


@pytest.mark.parametrize(("sensor", "position"), [("imx708", 0.5), ("imx219", None)])
def test_the_focus_is_set_where_the_lens_has_a_motor(pi, film, sensor, position):
    camera = pi.boot(4).attach(sensor).camera
    film(lens_dioptres=0.5).attempt()
    assert camera.asked.get("LensPosition") == position
