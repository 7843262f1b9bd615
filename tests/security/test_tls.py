"""TLS on every port, with client certificates from another authority than the venue's own."""

import asyncio
import ssl
import urllib.request
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
import pytest_asyncio
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidMessage

from cedola import v1
from cedola.client import Connection, MemberClient, Tls, Unreachable
from cedola.deployment.settings import SERVICES, load_settings
from cedola.errors import CedolaError
from cedola.runtime.tls import server_credentials
from cedola_fix.port import STRANGERS_MAX
from tests.deployment.metrics import free_metrics_port
from tests.fix.peer import Peer
from tests.venue import running_venue, until

on_the_venue = pytest.mark.asyncio(loop_scope="module")


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder, signers = tmp_path_factory.mktemp("pem"), {}
    for name, signer in [
        ("venue-ca", "venue-ca"),
        ("members-ca", "members-ca"),
        ("venue", "venue-ca"),
        ("neighbour", "venue-ca"),
        ("bank", "members-ca"),
    ]:
        key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
        signers[name] = x509.Name.from_rfc4514_string(f"CN={name}"), key
        issuer, issuer_key = signers[signer]
        certificate = (
            x509.CertificateBuilder(issuer, signers[name][0], key.public_key(), len(signers))
            .not_valid_before(now - timedelta(days=1))
            .not_valid_after(now + timedelta(days=1))
            .add_extension(x509.BasicConstraints(ca=name == signer, path_length=None), True)
            .add_extension(
                x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
            )
            .sign(issuer_key, hashes.SHA256())
        )
        encoding = serialization.Encoding.PEM
        (folder / f"{name}.pem").write_bytes(certificate.public_bytes(encoding))
        (folder / f"{name}.key").write_bytes(
            key.private_bytes(
                encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
        )
    chain = [(folder / name).read_bytes() for name in ("venue.pem", "venue-ca.pem")]
    (folder / "chain.pem").write_bytes(b"".join(chain))
    return folder


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def venue(tmp_path_factory, pem):
    async with running_venue(
        tmp_path_factory.mktemp("tls"),
        services=("engine", "operations", "order", "quote", "marketdata", "fix"),
        tls_certificate=pem / "chain.pem",
        tls_key=pem / "venue.key",
        tls_client_ca=pem / "members-ca.pem",
        metrics_port=free_metrics_port(),
        snapshot_events=1,
    ) as venue:
        tls = Tls(pem / "venue-ca.pem", pem / "bank.pem", pem / "bank.key")
        venue.addresses = replace(venue.addresses, tls=tls)
        await venue.open_market()
        yield venue


def trusting(pem):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(pem / "venue-ca.pem")
    return context


@on_the_venue
async def test_a_token_is_not_enough_without_a_members_certificate(venue, pem):
    assert (await venue.buy()).price == "100.10"
    ca = pem / "venue-ca.pem"
    for tls in (None, Tls(ca), Tls(ca, pem / "neighbour.pem", pem / "neighbour.key")):
        addresses = replace(venue.addresses, tls=tls)
        async with Connection(venue.tokens["ALFA"], addresses, retry_s=0.1) as connection:
            for request in (v1.ListOrdersRequest(), v1.GetStatusRequest()):
                with pytest.raises(Unreachable):
                    await connection.command(request)


@on_the_venue
async def test_fix_needs_a_members_certificate_too(venue, pem):
    async def answer(context):
        peer = Peer(venue.settings.fix_port, "BETA", venue.tokens["BETA"], "PRICES", context)
        try:
            return (await peer.try_log_on())[35]
        except (OSError, TypeError):  # The handshake failed, or the connection was closed.
            return None
        finally:
            peer.drop()

    neighbour, bank = trusting(pem), trusting(pem)
    neighbour.load_cert_chain(pem / "neighbour.pem", pem / "neighbour.key")
    bank.load_cert_chain(pem / "bank.pem", pem / "bank.key")
    answers = [await answer(it) for it in (None, trusting(pem), neighbour, bank)]
    assert answers == [None, None, None, "A"]


@on_the_venue
async def test_fix_counts_a_connection_from_before_its_handshake(venue, pem):
    """The oldest goes at once, and those behind it wait on: no time-out closed it."""
    idle = [Peer(venue.settings.fix_port, "BETA", "") for _ in range(STRANGERS_MAX + 1)]
    for peer in idle:
        await peer.connect()
    assert await idle[0].read() is None
    (bank := trusting(pem)).load_cert_chain(pem / "bank.pem", pem / "bank.key")
    await idle[1].start_tls(bank)
    for peer in idle:
        peer.drop()


@on_the_venue
async def test_the_feed_and_the_metrics_need_tls_but_no_certificate(venue, pem):
    async with connect(venue.feed_url, ssl=trusting(pem), proxy=None) as feed:
        assert '"snapshot"' in await feed.recv()
    with pytest.raises((InvalidMessage, ConnectionError)):
        await connect(venue.feed_url.replace("wss:", "ws:"), proxy=None)

    address = venue.settings.address(venue.settings.metrics_port + SERVICES.index("engine"))
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trusting(pem))
    )
    with await asyncio.to_thread(opener.open, f"https://{address}/metrics") as page:
        assert b"cedola_commands_total" in page.read()
    with pytest.raises(OSError):  # noqa: PT011
        await asyncio.to_thread(opener.open, f"http://{address}/metrics")


@on_the_venue
async def test_the_replay_call_and_the_health_check_pass_both_ways(venue):
    await venue.start("standby")
    await venue.buy("BETA", client_order_id="long-ago")
    sequence = (await venue.streams.head()).number

    async def snapshot_is_past_it():
        number = await venue.streams.call("HGET", venue.streams.key("snapshot"), "number")
        return int(number or 0) >= sequence

    await until(snapshot_is_past_it)
    await venue.crash("order")  # It comes back knowing no entry before the snapshot.
    async with (
        asyncio.timeout(60),
        MemberClient(venue.tokens["BETA"], venue.addresses) as member,
        member.reports(after=0) as reports,
    ):
        async for report in reports:
            if report.trade:
                break
    assert report.trade.client_order_id == "long-ago"
    assert await venue.cedola("health", "order") == (0, "order is ready\n", "")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tls_key": "bank.key"}, "bank.key are not a PEM certificate and its unencrypted key"),
        ({"tls_certificate": "absent.pem"}, "absent.pem: No such file"),
        ({"tls_client_ca": "bank.key"}, "bank.key: is not a PEM certificate"),
        ({"tls_ca": "bank.key"}, "bank.key: is not a PEM certificate"),
    ],
)
def test_a_wrong_file_is_named(tmp_path, pem, changes, message):
    files = {"tls_certificate": "venue.pem", "tls_key": "venue.key"} | changes
    settings = load_settings(tmp_path, **{name: pem / file for name, file in files.items()})
    with pytest.raises(CedolaError, match=message):
        server_credentials(settings)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "venue.example", "127.example"])
def test_no_listening_beyond_loopback_without_tls_unless_allowed(tmp_path, pem, host):
    with pytest.raises(CedolaError, match="would send tokens in the clear"):
        load_settings(tmp_path, host=host)
    tls = {"tls_certificate": pem / "venue.pem", "tls_key": pem / "venue.key"}
    for options in (tls, {"allow_plaintext": True}):
        assert load_settings(tmp_path, host=host, **options).host == host
