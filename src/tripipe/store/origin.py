"""The raw files behind a store, as they were when it was made."""

import contextlib
import itertools
import os
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypedDict

from tripipe.choices import STORE_SUFFIX
from tripipe.errors import StoreError
from tripipe.wording import Phrase, in_flags

if TYPE_CHECKING:
    from tripipe.store.graph import Graph

_MOST_NAMED = 3


class Stamp(TypedDict):
    path: str
    bytes: int
    modified_ns: int
    # Of its inode. No program can set this back.
    changed_ns: int


def stamp(path: str) -> Stamp:
    """Of a regular file, or of a folder of parts."""
    status = os.stat(path)
    return {
        "path": os.path.realpath(path),
        "bytes": status.st_size,
        "modified_ns": status.st_mtime_ns,
        "changed_ns": status.st_ctime_ns,
    }


def record_of(files: list[Stamp]) -> dict[str, Any]:
    """For a store's source. Release 1.1 takes any further key of a file for a change to it."""
    return {
        "files": [{key: own for key, own in each.items() if key != "changed_ns"} for each in files],
        "files_changed_ns": [each["changed_ns"] for each in files],
    }


def is_made_from(graph: "Graph", files: list[Stamp], flags: list[str]) -> bool:
    """From these files alone, as they are now, read with these options.

    A folder is known by its parts. Its own times also move with files that are none.
    """
    if "files" not in graph.source or graph.source.get("flags", []) != flags:
        return False
    # Release 1.1, which wrote no python_notes, compared dates and missing cells as text.
    if "where" in graph.source and "python_notes" not in graph.source:
        return False
    recorded = [dict(each) for each in graph.source["files"]]
    for each, changed in zip(recorded, graph.source.get("files_changed_ns", ()), strict=False):
        each["changed_ns"] = changed
    before = [each for each in recorded if not os.path.isdir(each["path"])]
    now = [each for each in files if not os.path.isdir(each["path"])]
    if not _inputs_as_named(graph, flags) or len(before) != len(now):
        return False
    return all(old.items() <= new.items() for old, new in zip(before, now, strict=True))


def raw_files(graph: "Graph") -> list[str]:
    """Those that still exist: where they were, or beside a store that has moved with them."""
    stamps: list[Stamp] = graph.source.get("files", [])
    beside = os.path.dirname(graph.path)
    names = [described["name"] for described in graph.source["inputs"]]
    # A member of an archive is named archive:member. Release 1.0 recorded only the names.
    names += [name.partition(":")[0] for name in names]
    paths = [*(old["path"] for old in stamps), *(os.path.join(beside, name) for name in names)]
    return list(filter(os.path.isfile, dict.fromkeys(paths + names * (not stamps))))


def note_of_changes(graph: "Graph") -> str | None:
    if not (changed := list(_changed_files(graph))):
        return None
    named = ", ".join(changed[:_MOST_NAMED]) + " and more" * (len(changed) > _MOST_NAMED)
    return (
        f"{named} changed after {graph.path} was made, and the store has the older graph. "
        "To count the new one, run tripipe ingest again with --force."
    )


def _changed_files(graph: "Graph") -> Iterator[str]:
    if "files" not in graph.source:
        made = os.stat(graph.path).st_mtime_ns
        paths = dict.fromkeys(map(os.path.realpath, raw_files(graph)))
        yield from (path for path in paths if os.stat(path).st_mtime_ns > made)
        return
    stamps = {old["path"]: old for old in graph.source["files"]}
    folders = tuple(os.path.join(path, "") for path in stamps if os.path.isdir(path))
    for path, old in stamps.items():
        with contextlib.suppress(OSError):
            if os.path.isdir(path):
                yield from _added_parts(old, stamps)
            elif os.path.exists(path):
                new = stamp(path)
                if (new["bytes"], new["modified_ns"]) != (old["bytes"], old["modified_ns"]):
                    yield path
            elif path.startswith(folders):
                yield path  # A part is gone. A whole input that is gone is no surprise.


def _added_parts(folder: Stamp, known: dict[str, Stamp]) -> Iterator[str]:
    """Files that are newer than the folder was, and are named like its parts."""
    suffixes = {os.path.splitext(path)[1] for path in known if path != folder["path"]}
    for parent, _, names in os.walk(folder["path"]):
        for path in (os.path.join(parent, name) for name in names if name[0] not in "._"):
            if os.path.realpath(path) not in known and os.path.splitext(path)[1] in suffixes:
                yield from [path] * (os.stat(path).st_ctime_ns >= folder["modified_ns"])


def lacks(graph: "Graph", what: Phrase, needed: Phrase) -> StoreError:
    """For an answer that needs more than the plain graph.

    The command replaces the store only if it is sure to read the same graph again.
    """
    flags = graph.source.get("flags", [])
    inputs = _inputs_as_named(graph, flags)
    if inputs and "files" in graph.source and not any(_changed_files(graph)):
        how, output = "Make it anew with", ["-o", str(graph.path), "--force"]
    else:
        how = "Make a new one from the same inputs, with the same options"
        output = ["-o", f"NEW{STORE_SUFFIX}"]
    command = shlex.join([*(inputs or ["FILES"]), *flags, *output])
    return StoreError(
        f"{graph.path} holds no " + what + f". {how}: tripipe ingest {command} {in_flags(needed)}"
    )


def _inputs_as_named(graph: "Graph", flags: list[str]) -> list[str]:
    """The files and folders of edges, or none if one is gone, or was a pipe or in memory."""
    if "files" in graph.source:
        paths = [old["path"] for old in graph.source["files"] if old["path"] not in flags]
    else:
        paths = list(dict.fromkeys(map(os.path.realpath, raw_files(graph))))
    known = set(map(os.path.basename, paths))

    def is_known(name: str) -> bool:
        files = list(itertools.accumulate(name.split(":"), "{}:{}".format))
        return not known.isdisjoint(map(os.path.basename, (*files, *map(os.path.realpath, files))))

    are_known = all(is_known(described["name"]) for described in graph.source["inputs"])
    if not are_known or not all(map(os.path.exists, paths)):
        return []
    folders = tuple(os.path.join(path, "") for path in paths if os.path.isdir(path))
    return [path for path in paths if not path.startswith(folders)]
