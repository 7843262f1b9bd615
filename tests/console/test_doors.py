"""Signing in and out, and what a page's socket may and may not do."""

import base64
import json
import re
import threading
import time
from contextlib import asynccontextmanager, contextmanager
from urllib.parse import parse_qs, urlsplit

import aiohttp
import oidc_provider_mock
import pytest
import pytest_asyncio
from playwright.async_api import expect
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

from cedola import v1
from cedola.errors import CedolaError
from cedola.runtime.ports import free_port
from cedola.tokens import new_token, token_hash, token_id
from cedola_console.cloakroom import Cloakroom
from cedola_console.page import STALE_S
from cedola_console.people import read_people
from cedola_console.seats import SEAT_S, UNWATCHED_S, Seats
from cedola_console.server import PAGES_PER_SEAT_MAX
from cedola_console.venue import Venue
from tests.console.seats import SERVICES, console_venue, is_live, link_for, press, sit
from tests.rehearsal import BTP
from tests.venue import until

pytestmark = [
    pytest.mark.asyncio(loop_scope="module"),
    pytest.mark.filterwarnings("ignore:get_jwt_config"),  # The provider's.
]

ORDER = {"isin": BTP, "side": "SIDE_BUY", "quantity": 10_000}
PEOPLE = """
issuer = "{issuer}"
client_id = "cedola"
client_secret = "not-a-secret"

[participants.ALFA]
token = "{token}"
people = ["Anna@alfa.example"]
readers = ["marco@alfa.example"]
"""


class Provider:
    """Somebody else's OpenID provider. `tamper` changes what it says, by the request's path."""

    def __init__(self):
        self._app, self.tamper, self.token_requests = oidc_provider_mock.app(), {}, []

    @Request.application
    def __call__(self, request):
        if request.path == "/oauth2/authorize" and request.method == "GET":
            # Its own form loads a style sheet from another host.
            return Response("<form method=post><input name=sub></form>", mimetype="text/html")
        body = request.get_data()
        if request.path == "/oauth2/token":
            self.token_requests.append(parse_qs(body.decode()))
        replayed = Request.from_values(
            request.full_path,
            base_url=request.host_url,
            method=request.method,
            headers=list(request.headers),
            data=body,
        )
        response = Response.from_app(self._app, replayed.environ)
        if change := self.tamper.get(request.path):
            response.set_data(json.dumps(change(json.loads(response.get_data()))))
        return response


@contextmanager
def serving(provider):
    server = make_server("127.0.0.1", 0, provider, threaded=True)
    thread = threading.Thread(target=server.serve_forever, args=[0.05])
    thread.start()
    try:
        # Another site than the console's, as a real one is, so that SameSite applies.
        yield f"http://localhost:{server.server_port}"
    finally:
        server.shutdown()
        thread.join()
        server.server_close()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def venue(tmp_path_factory):
    folder, provider = tmp_path_factory.mktemp("doors"), Provider()
    services, people = [it for it in SERVICES if it != "clearing"], folder / "people.toml"
    with pytest.MonkeyPatch.context() as patch, serving(provider) as issuer:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # For the provider, which has no TLS.
        people.write_text(PEOPLE.format(issuer=issuer, token="none yet"))
        settings = {"console_sign_in": people, "environment": {"AUTHLIB_INSECURE_TRANSPORT": ""}}
        async with console_venue(folder, services=services, **settings) as venue:
            await venue.open_market()
            people.write_text(PEOPLE.format(issuer=issuer, token=venue.tokens["ALFA"]))
            venue.provider, venue.issuer = provider, issuer
            yield venue


async def issue(venue, member_id, **terms):
    token = new_token()
    await venue.do(member_id, "issue_token", token_hash=token_hash(token), **terms)
    return token


async def tokens_of(venue, person):
    listed = venue.connection("admin").items(v1.ListTokensRequest(), v1.Token)
    return [it async for it in listed if it.person == person]


async def trade_count(venue):
    listed = venue.connection("DESK").items(v1.ListPositionsRequest(), v1.Position)
    return sum([it.sold_quantity async for it in listed]) // ORDER["quantity"]


