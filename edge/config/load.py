"""Reads the settings file. The schema says what each value is, so a password of digits stays text."""

import difflib
import logging
import math
import re
import unicodedata
from pathlib import Path
from typing import Any

import msgspec
import yaml
from msgspec import inspect

from edge.config import schema
from edge.config.settings import Settings
from edge.config.syntax import Mistake, parse
from edge.config.text import read_text
from edge.core.errors import InputError

log = logging.getLogger(__name__)

_TRUTHS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0"), False
)
_NULL_TAG = "tag:yaml.org,2002:null"


def load_settings(path: Path | None) -> Settings:
    if path is None:
        return Settings()
    text, guessed_lines = read_text(path)
    reader = _Reader(path.parent, guessed_lines)
    try:
        root = parse(text)
        settings = Settings() if root is None else reader.validated(root)
    except Mistake as mistake:
        raise InputError(f"{path}, {mistake}") from None
    for line, value in reader.guesses:
        log.warning('%s, line %d: not UTF-8, so read as Windows-1252: "%s"', path, line, value)
    return settings


class _Reader:
    """Walks the nodes beside the schema, and notes the line of every value for msgspec's complaints."""

    def __init__(self, folder: Path, guessed_lines: set[int]) -> None:
        self.guesses: list[tuple[int, str]] = []
        self._folder = folder
        self._guessed_lines = guessed_lines
        self._schema = inspect.type_info(Settings)
        self._places: dict[str, tuple[int, inspect.Type]] = {}

    def validated(self, root: yaml.Node) -> Settings:
        try:
            return msgspec.convert(self._value(root, self._schema, ""), Settings)
        except msgspec.ValidationError as error:
            complaint, _, place = str(error).partition(" - at `$.")
            name = place.rstrip("`")
            line, kind = self._places[name]
            if complaint.startswith(("Expected", "Invalid enum")):
                raise Mistake(line, f"{name} must be {schema.expected(kind)}") from None
            complaint = complaint.replace("Object missing required field", "needs")
            raise Mistake(line, f"{name or 'the file'}: {complaint}") from None

    def _value(self, node: yaml.Node, declared: inspect.Type, name: str) -> Any:
        line, kind = node.start_mark.line + 1, schema.bare(declared)
        self._places[name] = line, kind
        match kind, node:
            case inspect.StructType() as group, yaml.MappingNode():
                return self._group(node, group, name)
            case inspect.StructType(), yaml.ScalarNode() if node.tag == _NULL_TAG:
                return {}  # a heading whose settings are all commented out
            case inspect.StructType(fields=fields), _:
                example = f'"{fields[0].name}: ..."'
                raise Mistake(line, f"{name or 'the file'} must be a group of settings, such as {example}")
            case _, yaml.ScalarNode() if node.tag == _NULL_TAG and schema.is_optional(declared):
                return None
            case inspect.VarTupleType(), yaml.ScalarNode() if node.tag == _NULL_TAG:
                return []
            case inspect.VarTupleType(item_type=item_type, max_length=most), yaml.SequenceNode():
                if len(node.value) <= (most or math.inf):
                    return [self._value(item, item_type, f"{name}[{i}]") for i, item in enumerate(node.value)]
            case inspect.TupleType(item_types=item_types), yaml.SequenceNode():
                if len(node.value) != len(item_types):
                    raise Mistake(line, f"{name} must be {schema.expected(kind)}; decimals take a point")
                return [self._value(item, item_types[i], f"{name}[{i}]") for i, item in enumerate(node.value)]
            case _, yaml.ScalarNode() if node.tag != _NULL_TAG:
                return self._scalar(node.value, kind, name, line)
        raise Mistake(line, f"{name} must be {schema.expected(kind)}")

    def _group(self, node: yaml.Node, group: inspect.StructType, name: str) -> dict[str, Any]:
        fields = {field.name: field.type for field in group.fields}
        prefix = f"{name}." if name else ""
        values: dict[str, Any] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            key = re.sub(r"[-\s]+", "_", key_node.value.strip().lower()) if key_node.id == "scalar" else "?"
            if key not in fields:
                raise Mistake(line, self._unknown(key, prefix, list(fields)))
            if key in values:
                raise Mistake(line, f"{prefix}{key} is set twice; remove one")
            values[key] = self._value(value_node, fields[key], prefix + key)
        return values

    def _unknown(self, key: str, prefix: str, siblings: list[str]) -> str:
        if not re.fullmatch(r"[\w.]{1,40}", key):  # "password:secret: x" must not be echoed
            return 'not a setting; write "name: value", with a space after the colon'
        assert isinstance(self._schema, inspect.StructType)
        elsewhere = [name for name, _ in schema.leaves(self._schema) if f".{name}".endswith(f".{key}")]
        close = difflib.get_close_matches(key, siblings, 1)
        if elsewhere and not difflib.get_close_matches(key, siblings, 1, cutoff=0.8):
            group = elsewhere[0].rpartition(".")[0]
            mend = f'it belongs indented under "{group}:"' if group else "it belongs at the top level"
        else:
            mend = f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(siblings)}"
        return f'unknown setting "{prefix}{key}"; {mend}'

    def _scalar(self, text: str, kind: inspect.Type, name: str, line: int) -> Any:
        """The value that the text means, or else the text, for msgspec to refuse."""
        word = text.strip().lower()
        match kind:
            case inspect.StrType():
                return self._text(text, name, line)
            case inspect.BoolType():
                return _TRUTHS.get(word, text)
            case inspect.LiteralType(values=choices):
                return next((choice for choice in choices if str(choice).lower() == word), text)
            case inspect.IntType() | inspect.FloatType():
                return _number(word, name, line, whole=isinstance(kind, inspect.IntType))
        return text

    def _text(self, text: str, name: str, line: int) -> str:
        if re.search(r"[\0-\x1f\ud800-\udfff]", text):
            raise Mistake(line, f"{name} holds a line break or a control character")
        is_secret = name.endswith("password") or "://" in text
        if line in self._guessed_lines and not text.isascii():
            if is_secret or "\ufffd" in text:
                raise Mistake(line, f"{name} is not in UTF-8, and cannot be guessed; save the file as UTF-8")
            self.guesses.append((line, text))
        if name.endswith(("_file", "directory", "labels.model")) and text:
            try:
                return str((self._folder / Path(text.strip()).expanduser()).absolute())
            except RuntimeError:
                raise Mistake(line, f"{name} starts with the home folder of an unknown user") from None
        if name.endswith("password"):
            return text
        if text.startswith(("“", "\u2018", "„")):
            raise Mistake(line, f"{name} is in curly quotes; use straight ones")
        return unicodedata.normalize("NFC", text.strip()) if name.endswith("name") else text.strip()


def _number(word: str, name: str, line: int, whole: bool) -> Any:
    if re.fullmatch(r"[-+]?\d*,\d+", word):
        raise Mistake(line, f'{name}: the comma in "{word}" is ambiguous; write decimals with a point')
    if whole and re.fullmatch(r"\d{1,3}(\.\d{3})+", word):
        raise Mistake(line, f'{name}: the point in "{word}" is ambiguous; write the digits alone')
    try:
        number = float(word)
    except ValueError:
        return word
    if not math.isfinite(number):
        return word
    return int(number) if whole and number.is_integer() else number
