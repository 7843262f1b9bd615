"""The `cedola` command. A subcommand's module is imported only when it is named."""

import atexit
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from cedola import __version__
from cedola.errors import CedolaError, quoted
from cedola_cli import help_pages
from cedola_cli.catalogue import COMMANDS, SECTIONS
from cedola_cli.exits import Exit, advice_for, exit_for
from cedola_cli.output import warn


class _LazyGroup(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in COMMANDS:
            return load(cmd_name)
        if not ctx.resilient_parsing:
            near = " or ".join(get_close_matches(cmd_name, COMMANDS, n=2))
            ctx.fail(f"No such command {quoted(cmd_name)}.{near and f' Did you mean {near}?'}")
        return None

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # To the parser, a negative number is an option that does not exist.
            if re.fullmatch("-[0-9]", getattr(error, "option_name", "")):
                raise CedolaError("a quantity or a price cannot be negative") from None
            raise

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for title, section in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), c.summary) for name, c in section.items()])


def load(name: str) -> Any:
    """The command or the group of that name, ready to run."""
    module, _, attribute = COMMANDS[name].target.partition(":")
    target = getattr(import_module(f"cedola_cli.commands.{module}"), attribute)
    holder = typer.Typer(rich_markup_mode=None)
    if isinstance(target, typer.Typer):
        holder.add_typer(target, name=name)
    else:
        holder.command(name)(target)
    command = help_pages.build(holder).commands[name]
    command.help = command.help or COMMANDS[name].summary
    return command


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cedola {__version__}")
        raise typer.Exit


app = typer.Typer(
    cls=_LazyGroup,
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": help_pages.HELP_OPTIONS, "max_content_width": 100},
    epilog="Exit status: 0 done, 1 refused, 2 bad input, 3 venue unreachable, 4 outcome unknown.",
)


@app.callback()
def _cedola(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Cedola, a bond trading venue.

    Examples:
      cedola demo                          start a market, and then in a second terminal:
      cedola book                          see its bonds and prices
      cedola order buy ISIN 50000          trade one of them
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        # Looking for garbage among the imports, as they load and again at the exit, would take a
        # quarter of a short command's time.
        gc.set_threshold(200_000, 20, 100)
        atexit.register(gc.freeze)
    # gRPC's own log repeats, less clearly, what our errors say.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            help_pages.build(app).main(arguments, prog_name="cedola")
        finally:
            sys.stdout.flush()
    except CedolaError as error:
        warn("\n".join([f"cedola: {error}", *getattr(error, "__notes__", ()), *advice_for(error)]))
        sys.exit(exit_for(error))
    except UnicodeEncodeError:
        warn("cedola: an argument is not text in the terminal's encoding")
        sys.exit(Exit.BAD_INPUT)
    except MemoryError:
        warn("cedola: ran out of memory: the input needs more than this process's limit")
        sys.exit(Exit.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)
    except SystemExit as leaving:
        # Typer reports a closed pipe as 1, which here means a refusal.
        if isinstance(leaving.__context__, BrokenPipeError):
            _leave_broken_pipe()
        raise
    except BrokenPipeError:
        _leave_broken_pipe()
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        warn(f"cedola: {place}{error.strerror or error}")
        sys.exit(Exit.BAD_INPUT)
    sys.exit(Exit.DONE)


def _leave_broken_pipe() -> NoReturn:
    # The interpreter flushes once more as it exits, and would complain.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(Exit.BROKEN_PIPE)
