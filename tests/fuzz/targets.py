"""Each parser that we wrote, as a function of bytes, with inputs to start from.

A target may raise `CedolaError`, which is a refusal. Anything else is a fault.
"""

import io
import json
import re
import tempfile
import tomllib
import zipfile
from contextlib import suppress
from datetime import date
from fractions import Fraction
from functools import partial
from hashlib import sha256
from pathlib import Path

from cedola import v1
from cedola.amounts import format_price, parse_price
from cedola.bondlists.holding_list import read_holdings
from cedola.bondlists.options import Options
from cedola.bondlists.quote_list import read_quotes, read_sheet_rows
from cedola.bondlists.rate_table import read_rate_table
from cedola.bonds.instruments import problems
from cedola.errors import CedolaError
from cedola.files.tables import workbook_process
from cedola.files.tables.findings import report
from cedola.files.tables.workbooks import is_workbook, sheets_of
from cedola.files.text import decode
from cedola.files.toml import parse_toml
from cedola.rulebooks import PRESETS, Rulebook, load_rulebook, parse_rulebook
from cedola.rulebooks.loading import rulebook_text
from cedola.scenarios.command_json import parse_command
from cedola.scenarios.runner import play, read_scenario
from cedola_clearing.messages.replies import read_replies
from cedola_cli import arguments
from cedola_cli.output import as_json
from cedola_cli.recovery.backups import Backup
from cedola_marketdata.parameters import Parameters, Subscription
from cedola_operations.reports.totals_file import read_totals
from tests.bondlists import lists
from tests.fix import fuzzing, lossy_line
from tests.rehearsal import BTP, Rehearsal

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
TARGETS = {}


def target(*seeds):
    def register(parse):
        TARGETS[parse.__name__] = (
            parse,
            [it.encode() if isinstance(it, str) else it for it in seeds],
        )
        return parse

    return register


def run(name, data):
    with suppress(CedolaError):
        TARGETS[name][0](data)


def files(folder, pattern):
    return [path.read_bytes() for path in sorted(folder.glob(pattern))]


def text_of(data):
    """As Python gives a command its arguments."""
    return data.decode(errors="surrogateescape")


def delimited(data):
    if is_workbook(data):
        raise CedolaError("workbooks have a target of their own")
    return data


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return packed.getvalue()


@target(
    lists.listing({}, {"coupon": "3,85%"}),
    *files(HERE.parent, "bond*/**/*.csv"),
    *files(EXAMPLES, "bonds.csv"),
)
def bond_list(data):
    reading = lists.read(delimited(data))
    assert reading.problems or not any(map(problems, reading.bonds))


@target(
    f"isin;date;rate\n{BTP};01/08/2026;3,5%\n{BTP};2027-02-01;4\n",
    "Data,Coefficiente\n15 gen 2026,1.23456\nTotale,3\n",
)
def rate_table(data):
    table = read_rate_table(delimited(data), "rates", BTP, Options(), lists.TODAY)
    assert all(report(table.problems + table.notes))
    assert all(request.isin == BTP for request in table.requests())


@target(
    *files(EXAMPLES, "quotes.csv"),
    f"ISIN;Spread (bp);Curve;Width;Skew;Size\n{BTP};(12,5);btp;2 bp;-0,5;1,5m\n",
    f"ISIN,Nominal,Side,Average cost\n{BTP},2m,short,99.5\n",
)
def desk_tables(data):
    for read in partial(read_quotes, size=None), partial(read_sheet_rows, size=0), read_holdings:
        with suppress(CedolaError):
            table = read(delimited(data), "desk", Options())
            assert all(report(table.problems + table.notes))
            assert table.items.keys() == table.entries.keys()


@target(*files(EXAMPLES, "internaliser-totals.csv"))
def totals(data):
    for dealt in None, {BTP: (3, 1_000_000)}:
        assert all(bond.row() for bond in read_totals(delimited(data), "totals", dealt))


_BOOK = zipfile.ZipFile(
    io.BytesIO(lists.workbook({"A": [["x", 1.5, lists.Percent(0.5), date(2035, 2, 1)]]}))
)
_PARTS = {name: _BOOK.read(name) for name in _BOOK.namelist()}
_PARTS["xl/sharedStrings.xml"] = b"<sst><si><t>one</t></si><si><r><t>two</t></r></si></sst>"
_PARTS["xl/worksheets/1.xml"] = _PARTS["xl/worksheets/1.xml"].replace(
    b"</row>", b'<c t="s"><v>1</v></c><c t="b"><v>1</v></c><c t="e"><v>#N/A</v></c></row>'
)


@target(b"\0".join(_PARTS.values()))
def workbook(data):
    """The input is the parts' XML, since a changed byte in a ZIP file only fails its checksum."""
    packed = zipped(dict(zip(_PARTS, data.split(b"\0"), strict=False)))
    try:
        contents = list(workbook_process.contents(packed, "book", ""))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # It would end the reading process, and be reported as damage.
        return
    for sheet in sheets_of(iter(contents), "book"):
        assert all(any(cell != "" for cell in row.cells) for row in sheet.rows)


