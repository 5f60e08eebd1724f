"""From the settings file's text to YAML nodes, which keep their lines and leave every value as text."""

import json
import re

import yaml

MAX_DEPTH = 8
MAX_ALIASES = 32

_FREE_TEXT = re.compile(r"(?i)^( *(?:- +)?(name|username|password) *: +)([^'\"\s].*?)\s*$")


class Mistake(Exception):
    """Something wrong on one line. It never quotes the line, which might hold a password."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def parse(text: str) -> yaml.Node | None:
    text = "\n".join(_as_meant(line, number) for number, line in enumerate(text.split("\n"), 1))
    try:
        _refuse_excess(text)
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise Mistake(line, "holds a control character; is this a text file?") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise Mistake(mark.line + 1 if mark else 1, _explained(error)) from None


def _as_meant(line: str, number: int) -> str:
    """Quotes a bare password, in which YAML would take "@", "!", "*" or ": " for its own syntax."""
    if not line.strip():
        return ""
    indentation = line[: len(line) - len(line.lstrip())]
    if line.lstrip().startswith("#"):
        return line.lstrip()
    if indentation.strip(" "):
        raise Mistake(number, "is indented with a tab or a special space; indent with plain spaces")
    line = re.sub(r"^([ \w-]+:)\xa0", r"\1 ", line.rstrip())  # as pasted from a web page
    if not (match := _FREE_TEXT.match(line)):
        return line
    lead, key, value = match.groups()
    value = re.split(r"(?:^|\s+)#(?:\s|$)", value)[0]
    if re.search(r"(^|\s)#", value):
        raise Mistake(number, f'is the "#" part of the {key}, or a comment? Quote the {key}, or write "# "')
    if key.lower() != "password" or value in ("", "~", "null"):
        return line
    return lead + json.dumps(value, ensure_ascii=False)


def _refuse_excess(text: str) -> None:
    depth = aliases = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        line = event.start_mark.line + 1 if event.start_mark else 1
        if depth > MAX_DEPTH:
            raise Mistake(line, f"nested more than {MAX_DEPTH} deep")
        if aliases > MAX_ALIASES:
            raise Mistake(line, f"more than {MAX_ALIASES} aliases")


def _explained(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or ""
    if "'\\t'" in problem:
        return "holds a tab; use spaces"
    if "another document" in problem:
        return "starts a second document; remove the ---"
    if "escape" in problem:
        return "a backslash in double quotes starts an escape; use single quotes"
    if error.context and "quoted scalar" in error.context and error.context_mark:
        return f"the quote opened on line {error.context_mark.line + 1} is never closed"
    return 'not valid YAML; check the indentation and the space after each ":", and quote text with symbols'
