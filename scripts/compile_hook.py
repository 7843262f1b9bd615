"""With CEDOLA_COMPILE=1, a wheel also holds the busiest modules compiled by mypyc."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Those that an order or a quote passes through, by package.
MODULES = {
    "cedola": "amounts instants mass_quotes money outcomes trades",
    "cedola/bonds": "cash",
    "cedola/market": "checks dispatch fields market",
    "cedola/market/state": "book day_log entries inventory key_index listings "
    "orders outcomes positions section statistics terms trades usage",
    "cedola/market/trading": "bands booking daily_limits levels limits mass_quotes matching "
    "new_quotes order_ids orders quotes quoting_duty",
    "cedola/market/desk": "band_warnings",
    "cedola_engine": "decider",
}

_BUILD = """
import os, sys
from mypyc.build import mypycify
from setuptools import setup

modules = mypycify(
    ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports", *sys.argv[1:]],
    opt_level=os.environ.get("MYPYC_OPT_LEVEL", "2"),
    debug_level="0",
    group_name="cedola._compiled",
)
setup(ext_modules=modules, py_modules=[], script_args=["-q", "build_ext", "--build-lib=built"])
"""


class CompileHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        # mypyc trusts the types, so it must see the same ones that `make check` does.
        needed = ["mypy[mypyc]", "types-protobuf", *self.metadata.core.dependencies]
        return needed if _is_wanted() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not _is_wanted():
            return
        if version == "editable":
            raise SystemExit("CEDOLA_COMPILE=1 needs an install without -e, which runs the source")
        self._scratch = tempfile.TemporaryDirectory()
        folder = Path(self._scratch.name)
        for package in map(Path, self.build_config.packages):
            shutil.copytree(Path(self.root, package), folder / package.name)
        modules = [f"{place}/{it}.py" for place, names in MODULES.items() for it in names.split()]
        subprocess.run([sys.executable, "-c", _BUILD, *modules], cwd=folder, check=True)
        for built in (folder / "built").rglob("*.so"):
            build_data["force_include"][str(built)] = str(built.relative_to(folder / "built"))
        build_data.update(infer_tag=True, pure_python=False)


def _is_wanted() -> bool:
    return os.environ.get("CEDOLA_COMPILE") == "1"
