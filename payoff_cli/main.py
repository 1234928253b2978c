"""The entry point: find the command, run it, and turn what a user can mend into one line."""

import atexit
import gc
import importlib
import io
import logging
import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from payoff_cli import commands, options
from payoff_cli.printing import note

FAILED, MISUSED, INTERRUPTED = 1, 2, 130

TIMED_COMMANDS = {"benchmark", "reproduce", "train"}
"""They report times, so their kernels never run as Python."""

# Typer exports no name for this class, and its home differs between releases.
_UsageError: type[Exception] = typer.BadParameter.__mro__[1]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `payoff-env` with these arguments, or the process's own, and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Sweeping the objects that numba's import leaves, on the way and at exit, is a quarter of a small solve.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        os.environ.setdefault("PAYOFF_ENV_COMPILE", "always" if set(arguments[:1]) & TIMED_COMMANDS else "late")
    arguments = list(arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    try:
        with _notes_shown():
            return _application(arguments[0])(arguments, prog_name="payoff-env", standalone_mode=False) or 0
    except _UsageError as error:
        return _fail(error.format_message(), MISUSED)  # type: ignore[attr-defined]
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        return max(_fail(line) for line in getattr(error, "lines", [str(error)]))  # a table may have several faults
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)  # `note` needs payoff_env, which may be what failed
        return FAILED
    except MemoryError:
        return _fail("there is not enough memory for this input")
    except BaseException as error:
        from solvers.support.interrupts import is_interrupt

        if is_interrupt(error):
            return INTERRUPTED
        if type(error) is RuntimeError:  # a solver failed
            return _fail(str(error))
        raise


def _application(wanted: str) -> Any:
    """The application, with only the `wanted` command loaded if there is one of that name."""
    application = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    application.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__) if not module.name.startswith("_")]
    for name in [wanted] if wanted in names else names:
        application.command(name)(getattr(importlib.import_module(f"{commands.__name__}.{name}"), name))
    group: Any = typer.main.get_command(application)
    if wanted in names:
        options.name_the_attackers(group.commands[wanted])
    return group


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"payoff-env {version('payoff-env')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Design the attacker's payoffs in a security game, then play it."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def _notes_shown() -> Iterator[None]:
    """Show what the packages log or warn of, each as one line."""
    handler = _Notes()
    levels = {logger: logger.level for logger in map(logging.getLogger, ("solvers", "payoff_env", "agents"))}
    for logger in levels:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            yield
    finally:
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)


def _fail(message: str, status: int = FAILED) -> int:
    note(f"Error: {message}")
    return status