@target("a.b = 1 # c\n[d.'e']\nf = ['''g''', \"\"\"h\\\"\"\"\", {i = 0x1f}, 1.5, 2027-01-01]")
def toml(data):
    """Only a limit may make it differ from the standard parser."""
    text = decode(data, "file")
    try:
        assert repr(parse_toml(text)) == repr(tomllib.loads(text))
    except ValueError as error:
        assert re.search("limit of|not valid TOML", str(error))  # noqa: PT017


_DAY = read_scenario((EXAMPLES / "day.jsonl").read_text(), "day")


@target(*map(rulebook_text, PRESETS), *files(EXAMPLES, "rulebook.toml"))
def rulebook(data):
    """One that is accepted can be stored, and a day can be traded under it."""
    rules = parse_rulebook(decode(data, "rules"), "rules")
    assert Rulebook.model_validate_json(rules.model_dump_json()) == rules
    assert len(list(play(_DAY, rules))) == len(_DAY)


@target(*(line for it in files(EXAMPLES, "*.jsonl") for line in it.splitlines()))
def command(data):
    parsed = parse_command(decode(data, "line"))
    assert parse_command(as_json(parsed)) == parsed


@target(*files(EXAMPLES, "*.jsonl"))
def scenario(data):
    lines = read_scenario(decode(data, "scenario"), "scenario")
    if lines[-1].time - lines[0].time < 30 * 86_400 * 10**6:  # Each day that passes takes time.
        for step in play(lines, load_rulebook(PRESETS[len(data) % len(PRESETS)])):
            assert all(map(as_json, step.entry.events))


_STORED = {"operations/archive.sqlite": b""} | {
    f"state/{name}": v1.Records(records=records).SerializeToString()
    for name, records in Rehearsal().market.dump().items()
    if name.startswith(("venue", "time"))
}
_MANIFEST = json.dumps(
    {"formats": {"backup": 1, "journal": 1}, "venue": "V", "entry": 1, "last_event_time": ""}
    | {"files": {name: sha256(data).hexdigest() for name, data in _STORED.items()}}
)


@target(_MANIFEST, zipped(_STORED | {"manifest.json": _MANIFEST}))
def backup(data):
    """The input is a whole backup or, if it is no ZIP file, the manifest of one."""
    with tempfile.TemporaryDirectory() as scratch:
        path, venue = Path(scratch, "backup.zip"), Path(scratch, "venue")
        whole = data.startswith(b"PK")
        path.write_bytes(data if whole else zipped(_STORED | {"manifest.json": data}))
        venue.mkdir()
        with Backup.opened(path) as opened:
            opened.market()
            opened.unpack(venue)
        assert {*Path(scratch).iterdir()} == {path, venue}


@target(*files(HERE.parent / "clearing/replies", "*"))
def replies(data):
    """Whatever a depository's file holds, it gives advices that the journal can store."""
    try:
        advices = list(read_replies(data))
    except CedolaError as error:
        raise AssertionError("a bad file is an advice, not an error") from error
    assert all(advice.kind and len(advice.SerializeToString()) < 10_000 for advice in advices)


@target(f"isin={BTP},{BTP.lower()}&after=12&heartbeat=true", "limit=100&before=%31")
def feed_parameters(data):
    with suppress(CedolaError):
        subscription = Subscription.parse(text_of(data))
        assert all(re.fullmatch("[A-Z0-9]{12}", isin) for isin in subscription.isins)
    limit = Parameters(text_of(data), ["limit", "before"]).number("limit", 1_000)
    assert limit is None or 1 <= limit <= 1_000


@target(*fuzzing.SEEDS)
def fix_stream(data):
    """Bytes as they come off a socket."""
    fuzzing.feed(data)


@target(*fuzzing.BODIES)
def fix_message(data):
    """Few changed inputs keep their checksum, so these are framed afterwards."""
    fuzzing.feed(fuzzing.framed_lines(data))


@target(bytes(range(16)) * 3)
def fix_session(data):
    """Each byte is a step or a fault on the line."""
    lossy_line.play(data)


@target("1.5m", "50,000", "99.50", "500k@99.5", "1m@3.95%", "15:30", "2026-04-01T15:30+02:00")
def typed(data):
    """Amounts and times on the command line."""
    text = text_of(data)
    with suppress(CedolaError):
        quantity, plain = arguments.quantity(text), re.sub(r"[,_\s]", "", text.lower())
        assert quantity == Fraction(plain.replace("k", "e3").replace("m", "e6"))
    with suppress(CedolaError):
        price = arguments.decimal(text)
        assert Fraction(format_price(parse_price(price))) == Fraction(price)
    with suppress(CedolaError):
        arguments.level(text, "--bid").SerializeToString()
    with suppress(CedolaError):
        date.fromisoformat(arguments.day(text))
    arguments.instant(text, "--until", lists.TODAY).ToJsonString()
