"""Cytoscape's SIF: a vertex, then a kind of interaction and any number of other vertices."""

from collections.abc import Iterator

from tripipe.ingest.formats.characters import lines_of
from tripipe.ingest.formats.records import recording
from tripipe.ingest.formats.signatures import sif_delimiter, sif_words
from tripipe.ingest.reading import Reading, shown
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text

_ALIASES = dict.fromkeys(("2", "type", "relation", "weight", "value"), "interaction")


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    delimiter = sif_delimiter(text)
    with recording(text.name, "sif", reading, _ALIASES) as records:
        # Only the kind of interaction says whether it has a direction.
        records.is_directed = reading.options.directed
        for number, line in lines_of(text):
            words = sif_words(line, delimiter)
            if len(words) == 1:
                records.vertex(words[0])
            elif len(words) == 2:
                records.bad_edge(number, f"{shown(line.strip())} lacks its second vertex")
            for target in words[2:]:
                records.edge(words[0], target, number, {"interaction": words[1]})
        yield from records.rows(declares_all=False)