class Script:
    """A browser's part, played by hand."""

    def __init__(self, venue, client):
        self.url, self.client, self.cookies = venue.url, client, {}

    async def ask(self, method, path, origin=None, **options):
        headers = {"Origin": origin or self.url} | self._cookie() | options.pop("headers", {})
        url = path if "://" in path else self.url + path
        reply = await self.client.request(
            method, url, headers=headers, allow_redirects=False, **options
        )
        await reply.read()
        self.cookies |= {name: morsel.value for name, morsel in reply.cookies.items()}
        return reply

    def _cookie(self):
        return {"Cookie": "; ".join(f"{name}={value}" for name, value in self.cookies.items())}

    async def follow(self, link, **options):
        return await self.ask("POST", "/sign-in/link", data=link.split("=")[1], **options)

    def connect(self, member_id, path="/socket", origin=None):
        address = f"{self.url}{path}?as={member_id}"
        return self.client.ws_connect(address, origin=origin or self.url, headers=self._cookie())

    async def through_provider(self, person, change=lambda url: url):
        """Returns why it was refused, or None."""
        there = (await self.ask("GET", "/sign-in")).headers["Location"]
        if there.startswith("http"):
            self.sent_to = parse_qs(urlsplit(there).query)
            back = (await self.ask("POST", change(there), data={"sub": person})).headers["Location"]
            self.callback = back
            there = (await self.ask("GET", back)).headers["Location"]
        return (await (await self.ask("GET", f"/doors{there[1:]}")).json())["refusal"]

    async def seats(self):
        return [it["member_id"] for it in (await (await self.ask("GET", "/doors")).json())["seats"]]


@asynccontextmanager
async def scripted(venue, token=None):
    async with aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as client:
        script = Script(venue, client)
        if token:
            assert (await script.follow(await link_for(venue, token))).status == 200
        yield script


async def frame_of(socket, kind):
    """Any beat on the way is noted, as a page notes it."""
    while True:
        frame = await socket.receive_json(timeout=30)
        if "beat" in frame:
            socket.beat = frame["beat"]
        if frame["type"] == kind:
            return frame


async def make_call(socket, name, request, age_s=0):
    beat = socket.beat - age_s
    await socket.send_json({"id": 1, "call": name, "request": request, "beat": beat})
    answer = await frame_of(socket, "answer")
    if not age_s and answer.get("error", {}).get("code") == "STALE":  # The machine is slow.
        return await make_call(socket, name, request)
    return answer


async def test_the_commands_link_works_once_and_the_token_stays_behind(visitors, venue):
    status, link, said = await venue.cedola("console", "--as", "DESK", "--no-browser")
    assert (status, "as DESK" in said) == (0, True)
    page, heard = await visitors.new_page(venue.url), []
    page.on("websocket", lambda socket: socket.on("framereceived", heard.append))
    await page.goto(link.strip())
    await is_live(page)
    assert page.url == f"{venue.url}/?as=DESK"
    [cookie] = await page.context.cookies()
    assert (cookie["httpOnly"], cookie["secure"], cookie["sameSite"]) == (True, True, "Strict")
    seen = "".join([*heard, link, cookie["value"], await page.content()])
    assert venue.tokens["DESK"] not in seen
    assert token_hash(venue.tokens["DESK"]) not in seen

    visitors.expected.append("410")
    other = await visitors.new_page(venue.url)
    await other.goto(link.strip())
    await expect(other.get_by_role("alert")).to_contain_text("has been used")
    await press(page, "Sign out")
    await expect(page.get_by_role("alert")).to_have_text("You have signed out.")
    assert await page.context.cookies() == []


async def test_a_link_and_a_seat_run_out(venue, monkeypatch):
    links = Cloakroom(60, size_max=2)
    crowded_out, in_time, late = map(links.leave, "abc")
    assert [links.fetch(it) for it in (crowded_out, in_time, in_time)] == [None, "b", None]
    with monkeypatch.context() as patch:
        later = time.monotonic() + 61
        patch.setattr(time, "monotonic", lambda: later)
        assert links.fetch(late) is None

    seats = Seats(Venue(venue.settings))
    left, watched = [await seats.take(venue.tokens["BETA"]) for _ in range(2)]
    watched.sockets["/socket"] = 1
    await seats.end_overdue(time.time() + UNWATCHED_S + 1)
    assert (left.end_cause, seats.of("BETA")) == ("expired", [watched])
    await seats.end_overdue(time.time() + SEAT_S + 1)
    assert seats.find(watched.secret) is None


@pytest.mark.parametrize("member_id", ["BETA", "DESK", "admin"])
async def test_a_revoked_token_closes_its_pages(visitors, venue, member_id):
    token = await issue(venue, member_id)
    page = await sit(visitors, venue, member_id, token=token)
    await venue.do("admin", "revoke_token", token_id=token_id(token))
    await expect(page.get_by_role("alert")).to_contain_text("revoked")
    await page.goto(f"{venue.url}/?as={member_id}")
    await expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    headers = {"Authorization": f"Bearer {token}"}
    async with scripted(venue) as script:
        assert (await script.ask("POST", "/links", headers=headers)).status == 401


