"""The checkpoint file of formats.md: the remainder of each pass of one count."""

import json
import zlib
from pathlib import Path
from typing import Any, NamedTuple, cast

from tripipe.count.request import Request
from tripipe.count.tasks.remainder import Remainder
from tripipe.errors import StoreError
from tripipe.runtime.files import whole_file, writing
from tripipe.wording import Keyword, Phrase, joined, option

_FORMAT = b"tripipe-checkpoint"
_VERSION = 1
REMEDY = "name another " + option("checkpoint") + " to start anew."


class Content(NamedTuple):
    identity: str
    answers: list[str]
    passes: dict[str, Remainder]


def write_checkpoint(path: Path, content: Content) -> None:
    with whole_file(path) as file, writing(path):
        file.write(_encoded(content))


def read_checkpoint(request: Request) -> Content | None:
    """None if there is none yet. It must be whole, and for the answers of this request."""
    assert request.checkpoint is not None
    path = Path(request.checkpoint)
    if not path.exists():
        return None
    if not path.is_file():
        raise StoreError(
            f"{path} is not a regular file, so it cannot be a checkpoint. Name a file."
        )
    with open(path, "rb") as file:
        head = file.readline(100)
        if not head.startswith(_FORMAT):
            raise StoreError(
                f"{path} is no checkpoint, or is damaged. Remove it if it is of no use, or "
                + REMEDY
            )
        content = _decoded(path, head, file.read())
    if content.answers != sorted(request.asked):
        raise StoreError(
            f"{path} is the checkpoint of a count with "
            + _spelled(content.answers)
            + ", and this one has "
            + _spelled(sorted(request.asked))
            + ". Ask for the same, or "
            + REMEDY
        )
    return content


def _spelled(answers: list[str]) -> Phrase:
    options = [option(cast(Keyword, answer), True) for answer in answers]
    return joined(" and ", options) if options else "the total alone"


def damaged(path: Path, what: str) -> StoreError:
    return StoreError(f"the checkpoint {path} is damaged: {what}. Remove it, or " + REMEDY)


def _encoded(content: Content) -> bytes:
    passes = {
        name: {
            "entries": left.entries,
            "sums": left.sums,
            "left": [{"rows": band, "lists": left.runs(band)} for band in left.bands],
        }
        for name, left in content.passes.items()
    }
    body = json.dumps(content._asdict() | {"passes": passes}).encode() + b"\n"
    return _head_of(body) + body


def _head_of(body: bytes, version: int = _VERSION) -> bytes:
    return b"%s %d %08x\n" % (_FORMAT, version, zlib.crc32(b"%d %s" % (version, body)))


def _decoded(path: Path, head: bytes, body: bytes) -> Content:
    try:
        version = int(head.split()[1])
        if head != _head_of(body, version):
            raise damaged(path, "it fails its checksum")
        if version > _VERSION:
            raise StoreError(f"{path} is from a later tripipe. Upgrade tripipe, or " + REMEDY)
        fields = json.loads(body)
        passes = {name: _remainder_of(own) for name, own in fields["passes"].items()}
        return Content(str(fields["identity"]), list(map(str, fields["answers"])), passes)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise damaged(path, "it does not have the form of one") from error


def _remainder_of(fields: dict[str, Any]) -> Remainder:
    bands = {}
    before = 0
    for band in fields["left"]:
        first, stop = band["rows"]
        ends = [end for first_list, stop_list in band["lists"] for end in (first_list, stop_list)]
        _require_ascending([before, first, stop])
        _require_ascending([0, *ends, stop])
        if first == stop or len(set(ends)) < len(ends):
            raise ValueError
        bands[first, stop] = frozenset(ends)
        before = stop
    for number in [fields["entries"], *fields["sums"]]:
        _require_ascending([0, number])
    return Remainder(bands, fields["entries"], tuple(fields["sums"]))


def _require_ascending(numbers: list[Any]) -> None:
    if any(type(number) is not int for number in numbers) or numbers != sorted(numbers):
        raise ValueError
