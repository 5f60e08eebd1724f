import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from edge.core.errors import InputError
from edge.seal.keys import device_key, pin_key, pinned_key, public_key_of, trusted_keys


def test_the_key_is_made_once_and_kept_private(state):
    old_mask = os.umask(0)
    try:
        key = public_key_of(device_key(state))
    finally:
        os.umask(old_mask)
    assert public_key_of(device_key(state)) == key
    assert stat.S_IMODE((state / "device.key").stat().st_mode) == 0o600
    assert public_key_of(load_pem_private_key((state / "device.key").read_bytes(), None)) == key
    assert sorted(path.name for path in state.iterdir()) == ["device.key", "device.pub"]


def test_racing_makers_agree(state):
    with ThreadPoolExecutor(8) as pool:
        keys = {public_key_of(key) for key in pool.map(device_key, [state] * 8)}
    assert len(keys) == 1
    assert set(trusted_keys(state / "elsewhere", [state / "device.pub"])) == keys


def test_a_damaged_key_is_named_and_not_replaced(state):
    device_key(state)
    (state / "device.key").write_text("garbage")
    with pytest.raises(InputError, match=r"device\.key"):
        device_key(state)
    assert (state / "device.key").read_text() == "garbage"


def test_a_stale_public_half_is_mended(state):
    device_key(state)
    (state / "device.key").unlink()
    key = public_key_of(device_key(state))
    assert list(trusted_keys(state / "elsewhere", [state / "device.pub"])) == [key]


def test_trust_is_the_device_the_pins_and_the_named_files(state, tmp_path):
    assert trusted_keys(state) == {}
    assert not state.exists()
    own, named, pinned = (
        public_key_of(device_key(state)),
        public_key_of(device_key(tmp_path / "other")),
        bytes(range(32)),
    )
    assert pinned_key(state, "porch") is None
    pin_key(state, "porch", pinned)
    (state / "pinned/damaged.pub").write_text("garbage")
    assert pinned_key(state, "porch") == pinned
    assert set(trusted_keys(state, [tmp_path / "other/device.pub"])) == {own, named, pinned}


def test_a_private_key_is_no_public_key(state):
    device_key(state)
    with pytest.raises(InputError, match="not an Ed25519 public key"):
        trusted_keys(state, [state / "device.key"])
