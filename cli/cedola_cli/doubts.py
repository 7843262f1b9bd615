"""Showing a dealer what is doubtful about its prices, and asking before they go out (rule Q12)."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from cedola.errors import CedolaError
from cedola_cli import output
from cedola_cli.exits import Exit

if TYPE_CHECKING:
    from cedola import v1
    from cedola_cli.session import Session

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Send doubtful prices without asking.")]

_SHOWN_MAX = 20


def preview(session: "Session", request: "v1.PreviewPricesRequest") -> "list[v1.PriceWarning]":
    from cedola import v1

    return list(session.call(request, v1.PreviewPricesResponse).warnings)


def warn_of_close(session: "Session", withdrawn: Sequence[str]) -> None:
    """It comes after the withdrawal, which nothing may hold up or make look as if it had failed."""
    from cedola import v1

    if withdrawn:
        request = v1.PreviewPricesRequest(withdrawal=v1.WithdrawQuotesRequest(isins=withdrawn))
        with suppress(CedolaError):
            warn_of(preview(session, request))


def warn_of(warnings: "Sequence[v1.PriceWarning]") -> None:
    sys.stdout.flush()
    for it in warnings[:_SHOWN_MAX]:
        bond = f"{it.isin}: " if it.isin not in it.text else ""
        output.warn(output.plain(f"warning: {bond}{it.text}"))
    if len(warnings) > _SHOWN_MAX:
        output.warn(f"warning: and {len(warnings) - _SHOWN_MAX:,} more")


def at_terminal() -> bool:
    """Whether a person is there: a script captures what we write, or runs us in the background."""
    return has_keyboard() and sys.stderr.isatty()


def has_keyboard() -> bool:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False


def check(session: "Session", request: "v1.PreviewPricesRequest", yes: bool) -> None:
    """For the commands of 0.1.0, whose scripts cannot say `--yes`: it stops only a person."""
    from cedola import v1
    from cedola.client import InvalidRequest

    with suppress(InvalidRequest):  # The command itself says what is wrong with it.
        warnings = [it for it in preview(session, request) if it.kind != v1.WARNING_KIND_REFUSED]
        warn_of(warnings)
        confirm(warnings, yes or session.json or not at_terminal())


def confirm(warnings: "Sequence[v1.PriceWarning]", yes: bool) -> None:
    """Returns only if none needs confirming, or the dealer has said yes."""
    if yes or not any(it.needs_confirming for it in warnings):
        return
    if at_terminal() and typer.confirm("Send it all the same?", err=True):
        return
    output.warn("Nothing was sent. If that is what you mean, add --yes.")
    raise typer.Exit(Exit.REFUSED)