async def test_other_sites_and_strangers_are_kept_out(venue):
    elsewhere = "http://127.0.0.1:1"
    async with scripted(venue, venue.tokens["ALFA"]) as script:
        link = await link_for(venue, venue.tokens["DESK"])
        assert (await script.follow(link, origin=elsewhere)).status == 403
        assert (await script.ask("POST", "/sign-out", elsewhere, data="ALFA")).status == 403
        assert (await script.ask("POST", "/sign-in/guest", data="admin")).status == 403
        assert (await script.ask("GET", "/doors", headers={"Host": "a.example"})).status == 403
        for path in "/socket", "/feed":
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await script.connect("ALFA", path, elsewhere)
            async with script.connect("DESK", path) as socket:
                assert (await socket.receive()).data == 4001
        assert await script.seats() == ["ALFA"]
        policy = (await script.ask("GET", "/")).headers["Content-Security-Policy"]
        assert "script-src 'self';" in policy
    async with scripted(venue) as script:
        assert (await script.ask("GET", "/api/prints")).status == 401


async def test_a_socket_can_do_only_what_its_token_may(venue):
    async with scripted(venue, venue.tokens["BETA"]) as script, script.connect("BETA") as socket:
        calls = (await frame_of(socket, "ready"))["seat"]["calls"]
        assert {"SubmitOrder", "HaltMarket", "IssueToken"} & set(calls) == {"SubmitOrder"}
        before = await trade_count(venue)
        for name, request, age_s, code in [
            ("HaltMarket", {"reason": "x"}, 0, "PERMISSION_DENIED"),
            ("GetRisk", {}, 0, "PERMISSION_DENIED"),
            ("IssueToken", {}, 0, "PERMISSION_DENIED"),
            ("StreamExecutionReports", {}, 0, "PERMISSION_DENIED"),
            ("Nothing", {}, 0, "UNIMPLEMENTED"),
            ("SubmitOrder", ORDER | {"colour": "red"}, 0, "INVALID_ARGUMENT"),
            ("SubmitOrder", ORDER | {"quantity": "1.5"}, 0, "INVALID_ARGUMENT"),
            ("WriteCsv", {"columns": 1}, 0, "INVALID_ARGUMENT"),
            ("SubmitOrder", ORDER, STALE_S + 1, "STALE"),  # It was held up on its way.
        ]:
            assert (await make_call(socket, name, request, age_s))["error"]["code"] == code, name
        assert await trade_count(venue) == before
        assert "response" in await make_call(socket, "SubmitOrder", ORDER)
        assert await trade_count(venue) == before + 1
        await socket.send_str("[")
        await until(lambda: closed(socket))
    assert '"level": "error"' not in venue.logs()


async def test_the_desks_page_hears_of_new_bonds_and_is_spared_their_prices(venue):
    isins = ["IT0005676504", "IT0005611741"]
    async with (
        scripted(venue, venue.tokens["DESK"]) as script,
        script.connect("DESK", "/feed") as feed,
    ):
        await frame_of(feed, "snapshot")
        for isin in isins:
            await venue.list_bond(isin=isin)
            assert (await frame_of(feed, "book"))["isin"] == isin
            await venue.quote(isin=isin)


async def closed(socket):
    return (await socket.receive()).type is not aiohttp.WSMsgType.TEXT


async def test_a_seat_has_only_so_many_pages(venue):
    async with scripted(venue, venue.tokens["BETA"]) as script:
        pages = [await script.connect("BETA") for _ in range(PAGES_PER_SEAT_MAX)]
        for page in pages:
            await frame_of(page, "ready")
        async with script.connect("BETA") as socket:
            assert (await socket.receive()).extra == "too_many_pages"


