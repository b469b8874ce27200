"""Compare what a release promised with what tripipe offers now, by its public surface alone."""

import inspect
import re
import typing

from helpers import cli

import tripipe

REQUIRED = inspect.Parameter.empty


def check_holds(found, names):
    missing = set(names.split()) - set(found)
    assert not missing, f"{sorted(missing)} are gone"


def check_function(name, positional, keywords):
    """Both map names to defaults. `positional` is in order."""
    check_holds(tripipe.__all__, name)
    parameters = inspect.signature(getattr(tripipe, name)).parameters.values()
    leading = [(p.name, p.default) for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert leading[: len(positional)] == list(positional.items()), leading
    defaults = {p.name: p.default for p in parameters if p.kind != p.VAR_KEYWORD}
    # Release 1.0 gathers the reading keywords, and its signatures do not show their defaults.
    for gathered in (p for p in parameters if p.kind == p.VAR_KEYWORD):
        (named,) = typing.get_args(gathered.annotation)
        defaults |= {key: keywords.get(key) for key in named.__annotations__}
    check_holds(defaults, " ".join(keywords))
    changed = {key: defaults[key] for key in keywords if defaults[key] != keywords[key]}
    assert not changed, f"the defaults are now {changed}"
    check_holds(positional, " ".join(key for key in defaults if defaults[key] is REQUIRED))


def check_result(name, result, attributes):
    check_holds(tripipe.__all__, name)
    assert isinstance(result, getattr(tripipe, name))
    check_holds(dir(result), attributes)


def check_flags(command, promised):
    """`promised` has words such as --json, or --kernel=auto,merge for a flag with choices."""
    options = cli(*command.split(), "--help").stdout.partition("\nOptions:")[2]
    offered = {}
    for usage in re.findall(r"^  (-.*?)(?:  |$)", options, re.MULTILINE):
        choices = "".join(re.findall(r"\[(.*)\]", usage)).split("|")
        offered |= dict.fromkeys(re.findall(r"(?<!\S)-[\w-]+", usage), choices)
    for flag, _, choices in (promise.partition("=") for promise in promised.split()):
        check_holds(offered, flag)
        check_holds(offered[flag], choices.replace(",", " "))
