from pathlib import Path

import msgspec

from edge.config.settings import Settings


def load_settings(path: Path | None) -> Settings:
    return msgspec.yaml.decode(path.read_bytes(), type=Settings) if path else Settings()
