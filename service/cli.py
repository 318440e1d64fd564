"""The `qinvert` command: its subcommands, and how a failure becomes a message and a status."""

import atexit
import gc
import io
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from ..workflows.version import __version__
from .output import note

BAD_INPUT, FAILURE = 2, 1
_BAD_PATH = (
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)

# Each is a module of `commands` that holds a function, or a `typer.Typer`, of the same name.
COMMANDS = (
    "solve",
    "show",
    "invert",
    "sweep",
    "query",
    "store",
    "simulate",
    "strategies",
    "capacity",
    "stock",
    "order",
    "serve",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qinvert {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Distributions of polling models, each number with its error.

    \b
    Examples:
      qinvert solve examples/two_queues.toml
      qinvert solve examples/two_queues.toml --sf 1,5,20 --format csv
      qinvert invert "1/(s+1)" --at 1,2
    """


def _application(arguments: Sequence[str]) -> typer.Typer:
    """Build the command line.

    If `arguments` name a command, only that one is imported, since imports take most of a short
    run.
    """
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    named = [name for name in arguments[:1] if name in COMMANDS]
    for name in named or COMMANDS:
        command = getattr(import_module(f".commands.{name}", __package__), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _shield_formula(arguments: Sequence[str]) -> list[str]:
    """Put a space before a formula that begins with a minus sign.

    Otherwise `qinvert invert "-log(s)/s"` would be read as the options -l, -o, -g, and so on.
    """
    inverting = list(arguments[:1]) == ["invert"]
    return [f" {a}" if inverting and re.match(r"-(?!-|h$)", a) else a for a in arguments]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: with 0 if it is done, 2 for bad input, 1 for anything else."""
    if arguments is None:
        arguments = sys.argv[1:]
        _reduce_garbage_collection()
    arguments = _shield_formula(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal shows what it can. A file or a pipe gets every name whole, in any locale.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            _application(arguments)(arguments, prog_name="qinvert")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        note(f"error: {_describe(error)}")
        sys.exit(BAD_INPUT if isinstance(error, (ValueError, *_BAD_PATH)) else FAILURE)


def _reduce_garbage_collection() -> None:
    """Collect garbage less often, and not at all on exit.

    Searching the objects of imported libraries for garbage would take a fifth of a short run.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__
