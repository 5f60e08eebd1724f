"""`edgewatch audit`."""

from collections.abc import Iterator
from pathlib import Path

import click
import msgspec

from edge.cli.logs import printable
from edge.cli.options import PATH
from edge.cli.progress import progress_bar
from edge.forensics.audit.chain import numbered, readable
from edge.forensics.audit.folder import audit_folder
from edge.forensics.audit.result import ALARMS, UNCHAINED, Audit, Chain
from edge.seal.keys import trusted_keys
from edge.system.files import state_directory

_SERIES = {ALARMS: "", UNCHAINED: ", sealed one by one"}


@click.command()
@click.argument("folder", type=PATH)
@click.option(
    "--key",
    "keys",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="Trust this public key, and no unknown one.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def audit(folder: Path, keys: tuple[Path, ...], as_json: bool) -> int:
    """Verify every seal in a folder, each camera's chain, and an export's joined video.

    Exits with 0 if all is whole, else with 1.
    """
    trusted = trusted_keys(state_directory(), keys)
    with progress_bar("Auditing") as progress:
        result = audit_folder(folder, trusted, bool(keys), progress, state_directory())
    click.echo(msgspec.json.encode(result) if as_json else "\n".join(map(printable, _lines(result))))
    return 0 if result.whole else 1


def _lines(result: Audit) -> Iterator[str]:
    for chain in result.chains:
        yield from _chain_lines(chain)
        yield ""
    for finding in result.findings:
        kind = finding.kind.replace("_", " ").upper()
        yield ": ".join(filter(None, (kind, finding.file, finding.text)))
    for file in result.joined:
        yield f"Verified against the sealed clips, packet by packet: the joined video {file}"
    for file in result.unchecked:
        yield f"Not checked, as it has no seal: {file}"
    if result.whole:
        yield "Whole: each clip is as it was sealed, and none is absent between a chain's first and last."
    else:
        yield f"Not whole: {_counted(len(result.findings), 'finding')}."
    if result.missing:
        yield "A gap does not show who made it: a camera's or a hub's retention makes gaps too."


def _chain_lines(chain: Chain) -> Iterator[str]:
    series = _SERIES.get(chain.series, f", {chain.series} recording")
    yield f"{chain.camera}{series}: {_counted(chain.clips, 'clip')}"
    if chain.first and chain.last and chain.start_time and chain.end_time:
        span = f"from {readable(chain.start_time)} to {readable(chain.end_time)}"
        yield f"  Sealed with the {numbered((chain.first, chain.last))}, {span}."
    if chain.trust:
        yield f"  Signed by {chain.trust} ({chain.key})."
    else:
        yield f"  Signed by a key that is not known here ({chain.key}). Compare it with the camera's."
    for deleted in chain.deletions:
        what, when = numbered((deleted.first, deleted.last)), readable(deleted.time)
        yield f"  Deleted to keep to {deleted.limit}, says the log: {what}, by {when}."


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
