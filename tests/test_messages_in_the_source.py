"""Every message in the source holds its options as values, and each of them is a real one."""

import ast
import inspect
import os
import re
import shlex
import typing
from collections.abc import Sequence

import pytest
from helpers import ROOT

import tripipe
from tripipe.cli.count import count
from tripipe.cli.ingest import ingest
from tripipe.cli.plan import plan
from tripipe.cli.series import series
from tripipe.wording import Keyword, Option, in_flags, in_keywords, option

PACKAGE = ROOT / "src" / "tripipe"
# These spell the flags, or no public function reaches them.
OF_THE_COMMAND_LINE = (
    "cli/",
    "wording.py",
    "generate/",
    "tables/plot.py",
    "runtime/crashes.py",
    "planning/script.py",
)
# Flags of other programs, and words of a command that is put together from pieces.
NO_PROSE = {"parallel/launcher.py": {"--mpi"}, "store/origin.py": {"-o", "--force"}}
WHOLE_COMMAND = r"\btripipe (ingest|partition|count|verify)\b.*?(\. |$)"
OUR_TYPES = r"tripipe\.(wording\.(Message|Note)|errors\.)"
COMMANDS = {tripipe.count_triangles: count, tripipe.build_store: ingest, tripipe.plan_job: plan}
COMMANDS[tripipe.count_series] = series
# What stands for a value that is known only when the message is made.
EXAMPLES = {"extra": "roles", "columns": "1,2", "cost": "unit", "nodes": 2}
TREES = {
    name: ast.parse(file.read_text())
    for file in sorted(PACKAGE.rglob("*.py"))
    if not (name := file.relative_to(PACKAGE).as_posix()).startswith(OF_THE_COMMAND_LINE)
}


def texts_in(tree):
    """Each string but the docstrings, with {} for the fields of an f-string."""
    for node in ast.iter_child_nodes(tree):
        if (text := text_of(node)) is not None and not isinstance(tree, ast.Expr):
            yield text
        if not isinstance(node, ast.JoinedStr):
            yield from texts_in(node)


def text_of(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(text_of(part) or "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def option_of(node):
    """None unless this is a call of `option` with its keyword written out."""
    is_call = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option"
    if not is_call or not (keyword := text_of(node.args[0])):
        return None
    values = [
        value.value if isinstance(value, ast.Constant) else EXAMPLES.get(keyword, "a b")
        for value in node.args[1:]
    ]
    return option(keyword, *values, **{each.arg: each.value.value for each in node.keywords})


def message_of(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return message_of(node.left) + message_of(node.right)
    return option_of(node) or text_of(node) or "{}"


def messages_in(tree):
    """Each whole sum of texts and options."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(message := message_of(node), str):
            yield from messages_in(node)
        else:
            yield message


MESSAGES = {name: found for name, tree in TREES.items() if (found := list(messages_in(tree)))}


def fits(value, hint):
    if typing.get_origin(hint) is typing.Literal:
        return value in typing.get_args(hint)
    if typing.get_origin(hint) in (Sequence, os.PathLike):
        return False
    if hint is float:
        return type(value) in (int, float)
    return type(value) is hint or any(fits(value, one) for one in typing.get_args(hint))


def functions_with(keyword):
    return [function for function in COMMANDS if keyword in inspect.signature(function).parameters]


def test_no_flag_is_written_out():
    written = {
        (name, flag)
        for name, tree in TREES.items()
        for text in texts_in(tree)
        for flag in re.findall(
            r"(?<![\w+-])(?:--[a-z{][\w-]*|-o\b)", re.sub(WHOLE_COMMAND, "", text)
        )
    }
    assert written == {(name, flag) for name, flags in NO_PROSE.items() for flag in flags}


@pytest.mark.parametrize("keyword", typing.get_args(Keyword))
def test_a_keyword_and_its_flag_are_the_same_option(keyword):
    assert functions_with(keyword)
    for function in functions_with(keyword):
        flags = {parameter.name: parameter.opts for parameter in COMMANDS[function].params}
        assert Option(keyword).flag in flags[keyword]


@pytest.mark.parametrize("name", MESSAGES)
def test_each_option_works_in_both_spellings(name):
    for part in {p for message in MESSAGES[name] for p in message.parts if isinstance(p, Option)}:
        functions = functions_with(part.keyword)
        if name.startswith(("count/", "api.py", "tables/")):
            assert tripipe.count_triangles in functions
        if name.startswith(("series/", "ingest/values/grouping.py")):
            assert tripipe.count_series in functions
        elif name.startswith("ingest/"):
            assert tripipe.build_store in functions
        for function in functions if part.value is not None else ():
            keywords = eval(f"dict({part.as_keyword()})")
            assert keywords == {part.keyword: part.value}
            hints = typing.get_type_hints(function)
            assert fits(part.value, hints[part.keyword]), part
            # A table is a switch in Python, and needs the name of a file as a flag.
            file = ["t.csv"] * (part.keyword in tripipe.choices.TABLES)
            words = ["e.txt", *shlex.split(part.as_flag()), *file]
            words += ["--by", "c"] * (function is tripipe.count_series)
            parsed = COMMANDS[function].make_context("tripipe", words).params[part.keyword]
            assert parsed in (part.value, (part.value,), *file), part


@pytest.mark.parametrize("name", MESSAGES)
def test_each_option_stands_apart_from_the_words_around_it(name):
    for message in MESSAGES[name]:
        shape = "".join("\0" if isinstance(part, Option) else part for part in message.parts)
        assert not re.search(r"[^ (\0]\0|\0[^ .,;)\0]|  ", shape), in_flags(message)
        assert "--" not in re.sub(WHOLE_COMMAND, "", in_keywords(message))


def test_no_message_or_error_is_turned_into_text():
    """By its type, as a rare message would otherwise fail only when a user needs it."""
    build = pytest.importorskip("mypy.build")
    from mypy import nodes
    from mypy.find_sources import create_source_list
    from mypy.options import Options

    options = Options()
    options.export_types = options.preserve_asts = True
    options.incremental = False
    options.cache_dir = os.devnull
    options.no_site_packages = options.ignore_missing_imports = True
    options.python_executable = None
    types = build.build(create_source_list([str(PACKAGE)], options), options).types
    # To mypy, an f-string is a call of `format`.
    flattened = {
        (str(types.get(argument)), argument.line)
        for call in types
        if isinstance(call, nodes.CallExpr)
        and getattr(call.callee, "name", "") in ("format", "str", "info", "warning")
        for argument in call.args
    }
    assert any(kind.endswith("Path") for kind, _ in flattened)
    assert [each for each in flattened if re.search(OUR_TYPES, each[0])] == []
