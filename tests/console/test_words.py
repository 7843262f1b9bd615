"""Every text of the console has its Italian."""

import json
import re
from importlib.resources import files

from cedola import v1

PAGES = files("cedola_console") / "pages"
STRING = r'"(?:[^"\\]|\\.)*"'
PROPER_NAMES = {"Rfq", "Iberclear", "Monte titoli", "Euroclear bank", "Euroclear france"}
PROPER_NAMES |= {"Clearstream luxembourg", "Clearstream frankfurt"}


def texts():
    scripts = "".join(path.read_text() for path in PAGES.rglob("*.js"))
    found = set(map(json.loads, re.findall(rf"\bt\(({STRING})", scripts)))
    enums = re.search(r"ENUMS = \[(.*?)]", scripts, re.DOTALL)[1]
    for prefix in re.findall(r"\w+", enums):
        for name in getattr(v1, prefix.title().replace("_", "")).keys()[1:]:
            found.add(name.removeprefix(f"{prefix}_").replace("_", " ").capitalize())
    return found - PROPER_NAMES


def italian():
    names = json.loads(re.search(r"ITALIAN_FILES = (.*);", (PAGES / "words.js").read_text())[1])
    loaded = "".join((PAGES / "italian" / f"{name}.js").read_text() for name in names)
    pairs = re.findall(rf"^  ({STRING}): ({STRING}),$", loaded, re.M)
    assert len(dict(pairs)) == len(pairs), "a text has two translations"
    return {json.loads(english): json.loads(own) for english, own in pairs}


def test_every_text_has_its_italian_and_no_italian_is_left_over():
    assert texts() ^ italian().keys() == set()


def test_the_italian_keeps_every_placeholder():
    for english, own in italian().items():
        assert set(re.findall(r"\{\w+}", english)) == set(re.findall(r"\{\w+}", own))
