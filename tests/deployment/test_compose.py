"""docker-compose.yml without Docker: its own commands and variables, run as plain processes."""

import asyncio
import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib import metadata
from pathlib import Path
from zipfile import ZipFile

import psutil
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from cedola import v1
from cedola.client import Addresses, Connection, FeedReader, Print
from cedola.deployment.settings import NAMES, SERVICES
from cedola.runtime.ports import free_ports
from tests.programs import installed
from tests.rehearsal import BTP, BTP_TERMS
from tests.venue import until

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
CONTAINERS = COMPOSE["services"]
DOCKERFILE = [
    line.split(maxsplit=1)
    for line in (ROOT / "Dockerfile").read_text().replace("\\\n", "").splitlines()
    if line and not line.startswith("#")
]
IMAGE = dict(DOCKERFILE)
IMAGE_VARIABLES = dict(it.split("=") for it in IMAGE["ENV"].split() if it.startswith("CEDOLA_"))
IMAGE_FOLDERS = {word for word in IMAGE["RUN"].split() if word.startswith("/")}
ENV_FILE = {"REDIS_PASSWORD": "from-the-env-file", "SIMULATED_AT": "2026-04-01T10:00+02:00"}


def mounts(name):
    """By its path in the container, each volume or part of one."""
    found = {}
    for mount in CONTAINERS[name].get("volumes", ()):
        if isinstance(mount, str):
            volume, target = mount.split(":")
            found[target] = Path(volume)
        else:
            found[mount["target"]] = Path(mount["source"], mount["volume"]["subpath"])
    return found


def test_it_is_well_formed_and_confined():
    known = {"build", "cap_drop", "command", "depends_on", "environment", "healthcheck", "image"}
    known |= {"logging", "ports", "profiles", "read_only", "restart", "security_opt", "tmpfs"}
    known |= {"user", "volumes"}
    assert {key for key in COMPOSE if not key.startswith("x-")} == {"name", "services", "volumes"}
    assert CONTAINERS.keys() == {*SERVICES, "console", "redis", "init", "cli", "tools"}
    for name, container in CONTAINERS.items():
        assert container.keys() <= known
        assert container.get("user", IMAGE["USER"]) in ("redis", "10001:10001")
        assert "/" not in container.get("image", "")
        assert ("healthcheck" in container) == (name not in ("init", "cli", "tools"))
        assert all(it.startswith("127.0.0.1:") for it in container.get("ports", ()))
        assert {it.parts[0] for it in mounts(name).values()} <= COMPOSE["volumes"].keys()
        assert "build" not in container or mounts(name).keys() <= IMAGE_FOLDERS
        texts = (*container.get("command", ()), *container.get("environment", {}).values())
        assert all(isinstance(it, str) for it in texts), "YAML reads yes and 1 as other types"
        for variable in container["environment"].keys() - {"REDISCLI_AUTH", "TMPDIR"}:
            assert variable.removeprefix("CEDOLA_").lower() in NAMES or "_CONNECT_" in variable
    assert "ports" not in CONTAINERS["redis"]


def test_the_image_is_given_every_package_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "constraints.txt", "LICENSE", project["project"]["readme"]}
    needed |= {package.partition("/")[0] for package in packages}
    needed.add(project["tool"]["hatch"]["build"]["targets"]["wheel"]["hooks"]["custom"]["path"])
    copies = [text for word, text in DOCKERFILE if word == "COPY" and "--from" not in text]
    assert {source for text in copies for source in text.split()[:-1]} == needed
    ignored = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in ignored
    assert {line[1:] for line in ignored if line.startswith("!")} == needed


def test_the_image_installs_a_pinned_version_of_everything():
    (install,) = (text for word, text in DOCKERFILE if word == "RUN" and "pip install" in text)
    assert "--constraint constraints.txt" in install
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    while needed:
        it = Requirement(needed.pop())
        if it.marker is None or it.marker.evaluate({"extra": ""}):
            assert pins[canonicalize_name(it.name)] in it.specifier
            needed += metadata.requires(it.name) or ()


