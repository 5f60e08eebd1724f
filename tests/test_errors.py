import pytest

from edge.core.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "cannot open 'rtsp://admin:hunter2@cam.example/1'",
        "rtsp://admin:hun@ter2/#hunter2@cam.example",
        "http://cam.example/video?user=admin&Password=hunter2&size=1",
    ],
)
def test_an_error_keeps_the_host_and_loses_the_password(text):
    assert "cam.example" in str(InputError(text))
    assert "hunter2" not in str(InputError(text))
