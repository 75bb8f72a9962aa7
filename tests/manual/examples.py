"""Tries a page's examples as a reader would. `pages.py` says how they are written."""

import importlib
import io
import math
import re
import shlex
import shutil
import tomllib
from contextlib import chdir, redirect_stderr, redirect_stdout

import tomli_w
import typer

import epicore
from epicore.analysis.regions.plan import load_batch
from epicore.cli import COMMANDS, main
from epicore.data import Ambiguity
from epicore.study import load_study
from tests.manual.pages import save_named_file

COMMAND = re.compile(r"(?:\.venv/bin/)?epicore ([a-z]+)\b(.*)")
PLACEHOLDER = re.compile(r"\b(STUDY|FILE)\b|\[--")  # a synopsis, which cannot be run as it stands
NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?)")
QUOTED_WITHIN = 0.15  # ranges come from random draws, which differ between kinds of processor


def command_lines(text):
    return [found for line in text.replace("\\\n", " ").splitlines() if (found := COMMAND.match(line.strip()))]


def unknown_words(page):
    """The commands and options that a page mentions, in blocks or in its text, and that do not exist."""
    unknown = []
    for text in [*page.code_spans, *(block.text for block in page.blocks if block.language in ("sh", ""))]:
        for line in command_lines(text):
            name, options = line[1], re.findall(r"--[a-z][a-z-]*", line[2].partition(" #")[0])
            if name in COMMANDS:
                unknown += [f"{name} {each}" for each in options if each not in _options_of(name)]
            else:
                unknown.append(name)
    return unknown


def _options_of(name):
    app = typer.Typer(add_completion=False)
    app.command()(getattr(importlib.import_module(f"epicore.cli.{COMMANDS[name]}"), name))
    parameters = typer.main.get_command(app).params
    return {"--help", *(option for each in parameters for option in (*each.opts, *each.secondary_opts))}


def is_quoted_from(quoted, printed):
    """Whether the words are there, however they are spaced and wrapped, with nearly the same numbers."""
    parts = NUMBER.split(" ".join(quoted.split()))
    pattern = NUMBER.pattern.join(map(re.escape, parts[::2]))
    return any(
        all(
            math.isclose(float(ours.replace(",", "")), float(theirs.replace(",", "")), rel_tol=QUOTED_WITHIN)
            for ours, theirs in zip(parts[1::2], found.groups(), strict=True)
        )
        for found in re.finditer(pattern, " ".join(printed.split()))
    )


class Reader:
    """Goes through one page in `folder`. `adapt` gives a command's arguments as they are to run, or None to skip it."""

    def __init__(self, folder, adapt=lambda arguments: arguments, runs_python=True):
        self.folder, self.adapt, self.runs_python = folder, adapt, runs_python
        self.last_study, self.names, self.printed = None, {}, None

    def follow(self, page):
        steps = {"toml": self._load, "sh": self._run, "": self._run, "text": self._compare, "python": self._execute}
        with chdir(self.folder):
            for block in page.blocks:
                try:
                    steps.get(block.language, lambda _: None)(block)
                except Exception as error:
                    raise AssertionError(f"{page.path.name}, line {block.line}: {error}") from error
                if block.language not in ("sh", ""):
                    self.printed = None

    def _load(self, block):
        path = save_named_file(block, self.folder)
        table = tomllib.loads(path.read_text(encoding="utf-8") if path else block.text)
        if "model" in table:
            self.last_study = table
        elif "outputs" not in table:
            assert self.last_study, "this fragment follows no whole study"
            table = _merged(self.last_study, table)
        if not path:
            path = self.folder / "example.toml"
            path.write_text(tomli_w.dumps(table), encoding="utf-8")
        if "outputs" in table:
            epicore.load_model(path)
        else:
            _load_study(path)

    def _run(self, block):
        for source, target in re.findall(r"^cp (\S+) (\S+)$", block.text, re.MULTILINE):
            shutil.copy(source, target)
        printed = [self._printed_by(line) for line in command_lines(block.text) if not PLACEHOLDER.search(line[2])]
        self.printed = None if None in printed else "\n".join(printed)

    def _printed_by(self, line):
        """None if the command is skipped."""
        words = shlex.split(line[1] + line[2], comments=True)
        words, saved = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
        if (arguments := self.adapt(words)) is None:
            return None
        output, messages = io.StringIO(), io.StringIO()
        with redirect_stdout(output), redirect_stderr(messages):
            try:
                main(arguments)
            except SystemExit as ended:
                assert not ended.code, f"`{line[0]}` ended with status {ended.code}. {messages.getvalue()}"
        if saved:
            (self.folder / saved).write_text(output.getvalue(), encoding="utf-8")
        return messages.getvalue() + ("" if saved else output.getvalue())

    def _compare(self, block):
        for line in () if self.printed is None else block.text.splitlines():
            assert is_quoted_from(line, self.printed), f"“{line}” is not in what was printed:\n{self.printed}"

    def _execute(self, block):
        code = compile(block.text, "example", "exec")
        if self.runs_python:
            exec(code, self.names)


def _load_study(path):
    try:
        load_study(path)
    except Ambiguity as question:
        if question.option != "region":
            raise
        load_batch(path)  # a study of many regions names none


def _merged(table, fragment):
    both = {key: _merged(table[key], each) for key, each in fragment.items() if _are_tables(table.get(key), each)}
    return table | fragment | both


def _are_tables(*entries):
    return all(isinstance(each, dict) for each in entries)
