"""`cedola backup`, `restore` and `unlock`."""

import asyncio
import json
import shutil
import stat
import tomllib
from contextlib import suppress
from hashlib import sha256
from zipfile import ZipFile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cedola import v1
from cedola.deployment.settings import load_settings
from cedola.errors import CedolaError
from cedola_cli.recovery.backups import Backup
from cedola_cli.recovery.restoration import restore_venue
from tests.clearing.market import SERVICES, instructions, open_market
from tests.deployment.redis_servers import SAFE, redis_server
from tests.recovery.folders import (
    ARCHIVE,
    CLEARING,
    KEEPING,
    alter_archived,
    cedola,
    contents,
    reopened,
    reports_of,
    resume,
    sql,
    trade_until_trimmed,
)
from tests.rehearsal import BTP
from tests.venue import running_venue, until

FIRST = {"client_order_id": "first", "isin": BTP, "side": "SIDE_BUY", "quantity": 50_000}


@pytest.fixture(scope="module")
def backup(stopped_venue, tmp_path_factory):
    path = tmp_path_factory.mktemp("backup") / "backup.zip"
    done = asyncio.run(cedola("backup", "--data-dir", stopped_venue.settings.data_dir, path))
    assert done[0] == 0, done
    return path


async def succeeds(*arguments, **environment):
    status, output = await cedola(*arguments, **environment)
    assert status == 0, output
    return output


async def test_a_restored_venue_starts_halted_and_carries_on(backup, stopped_venue, tmp_path):
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert list(backup.parent.iterdir()) == [backup]
    new, count = tmp_path / "new", len(stopped_venue.trades)
    assert "The outbox is held" in await succeeds("restore", backup, "--data-dir", new)
    assert [*new.glob("clearing/*/sent/*/*")]
    async with reopened(new, stopped_venue, SERVICES) as venue:
        retried = await venue.send("ALFA", "submit_order", **FIRST)
        assert (retried.duplicate, retried.events[1].trade.trade_id) == (True, 1)
        order = FIRST | {"client_order_id": "early"}
        assert "halted" in (await venue.send("ALFA", "submit_order", **order)).rejected.text
        assert (await venue.cedola("market", "resume", "--reason", "checked"))[0] == 0
        order = FIRST | {"client_order_id": "on-the-old-quote"}
        refused = (await venue.send("ALFA", "submit_order", **order)).rejected
        assert refused.reason == v1.REJECT_REASON_NO_QUOTE
        await venue.quote()
        assert (await venue.buy("BETA")).trade_id == count + 1
        reports = await reports_of(venue, "BETA", 5)
        assert [it.sequence for it in reports] == list(range(1, len(reports) + 1))
        states = [it.state for it in await instructions(venue)]
        assert states == [v1.INSTRUCTION_STATE_SENT] * count + [v1.INSTRUCTION_STATE_SCHEDULED]
        await succeeds("verify", "--data-dir", new)
        assert not [*new.glob("clearing/*/outbox/*")]
        released = await venue.cedola("settlement", "release", "--nothing-sent", "--reason", "x")
        assert released[0] == 0, released
        assert len(await until(lambda: [*new.glob("clearing/*/outbox/*")])) == 1


async def test_a_running_venue_on_redis_server_moves_to_another_prefix(tmp_path):
    path, new = tmp_path / "backup.zip", tmp_path / "new"
    async with redis_server(tmp_path, *SAFE, password=None) as server:
        url = f"redis://127.0.0.1:{server.port}"
        async with running_venue(
            tmp_path, services=KEEPING, redis_url=url, snapshot_events=10
        ) as old:
            await open_market(old)
            await trade_until_trimmed(old)
            server.kill()
            await server.start()
            await old.crash("engine")
            await old.buy()  # Operations has checked the restarted Redis, and may now stop.
            await old.stop("operations")  # So that the last trades are in the stream alone.
            # As if this Redis's clock were far ahead of the next one's.
            await old.streams.call("XADD", old.streams.commands, "9000000000000-0", "body", "")
            last = await old.buy()
            await succeeds("backup", "--data-dir", old.settings.data_dir, "--redis-url", url, path)
            status, output = await cedola("restore", path, "--data-dir", new, "--redis-url", url)
            assert (status, new.exists()) == (2, False)
            assert "already has keys under cedola:*" in output
        (new / "clearing").mkdir(parents=True)
        (new / "cedola.toml").write_text('redis_prefix = "second"\n')
        await succeeds("restore", path, "--data-dir", new, "--redis-url", url)
        async with reopened(new, old, SERVICES) as venue:
            await resume(venue)
            assert (await venue.buy()).trade_id == last.trade_id + 1
        await succeeds("verify", "--data-dir", new)


