"""Results on standard output, for people or as JSON."""

import dataclasses
import json
import os
from typing import TYPE_CHECKING, Any

import click

import tripipe as api
from tripipe.runtime.machine import format_size

if TYPE_CHECKING:
    from tripipe import Count, Partition, Store

_MOST_INPUTS = 3


def show_store(store: "Store", as_json: bool, *, notes: bool = False) -> None:
    if as_json:
        return _print_json(store, path="store")
    lines = [("store", f"{store.path} ({format_size(store.bytes)}, format {store.format_version})")]
    lines += [("vertices", f"{store.vertices:,}"), ("edges", f"{store.edges:,}")]
    lines += [("max degree", f"{store.max_degree:,}"), ("labels", store.label_kind)]
    _print(lines + _reading(vars(store)) + [("note", note) for note in store.notes if notes])


def show_partition(partition: "Partition", as_json: bool) -> None:
    if as_json:
        return _print_json(partition, path="partition")
    largest = format_size(max(rank["bytes"] for rank in partition.per_rank))
    _print(
        [
            ("partition", str(partition.path)),
            ("ranks", f"{partition.ranks:,}"),
            ("cost", f"largest {partition.cost_imbalance:.2f} times the mean ({partition.cost})"),
            ("bytes", f"largest {partition.bytes_imbalance:.2f} times the mean ({largest})"),
            (
                "memory",
                f"at most {format_size(partition.memory_bytes)} for each rank, before any table",
            ),
        ]
    )


def show_count(count: "Count", as_json: bool) -> None:
    if as_json:
        return _print_json(count)
    lines = [(name, f"{getattr(count, name):,}") for name in ("vertices", "edges", "wedges")]
    lines = [
        ("triangles", str(count.triangles)),
        *lines,
        ("transitivity", f"{count.transitivity:.6g}"),
    ]
    if count.average_clustering is not None:
        without = f"{count.average_clustering_without_low_degree:.6g} without degrees 0 and 1"
        lines.append(("average clustering", f"{count.average_clustering:.6g} ({without})"))
    lines += _reading(count.ingest) if count.ingest else []
    crew = f"{_some(count.ranks, 'rank')} of " * (count.mode != "threads") + _some(
        count.threads, "thread"
    )
    lines.append(("mode", f"{count.mode}, {crew}"))
    _print(
        [*lines, ("seconds", "{count:.3f} counting, {total:.3f} in all".format(**count.seconds))]
    )


def show_verdict(path: str, partitions: tuple[str, ...], as_json: bool) -> None:
    verdict: dict[str, Any] = {"store": path, "ok": True, "error": None}
    try:
        store = api.verify_store(path, partitions=partitions)
    except api.StoreError as error:
        if as_json:
            click.echo(json.dumps(verdict | {"ok": False, "error": str(error)}))
        raise
    sound = f"{path} is sound: {store.vertices:,} vertices, {store.edges:,} edges."
    click.echo(
        json.dumps(verdict)
        if as_json
        else "\n".join([sound, *(f"{p} is sound." for p in partitions)])
    )


def _reading(source: dict[str, Any]) -> list[tuple[str, str]]:
    dropped = [_some(source["self_loops"], "self-loop"), _some(source["duplicates"], "duplicate")]
    dropped += [_some(source["skipped_rows"], "bad row")] * bool(source["skipped_rows"])
    lines = [("rows", f"{source['rows']:,} read; {', '.join(dropped)} dropped")]
    for described in source["inputs"][:_MOST_INPUTS]:
        how = [described["format"]]
        if "delimiter" in described:
            delimiter = described["delimiter"]
            how += [f"delimiter {delimiter if len(delimiter) > 1 else repr(delimiter)}"]
            how += ["header" if described["header"] else "no header"]
            how += [described["encoding"]] * (described["encoding"] != "utf-8")
        if "columns" in described:
            how += ["columns {} and {} of {}".format(*described["columns"], described["width"])]
        lines.append(("input", f"{described['name']}: {', '.join(how)}"))
    more = len(source["inputs"]) - _MOST_INPUTS
    return lines + [("input", f"and {more:,} more")] * (more > 0)


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _print(lines: list[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in lines) + 2
    text = "\n".join(f"{name:<{width}}{value}" for name, value in lines)
    click.echo(text.encode(errors="backslashreplace"))


def _print_json(result: Any, **renamed: str) -> None:
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    shown = {renamed.get(name, name): value for name, value in fields.items() if value is not None}
    click.echo(json.dumps(shown, default=os.fspath))
