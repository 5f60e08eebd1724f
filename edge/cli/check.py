"""`edgewatch check`."""

import json
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import get_args

import click
from msgspec.structs import replace

from edge.cli.masks import clear_masks, write_mask
from edge.cli.options import PATH, config_option
from edge.config.forensics import Method
from edge.config.settings import Settings
from edge.core.errors import InputError
from edge.forensics.check import check_video, seal_beside
from edge.forensics.edits import masks_of
from edge.forensics.footage import Progress
from edge.forensics.outcome import EXIT_CODES, Outcome, when, where
from edge.seal.keys import trusted_keys
from edge.system.files import state_directory


@click.command()
@click.argument("video", type=PATH)
@click.option(
    "--seal", type=PATH, metavar="FILE", help="The clip's seal, if it does not lie beside the clip."
)
@click.option(
    "--archive",
    "archives",
    type=PATH,
    metavar="FOLDER",
    multiple=True,
    help="Find the video's clips among the sealed ones here, and compare it with them in full detail.",
)
@click.option("--key", "keys", type=PATH, metavar="FILE", multiple=True, help="Also trust this public key.")
@click.option(
    "--deep", is_flag=True, help="Run the analysis for unsealed video too, although there is a seal."
)
@click.option("--method", type=click.Choice(get_args(Method)), help="That analysis's test for anomalies.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--masks", type=PATH, metavar="DIR", help="Write a picture of the edited region for each frame."
)
@click.option("--report", type=PATH, metavar="FILE", help="Write a self-contained HTML page.")
@config_option
@click.pass_context
def check(
    context: click.Context,
    video: Path,
    seal: Path | None,
    archives: tuple[Path, ...],
    keys: tuple[Path, ...],
    deep: bool,
    method: Method | None,
    as_json: bool,
    masks: Path | None,
    report: Path | None,
    settings: Settings,
) -> None:
    """Say whether a video was edited, and when and where.

    Exits with 0 (authentic, consistent, no_evidence), 1 (forged) or 3 (inconclusive).
    """
    if seal and archives:
        raise InputError("give --seal or --archive, not both")
    seal = seal or seal_beside(video)
    forensics = replace(settings.forensics, method=method) if method else settings.forensics
    trusted = trusted_keys(state_directory(), keys)
    if report:
        _refuse_unwritable(report, evidence=[video, seal, *keys])
    if masks:
        clear_masks(masks)
    with _progress("Checking") as progress:
        outcome = check_video(video, seal, trusted, forensics, deep, progress, archives)
    if masks:
        for frame, mask in masks_of(outcome.edits):
            write_mask(masks, range(frame, frame + 1), mask)
    if report:
        from edge.forensics.report.page import write_report

        with _progress("Reporting") as progress:
            write_report(report, video, outcome, progress)
    click.echo(json.dumps(outcome.as_json()) if as_json else "\n".join(_lines(outcome)))
    context.exit(EXIT_CODES[outcome.verdict])


def _progress(label: str) -> AbstractContextManager[Progress]:
    if not sys.stderr.isatty():
        return nullcontext(lambda share: None)
    from edge.cli.progress import progress_bar  # tqdm takes as long to load as a second of 720p to decode

    return progress_bar(label)


def _refuse_unwritable(report: Path, evidence: list[Path | None]) -> None:
    """Before a long check, not after it."""
    if report.is_dir() or not report.parent.is_dir():
        raise InputError(f"{report}: cannot write the report there")
    if report.exists() and any(path and path.exists() and report.samefile(path) for path in evidence):
        raise InputError(f"{report}: the report would overwrite the evidence")


def _lines(outcome: Outcome) -> Iterator[str]:
    yield f"{outcome.verdict}: {outcome.summary}"
    for edit in outcome.listed_edits:
        place = f" ({where(edit.box)})" if edit.path else ""
        yield f"  {when(edit.span)}: {edit.detail}{place}"
    if signer := outcome.signer:
        # As JSON, so that a stranger's seal cannot send escape codes to the terminal.
        camera, start = (json.dumps(text) for text in (signer.claim.camera, signer.claim.start_time))
        yield f"  seal: camera {camera}, from {start}, signed by {signer.trust or 'an unknown key'}"
    yield from (f"  note: {limit}" for limit in outcome.limits)
    if outcome.passive:
        yield from (f"  {line}" for line in ("judged as if it had no seal:", *_lines(outcome.passive)))
