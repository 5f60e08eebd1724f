"""`edgewatch demo`"""

import tempfile
from contextlib import suppress
from pathlib import Path

import click

from edge.cli.options import PATH, config_option
from edge.config.settings import Settings
from edge.demo.show import DemoFailed, Show


@click.command()
@click.option(
    "--out", type=PATH, metavar="DIR", help="Where to make the demo's folder; else among temporary files."
)
@click.option(
    "--web",
    is_flag=False,
    flag_value="127.0.0.1:8420",
    metavar="[HOST:PORT]",
    help="Stay up, with the set-up page on.",
)
@config_option
def demo(out: Path | None, web: str | None, settings: Settings) -> int:
    """Show the whole product on a generated scene, with default settings and a broker of its own."""
    if out:
        out.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="edgewatch-demo-", dir=out)).absolute()
    try:
        with suppress(KeyboardInterrupt):
            Show(folder, click.echo).run(web)
    except DemoFailed as failure:
        click.echo(f"edgewatch: the demo failed: {failure}", err=True)
        return 1
    return 0
