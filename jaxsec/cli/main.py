"""The `jaxsec` command. Each command imports its physics when it runs, so that help is instant."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import jaxsec
from jaxsec.cli.domain import domain
from jaxsec.cli.fli_map import fli_map
from jaxsec.cli.kozai import kozai
from jaxsec.cli.mean import mean
from jaxsec.cli.normal_form import normal_form
from jaxsec.cli.plot import plot
from jaxsec.cli.propagate import propagate
from jaxsec.cli.proper import proper
from jaxsec.cli.resonance import resonance
from jaxsec.errors import InputError


def _without_types(parameters: list) -> list:
    """A flag takes no value, so its help must not show one."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list:
        return _without_types(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    help="Secular theory and proper elements for small bodies under planets, or in a binary.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (propagate, normal_form, mean, proper, resonance, kozai, fli_map, domain, plot):
    app.command(cls=_Command)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"jaxsec {jaxsec.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Bad input ends in one line and exit code 2, with no traceback."""
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    # A name that the terminal cannot show must not end the run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # The imports make many objects that last. Collecting less often saves a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
