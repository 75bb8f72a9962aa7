"""The manual's links lead somewhere, and its examples work. `tests/manual/pages.py` says how to write an example."""

import shutil
from contextlib import ExitStack

import pytest

from epicore.study.examples import load_example
from epicore.study.package import pack
from tests.manual import sample
from tests.manual.examples import Reader, command_lines, is_quoted_from, unknown_words
from tests.manual.links import broken_links, missing_source_files, reachable
from tests.manual.pages import INDEX, ROOT, Page, manual_pages

SLOW_COMMANDS = {"advise", "backtest", "batch", "prepare", "report", "trends"}  # run only with `-m exhaustive`
SLOW_PYTHON = {"python.md"}
SERVER = "app"  # it never returns, and the browser tests start it

every_page = pytest.mark.parametrize("path", manual_pages(), ids=lambda path: path.relative_to(ROOT).as_posix())


@pytest.fixture
def folder(tmp_path):
    """What a reader has to hand: the checkout's data and manual, and a study downloaded from the dashboard."""
    for name in ("data", "docs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "florida-spring-2020.epicore").write_bytes(pack(load_example("10_florida_spring"), {}))
    return tmp_path


def is_slow(arguments):
    return arguments[0] in SLOW_COMMANDS or "--scheduler" in arguments


def has_slow_examples(path):
    commands = [(line[1] + line[2]).split() for block in Page(path).blocks for line in command_lines(block.text)]
    return path.name in SLOW_PYTHON or any(map(is_slow, commands))


@every_page
def test_links_anchors_and_pictures_resolve(path):
    assert broken_links(path) == []


def test_the_index_lists_every_page_and_no_file_is_left_unused():
    listed = {(INDEX.parent / address).resolve() for address in Page(INDEX).links}
    assert set(INDEX.parent.rglob("*.md")) - listed == {INDEX}
    attachments = {each for each in INDEX.parent.glob("*/*") if each.suffix in (".png", ".csv", ".ipynb")}
    assert attachments | {INDEX} <= reachable(ROOT / "README.md")


@every_page
def test_the_commands_options_and_source_files_that_are_mentioned_exist(path):
    assert unknown_words(Page(path)) == []
    assert missing_source_files(path) == []


@every_page
def test_the_quick_examples_work(path, folder):
    def adapt(arguments):
        return None if is_slow(arguments) or arguments[0] == SERVER else arguments

    Reader(folder, adapt, runs_python=path.name not in SLOW_PYTHON).follow(Page(path))


@pytest.mark.exhaustive
@pytest.mark.parametrize("path", list(filter(has_slow_examples, manual_pages())), ids=lambda path: path.name)
def test_every_example_works(path, folder):
    def adapt(arguments):
        if "--scheduler" in arguments:  # a cluster of our own, in place of whatever listens at the page's address
            from distributed import LocalCluster

            cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, local_directory=folder)
            arguments[arguments.index("--scheduler") + 1] = stack.enter_context(cluster).scheduler_address
        return None if arguments[0] == SERVER else arguments

    with ExitStack() as stack:
        Reader(folder, adapt).follow(Page(path))


def test_the_walk_through_states_the_truth_behind_its_file():
    truth, text = sample.outbreak(), (ROOT / "docs" / "tasks" / "this-week.md").read_text(encoding="utf-8")
    assert sample.PATH.read_text() == sample.csv_text()
    assert f"R was {truth.rt[-14:].mean():.2f}" in text and f"{truth.facts['final'][-7:].sum():,} cases" in text


def write(folder, text, name="page.md"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_broken_links_and_lost_pages_are_found(tmp_path):
    other = write(tmp_path, "# R(t) and `β`\n## Limits\n## Limits\n```sh\n# a comment\n```", "other.md")
    good = "[a](other.md#rt-and-β) [b](other.md#limits-1) [c](#top) [d](https://example.org) `[e](code.md)`"
    bad = "[f](gone.md) [g\nh](other.md#a-comment) [i](#limits)\n\n| x |\n|---|\n| ![j](gone.png) |"
    page, _ = write(tmp_path, f"# Top\n{good}\n{bad}"), write(tmp_path, "# Lost", "lost.md")
    assert broken_links(page) == ["gone.md", "other.md#a-comment", "#limits", "gone.png"]
    assert reachable(page) == {page, other}


def test_missing_source_files_are_found(tmp_path):
    page = write(tmp_path, "`app.py`, `solver/lanes.py`, `data/lanes.py`, `pages/NAME.py`, `python -m benchmarks.gone`")
    assert missing_source_files(page) == ["data/lanes.py", "benchmarks/gone.py"]


def test_unknown_commands_and_options_are_found(tmp_path):
    page = write(tmp_path, "`epicore fitt STUDY`\n```sh\nepicore fit STUDY [--starts K] [--stops K]  # not --this\n```")
    assert unknown_words(Page(page)) == ["fitt", "fit --stops"]


STUDY = '```toml\n# a.toml\nmodel = "sir"\npopulation = 100\nschedule = { points = 9 }\n```\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STUDY.replace("sir", "sirr"), "sirr"),
        ('```toml\ncompartments = ["S"]\nflows = { a = "S -> : k * S" }\noutputs = { b = "a" }\n```', '"k"'),
        (STUDY + "```toml\n[parameters]\nbetta = 1\n```", "betta"),
        (STUDY + "```toml\n# add to a.toml\n[observe.kases]\n```", "kases"),
        ("```toml\n[parameters]\nbeta = 1\n```", "follows no whole study"),
        ("```sh\nepicore simulate missing.toml\n```", "status 2"),
        (STUDY + "```sh\nepicore simulate a.toml\n```\n```text\nNobody printed this\n```", "not in what was printed"),
        ("```python\nimport epicore\n```\n```python\nepicore.fitt\n```", "line 4.*fitt"),
    ],
)
def test_a_faulty_example_is_found(tmp_path, text, cause):
    with pytest.raises(AssertionError, match=cause):
        Reader(tmp_path).follow(Page(write(tmp_path, text)))


def test_a_quotation_may_differ_in_its_spacing_and_a_little_in_its_numbers():
    assert is_quoted_from("R is  1.5 (2,370 cases)", "So R is 1.57\n(2,410 cases).")
    assert not is_quoted_from("R is 1.5", "R is 1.9")
    assert not is_quoted_from("growing at 1.5", "falling at 1.5")