async def test_the_archive_alone_brings_back_a_venue_whose_redis_is_lost(folder, stopped_venue):
    path, new = folder.parent / "saved.zip", folder.parent / "new"
    shutil.rmtree(folder / "redis" / "appendonlydir")
    status, output = await cedola("backup", "--data-dir", folder, path)
    assert (status, path.exists()) == (1, False)
    assert "--archive-only" in output
    await succeeds("backup", "--archive-only", "--data-dir", folder, path)
    await succeeds("restore", path, "--data-dir", new)
    async with reopened(new, stopped_venue, SERVICES) as venue:
        await resume(venue)
        assert (await venue.buy()).trade_id == len(stopped_venue.trades) + 1


async def test_a_backup_mends_derived_rows_and_refuses_a_broken_journal(folder):
    path, new = folder.parent / "saved.zip", folder.parent / "new"
    sql(folder / CLEARING, "UPDATE instructions SET amount = '1.00'")
    sql(folder / ARCHIVE, "DELETE FROM bonds")
    status, output = await cedola("backup", "--data-dir", folder, path)
    assert (status, output.count("FAULT")) == (1, 2)
    await restore_venue(path, load_settings(new), None)
    await succeeds("verify", "--data-dir", new)
    assert "exists already" in (await cedola("backup", "--data-dir", folder, path))[1]
    alter_archived(folder, 2)
    assert (await cedola("backup", "--data-dir", folder, folder.parent / "no.zip"))[0] == 1
    assert {it.name for it in folder.parent.iterdir()} == {"copy", "new", "saved.zip"}


async def test_a_folder_with_a_venue_is_never_restored_into(backup, folder):
    before = contents(folder)
    status, output = await cedola("restore", backup, "--data-dir", folder)
    assert (status, contents(folder)) == (2, before)
    assert "is not empty" in output


def repacked(backup, path, change):
    with ZipFile(backup) as packed:
        files = {name: packed.read(name) for name in packed.namelist()}
    manifest = json.loads(files["manifest.json"])
    change(files, manifest)
    with ZipFile(path, "w") as packed:
        for name, data in (files | {"manifest.json": json.dumps(manifest)}).items():
            packed.writestr(name, data)


def with_file(name):
    def change(files, manifest):
        files[name], manifest["files"][name] = b"", sha256().hexdigest()

    return change


def with_format(part):
    return lambda files, manifest: manifest["formats"].update({part: 99, "more": 1})


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda files, _: files.update({ARCHIVE: files[ARCHIVE] + b"x"}), "not match its hash"),
        (lambda files, _: files.pop(CLEARING), "is damaged"),
        (lambda _, manifest: manifest.pop("files"), "has no archive"),
        (with_file("clearing/../../outside"), "has no place in a data folder"),
        (with_file("cedola.toml"), "has no place in a data folder"),
        *(
            (with_format(it), "has format 99")
            for it in ("backup", "journal", "archive", "clearing")
        ),
    ],
)
async def test_a_damaged_or_newer_backup_is_refused_untouched(backup, tmp_path, change, expected):
    repacked(backup, path := tmp_path / "other.zip", change)
    before = contents(tmp_path)
    with pytest.raises(CedolaError, match=expected):
        await restore_venue(path, load_settings(tmp_path / "new"), None)
    assert contents(tmp_path) == before


@given(st.integers(-3_000, 30_000), st.binary(max_size=8), st.booleans())
def test_any_bytes_give_the_same_backup_or_a_clear_error(backup, place, noise, cut_short):
    whole, path = backup.read_bytes(), backup.parent.with_name("noisy.zip")
    path.write_bytes(whole[:place] + noise + (b"" if cut_short else whole[place:][len(noise) :]))
    with Backup.opened(backup) as original, suppress(CedolaError), Backup.opened(path) as noisy:
        assert noisy.manifest == original.manifest


async def test_the_owner_of_the_folder_can_replace_a_lost_token(folder, stopped_venue, tmp_path):
    config = {"CEDOLA_CONFIG_DIR": tmp_path / "config"}

    def saved_token():
        profile = tomllib.loads((tmp_path / "config/profiles/copy.toml").read_text())
        return profile["identities"]["admin"]["token"]

    output = await succeeds("unlock", "--data-dir", folder, **config)
    first = saved_token()
    assert first not in output
    async with reopened(folder, stopped_venue, ["engine", "operations"]) as venue:
        venue.tokens = {"admin": first}
        await venue.do("admin", "admit_member", member_id="GAMMA", role="ROLE_MEMBER")
        port = {"CEDOLA_OPERATIONS_PORT": venue.settings.operations_port}
        await succeeds("unlock", "--data-dir", folder, **config | port)
        assert saved_token() != first
        assert (await succeeds("tokens", "list", **config)).count("issued by cedola unlock") == 2
        status, output = await cedola("unlock", "--data-dir", folder, "--administrator", "ALFA")
        assert (status, "is no active administrator" in output) == (2, True)