async def test_a_person_signs_in_at_the_provider_and_acts_under_their_own_name(visitors, venue):
    page = await visitors.new_page(venue.url, also=venue.issuer)
    visitors.expected.append("404")  # The provider has no icon.
    await page.goto(venue.url)
    await page.get_by_role("link", name="Sign in with your organisation").click()
    await page.locator("[name=sub]").fill("anna@alfa.example")
    await page.keyboard.press("Enter")
    await is_live(page)
    await expect(page.locator(".who")).to_have_text("ALFAanna@alfa.example")
    [token] = await tokens_of(venue, "anna@alfa.example")
    assert token.scope == v1.TOKEN_SCOPE_NO_ISSUING
    assert token.expire_time.seconds - token.issue_time.seconds == SEAT_S

    await page.keyboard.type("s20k\n")
    await expect(page.locator(".toast", has_text="You sold 20,000")).to_be_visible()

    async def on_record():
        request = v1.SearchEventsRequest(kind="order_accepted")
        return [it async for it in venue.connection("admin").items(request, v1.Event) if it.person]

    [event] = await until(on_record)
    assert (event.sender, event.person) == ("ALFA", "anna@alfa.example")
    await press(page, "Sign out")

    async def is_revoked():
        return not await tokens_of(venue, "anna@alfa.example")

    await until(is_revoked)


async def test_a_reader_may_look_and_not_act(venue):
    async with scripted(venue) as script:
        assert await script.through_provider("marco@alfa.example") is None
        assert script.sent_to["code_challenge_method"] == ["S256"]
        assert "code_verifier" in venue.provider.token_requests[-1]
        async with script.connect("ALFA") as socket:
            assert "SubmitOrder" not in (await frame_of(socket, "ready"))["seat"]["calls"]
            refused = await make_call(socket, "SubmitOrder", ORDER)
            assert refused["error"]["code"] == "PERMISSION_DENIED"
        again = (await script.ask("GET", script.callback)).headers["Location"]
        assert again.startswith("/?refusal=")
        await script.ask("POST", "/sign-out", data="ALFA")
    assert await tokens_of(venue, "marco@alfa.example") == []


def forged(header=None, **claims):
    def change(tokens):
        old_header, payload, signature = tokens["id_token"].split(".")
        encoded = [
            base64.urlsafe_b64encode(json.dumps(it).encode()).decode().rstrip("=")
            for it in (header, json.loads(base64.urlsafe_b64decode(payload + "==")) | claims)
        ]
        parts = (encoded[0], encoded[1], "") if header else (old_header, encoded[1], signature)
        return tokens | {"id_token": ".".join(parts)}

    return {"/oauth2/token": change}


def with_other(parameter):
    return lambda url: re.sub(rf"\b{parameter}=[^&]+", f"{parameter}=other", url)


ANNA, EVE, DISCOVERY = "anna@alfa.example", "eve@alfa.example", "/.well-known/openid-configuration"


@pytest.mark.parametrize(
    ("person", "tamper", "change", "cause"),
    [
        (EVE, {}, str, "is not listed"),
        (EVE, forged(email=ANNA), str, "bad_signature"),
        (EVE, forged({"alg": "none"}, email=ANNA), str, "was refused"),
        (ANNA, {}, with_other("nonce"), "nonce"),
        (ANNA, {}, with_other("state"), "not begun in this browser"),
        (ANNA, {}, with_other("client_id"), "was refused"),
        (ANNA, {DISCOVERY: lambda it: it | {"issuer": "https://a.example"}}, str, "calls itself"),
        (ANNA, {"/oauth2/token": lambda it: {"access_token": "x"}}, str, "gave no email"),
        (ANNA, {"/oauth2/token": lambda it: []}, str, "was refused"),
    ],
)
async def test_a_sign_in_that_cannot_be_trusted_is_refused(venue, person, tamper, change, cause):
    venue.provider.tamper = tamper
    try:
        async with scripted(venue) as script:
            assert cause in await script.through_provider(person, change)
            assert await script.seats() == []
    finally:
        venue.provider.tamper = {}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("https://", "http://", "issuer must start with https://"),
        ("marco", "ANNA", "'anna@alfa.example' is listed twice"),
        ("readers", "reader", "participants.ALFA.reader: Extra inputs"),
        ('client_id = "cedola"', "", "client_id: Field required"),
    ],
)
async def test_a_fault_in_the_file_of_people_is_named(tmp_path, old, new, cause):
    path = tmp_path / "people.toml"
    path.write_text(PEOPLE.format(issuer="https://id.example", token="secret").replace(old, new))
    with pytest.raises(CedolaError, match=cause) as raised:
        read_people(path)
    assert "secret" not in str(raised.value)


async def test_the_command_says_why_there_is_no_link(venue, monkeypatch):
    monkeypatch.setenv("CEDOLA_CONNECT_CONSOLE", f"http://127.0.0.1:{free_port()}")
    status, _, said = await venue.cedola("console", "--no-browser")
    assert (status != 0, "no answer from the console" in said) == (True, True)
    assert await venue.cedola("health", "console") == (0, "console is ready\n", "")