class Project:
    """Does what Compose would, with loopback for every host and a folder for every mount."""

    def __init__(self, folder):
        self._folder, self.running = folder, {}
        text = (ROOT / "docker-compose.yml").read_text()
        self.ports = free_ports(set(re.findall(r"\b(?:6379|9878|80[89]0|5005\d)\b", text)))

    def _mapped(self, name, text):
        text = re.sub(r"\$\{(\w+):[-?](.*?)}", lambda it: ENV_FILE.get(it[1], it[2]), text)
        text = re.sub(rf"^0\.0\.0\.0$|\b({'|'.join(CONTAINERS)})(?=:\d)", "127.0.0.1", text)
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda it: str(self.ports[it[0]]), text)
        if text.startswith("/"):
            _, top, *rest = text.split("/")
            folder = self._folder / mounts(name).get(f"/{top}", f"inside-{name}/{top}")
            folder.mkdir(parents=True, exist_ok=True)
            return str(folder.joinpath(*rest))
        return text

    def _link_inner_mounts(self, name):
        links = []
        for target, volume in mounts(name).items():
            if target.count("/") > 1:
                (self._folder / volume).mkdir(parents=True, exist_ok=True)
                links.append(link := Path(self._mapped(name, target)))
                link.unlink(missing_ok=True)
                link.symlink_to(self._folder / volume)
        return links

    def _spawn(self, name, words, **options):
        variables = IMAGE_VARIABLES if "build" in CONTAINERS[name] else {}
        variables = variables | CONTAINERS[name]["environment"]
        environment = {key: self._mapped(name, value) for key, value in variables.items()}
        environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        command = [self._mapped(name, word) for word in words]
        return subprocess.Popen(command, env=environment, cwd=self._folder, text=True, **options)

    def _command(self, name, words=()):
        entrypoint = json.loads(IMAGE["ENTRYPOINT"]) if "build" in CONTAINERS[name] else []
        return [*entrypoint, *(words or CONTAINERS[name]["command"])]

    async def _finish(self, name, words):
        process = self._spawn(name, words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output, _ = await asyncio.to_thread(process.communicate)
        return process.returncode, output

    async def run(self, name, line="", status=0):
        links = self._link_inner_mounts(name)
        found, output = await self._finish(name, self._command(name, shlex.split(line)))
        for link in links:
            link.unlink()
        assert found == status, output
        return output

    def start(self, name):
        self._link_inner_mounts(name)
        self.running[name] = self._spawn(name, self._command(name))

    async def start_on_new_volumes(self, *volumes):
        """Only Redis."""
        self.down()
        for volume in volumes:
            shutil.rmtree(self._folder / volume)
        self.start("redis")
        await until(lambda: self.is_healthy("redis"))

    async def is_healthy(self, name):
        assert self.running[name].poll() is None, f"{name} has exited"
        # Each check is a process, and a run of them would take the processor from those starting.
        sockets = psutil.Process(self.running[name].pid).net_connections()
        if not any(it.status == psutil.CONN_LISTEN for it in sockets):
            return False
        how, *words = CONTAINERS[name]["healthcheck"]["test"]
        assert how == "CMD"
        return (await self._finish(name, words))[0] == 0

    async def up(self):
        needs = {name: it.get("depends_on", {}) for name, it in CONTAINERS.items()}
        order, healthy = TopologicalSorter(needs).static_order(), set()
        for name in (it for it in order if "profiles" not in CONTAINERS[it]):
            for other, need in needs[name].items():
                if need["condition"] == "service_healthy" and other not in healthy:
                    await until(lambda other=other: self.is_healthy(other), timeout_s=90)
                    healthy.add(other)
            if "restart" not in CONTAINERS[name]:
                await self.run(name)
            elif name not in self.running:
                self.start(name)
        for name in self.running:  # In turn: until one is healthy, the others cannot be.
            await until(lambda name=name: self.is_healthy(name), timeout_s=90)

    def down(self):
        """The exit status of each."""
        statuses = {}
        for name in reversed(list(self.running)):
            process = self.running.pop(name)
            process.terminate()
            try:
                statuses[name] = process.wait(20)
            finally:
                process.kill()
        return statuses

    def files_outside_mounts(self):
        return [
            path
            for name in SERVICES
            for path in (self._folder / f"inside-{name}").rglob("*")
            if path.is_file()
        ]


async def test_its_commands_make_a_venue_that_trades_and_survives_down_and_up_and_a_restore(
    tmp_path,
):
    installed("redis-server")
    project = Project(tmp_path)
    try:
        await project.up()
        # How docker-compose.yml says to get the administrator's token.
        exported = await project.run("init", "profile env --as admin")
        variables = dict(it.split("=") for it in shlex.split(exported) if "=" in it)
        published = {port for it in CONTAINERS.values() for port in it.get("ports", ())}
        for service, port in ("ORDER", "50051"), ("OPERATIONS", "50053"):
            assert f"127.0.0.1:{port}:{port}" in published
            assert variables[f"CEDOLA_CONNECT_{service}"] == f"127.0.0.1:{project.ports[port]}"
        addresses = Addresses(operations=variables["CEDOLA_CONNECT_OPERATIONS"])
        async with Connection(variables["CEDOLA_TOKEN"], addresses) as admin:
            await admin.command(v1.AdmitInstrumentRequest(instrument=BTP_TERMS))

        await project.run("cli", "members admit desk --role dealer --save")
        await project.run("cli", "members admit bank --save")
        await project.run("cli", f"quote set {BTP} --bid 1m@99.90 --ask 1m@100.10")
        await project.run("cli", f"order buy {BTP} 50k")
        link = await project.run("cli", "console --no-browser")
        assert f"http://127.0.0.1:{project.ports['8090']}/#link=" in link
        assert set(project.down().values()) == {0}

        await project.up()
        await project.run("cli", f"order sell {BTP} 20k")
        instructions = await project.run("cli", "settlement list --csv")
        assert [row["quantity"] for row in csv.DictReader(instructions.splitlines())] == [
            "50000",
            "20000",
        ]
        feed_url = variables["CEDOLA_CONNECT_FEED"]
        async with asyncio.timeout(60), FeedReader(Addresses(feed=feed_url), after=0) as feed:
            prints = (frame.quantity async for frame in feed if isinstance(frame, Print))
            assert [await anext(prints), await anext(prints)] == [50_000, 20_000]
        assert project.files_outside_mounts() == []  # The rest of a container is read-only.

        (tmp_path / "clearing/clearing/routes.toml").write_text("# Ours.\n")
        assert "No fault" in await project.run("tools", "verify")
        assert "warning" not in await project.run("tools", "backup /backups/whole.zip")
        with ZipFile(tmp_path / "backups/whole.zip") as backup:
            assert backup.read("clearing/routes.toml") == b"# Ours.\n"
        partial = await project.run("operations", "backup /tmp/partial.zip")
        assert "clearing is missing or empty, so the backup has neither" in partial

        await project.start_on_new_volumes("redis")
        assert "has a venue's databases" in await project.run("init", status=2)

        await project.start_on_new_volumes("operations", "clearing", "marketdata", "publication")
        await project.run("tools", "restore /backups/whole.zip")
        await project.up()
        assert len((await project.run("cli", "settlement list --csv")).splitlines()) == 3
    finally:
        project.down()
