"""The manual agrees with the code, and its examples run."""

import re
import shlex
import shutil

import numpy as np
import pytest

import rampcap
from rampcap.model.warnings import NOTES, WARNINGS
from rampcap.registry.discovery import discover
from rampcap.registry.options import options_of
from tests.command import rampcap_command
from tests.docs import paper_table
from tests.docs.generated import CLASSES, DOCS, MARKED, refreshed
from tests.marks import quick_only

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
RUN = re.compile(r"<!-- (run|file: \S+) -->\n```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if MARKED.search(text)])
def test_generated_tables_are_current(name):
    assert TEXTS[name] == refreshed(TEXTS[name]), "run python -m tests.docs.generated"


def test_every_key_has_its_row():
    tables = {found[2] for text in TEXTS.values() for found in MARKED.finditer(text)}
    plugins = [
        entry for entry in discover().entries if entry.kind in ("source", "enhancement") and entry.name != "none"
    ]

    assert tables >= {cls.__name__ for cls in CLASSES} | {f"{entry.kind} {entry.name}" for entry in plugins}
    for cls in CLASSES:
        assert all(
            option.help or option.name in ("verification", "calibration", "offer", "site") for option in options_of(cls)
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", TEXTS[page.name]):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}, anchor


def test_the_index_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.name})" not in TEXTS["index.md"]] == ["index.md"]


def test_every_warnings_code_is_listed():
    assert set(re.findall(r"^\| `([\w-]+)` \|", TEXTS["warnings.md"], re.MULTILINE)) == {*WARNINGS, *NOTES}


def test_every_table_and_column_of_a_result_is_described():
    keys = {
        "slots": ["13:00"],
        "samples": 200,
        "months": [5, 6, 7, 8],
        "site.buses": [2],
        "offer": {"activation_minutes": 5, "duration_minutes": 5, "measured_from": "schedule"},
    }
    chain = [{"use": "dispatch", "tuning_samples": 100}, {"use": "bess-firming", "tuning_days": 100}]
    study = rampcap.load_study("starter", keys | {"enhancement": chain})
    smoothed = rampcap.load_study("starter", keys | {"enhancement.sources": ["Solar"]})
    plain = rampcap.load_study("starter", keys | {"dependence": "independent"})
    rows = dict(re.findall(r"^\| `(\w+)\.csv` \|(.*)", TEXTS["commands.md"], re.MULTILINE))
    rows["summary"] += TEXTS["commands.md"].partition("### `summary.csv`")[2].partition("\n#")[0]

    for result in (rampcap.run(study), rampcap.run(plain), rampcap.backtest(smoothed), rampcap.site(plain)):
        for name, table in result.tables.items():
            described = set(re.findall(r"`(\w+)`", rows[name]))
            assert {re.sub(r"^(enhanced|historical)_|_(low|high)$", "", column) for column in table} <= described, name


def test_the_public_names_are_listed():
    assert set(rampcap.__all__) <= set(re.findall(r"`(\w+)[`(]", TEXTS["architecture.md"]))


# test_backtest.py runs the year's backtest of bidding.md too.
@pytest.mark.parametrize(
    "name", quick_only([name for name in TEXTS if RUN.search(TEXTS[name])], set(TEXTS) - {"bidding.md"})
)
def test_the_marked_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DOCS / "example-feeder", "example-feeder")
    names = {}
    for mark, language, code in RUN.findall(TEXTS[name]):
        if mark != "run":
            (tmp_path / mark.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        else:
            for line in code.replace("\\\n", " ").splitlines():
                done = rampcap_command(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, (line, done.errors)


def test_the_page_on_the_paper_has_todays_figures():
    shown = re.search(r"^\| hour \|.*?\n\n", TEXTS["paper.md"], re.MULTILINE | re.DOTALL)[0]

    def numbers(text):
        return [float(number) for number in re.findall(r"\d+\.\d+", text)]

    np.testing.assert_allclose(numbers(shown), numbers(paper_table.table()), atol=0.06)
