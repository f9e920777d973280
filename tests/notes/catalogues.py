"""Which notes a brief can hold. `python -m tests.notes.catalogues` brings the translations into line.

It adds each new message with no translation, and marks one whose English has changed as fuzzy.
"""

import inspect
from types import CodeType, FunctionType, ModuleType

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from assess.notes import Level
from assess.notes.language import ENGLISH, LOCALES
from assess.notes.wording import every_wording
from assess.report import brief
from assess.report.advice.explorer import explorer
from assess.report.checks.words import IN_REPORT_ALONE
from tests.helpers import ROOT

TRANSLATED = [code for code in LOCALES if code != ENGLISH]
FOLDER = ROOT / "assess/notes/translations"
PAGES = ROOT / "assess/report/render/templates"
HEADER = """\
# The words of the brief of assess. They were translated by machine, and no native speaker has reviewed them.
# To correct one, change its msgstr, and keep each {placeholder} as it is.
# In {count:one|several} the first word is the singular, and the second the plural.
msgid ""
msgstr ""
"Language: LANGUAGE\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"

"""


def _strings(thing, seen):
    """Every string in this function, class or constant, and in whatever of ours it names."""
    if isinstance(thing, str):
        yield thing
    elif id(thing) in seen:
        return
    seen[id(thing)] = thing
    if isinstance(thing, dict | list | tuple | set | frozenset):
        parts = [*thing, *thing.values()] if isinstance(thing, dict) else thing
    elif isinstance(thing, property):
        parts = [thing.fget]
    elif not str(getattr(thing, "__module__", "")).startswith(
        ("assess.report", "assess.notes", "assess.study.stat")
    ):
        parts = []
    elif inspect.isclass(thing):
        parts = [
            *vars(thing).values(),
            *(x.default_factory for x in getattr(thing, "__dataclass_fields__", {}).values()),
        ]
    else:
        function = inspect.unwrap(thing)
        parts = (
            list(_named(function.__code__, function.__globals__))
            if isinstance(function, FunctionType)
            else []
        )
    for part in parts:
        yield from _strings(part, seen)


def _named(code, space):
    for constant in code.co_consts:
        yield from _named(constant, space) if isinstance(constant, CodeType) else [constant]
    for thing in (space[name] for name in code.co_names if name in space):
        if isinstance(thing, ModuleType):
            yield from (vars(thing)[name] for name in code.co_names if name in vars(thing))
        else:
            yield thing


def messages():
    """The English of each note that the brief's code can reach, and of every caveat, by code."""
    named = set(_strings([brief.document, explorer], {})) | set((PAGES / "brief.html").read_text().split('"'))
    starts = tuple(start for start in named if start.endswith("_") and "." in start)
    named.add("brief.in_english")
    return {
        code: words.plain
        for code, words in every_wording().items()
        if (code in named or code.startswith(starts) or words.level is Level.CAVEAT)
        and words.level not in (Level.ERROR, Level.FINDING)
        and code not in (*IN_REPORT_ALONE, "results.earlier_caveat")
    }


def entries(language):
    with (FOLDER / f"{language}.po").open("rb") as file:
        return {entry.context: entry for entry in read_po(file, abort_invalid=True) if entry.id}


if __name__ == "__main__":
    for language in TRANSLATED:
        before = entries(language) if (FOLDER / f"{language}.po").exists() else {}
        catalogue = Catalog(LOCALES[language])
        for code, english in messages().items():
            old = before.get(code)
            stale = old is not None and old.string and (old.fuzzy or old.id != english)
            entry = catalogue.add(english, old.string if old else "", context=code)
            entry.flags = {"fuzzy"} if stale else set()
        with (FOLDER / f"{language}.po").open("wb") as file:
            file.write(HEADER.replace("LANGUAGE", LOCALES[language]).encode())
            write_po(file, catalogue, width=110, omit_header=True)
