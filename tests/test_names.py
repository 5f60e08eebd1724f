import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.core.names import is_safe, safe_name


@pytest.mark.parametrize(
    ("name", "safe"),
    [("door", "door"), ("Front_Door-2", "Front_Door-2"), ("Café / Tür #1", "cafe-tur-1"), ("../etc", "etc")],
)
def test_safe_names_stay_readable(name, safe):
    assert safe_name(name) == safe


def test_names_in_other_scripts_stay_apart():
    assert len({safe_name(name) for name in ("玄関 1", "裏口 1", "Двор", "Сад", "#", "+")}) == 6


@given(st.text(min_size=1, max_size=64))
def test_every_name_becomes_safe_and_then_stays(name):
    assert is_safe(safe_name(name))
    assert safe_name(safe_name(name)) == safe_name(name)
