"""Put the vertices of all ranks in the store's order. Each rank ends with one range of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.labels.order import Ordered, places_in, vertex_order
from tripipe.ingest.labels.owners import labels_in, parcel_of
from tripipe.ingest.reading import Labels
from tripipe.parallel.exchange import Exchange, Parcel
from tripipe.runtime.texts import Texts, concatenated

# From each rank. The ranges then differ by some 6%, whatever the number of ranks.
_SAMPLES = 256


def order_on_ranks(
    labels: Labels, degrees: NDArray[np.uint32], exchange: Exchange
) -> tuple[Ordered, NDArray[np.uint32]]:
    """This rank's range of the vertices, and the new number of each vertex that it numbered."""
    job, count = exchange.job, len(degrees)
    splitters, their_degrees = _splitters(labels, degrees, exchange)
    order = vertex_order(_joined([labels, splitters]), np.append(degrees, their_degrees))
    cuts = np.flatnonzero(order >= count) - np.arange(len(their_degrees))
    bounds = np.full(job.size + 1, count)
    bounds[0] = 0
    bounds[1 : len(cuts) + 1] = cuts
    order = order[order < count]

    received = exchange.collect(Parcel([degrees.take(order)], bounds[None]))
    range_labels = labels_in(exchange.collect(parcel_of(labels.take(order), bounds)).columns)
    range_degrees = received.columns[0]
    range_order = vertex_order(range_labels, range_degrees)

    first = sum(job.allgather(len(range_order))[: job.rank])
    answers = exchange.collect(Parcel([places_in(range_order, first)], received.bounds))
    new_numbers = np.empty(count, np.uint32)
    new_numbers[order] = answers.columns[0]
    return Ordered(range_labels, range_degrees, range_order), new_numbers


def _splitters(
    labels: Labels, degrees: NDArray[np.uint32], exchange: Exchange
) -> tuple[Labels, NDArray[np.uint32]]:
    """A vertex between each two ranges, or none if there are no vertices."""
    job = exchange.job
    chosen = np.linspace(0, len(degrees), min(len(degrees), _SAMPLES), False, dtype=np.int64)
    samples = job.allgather((labels.take(chosen), degrees.take(chosen)))
    labels = _joined([sample[0] for sample in samples])
    degrees = np.concatenate([sample[1] for sample in samples])
    order = vertex_order(labels, degrees)
    if len(order):
        order = order[np.arange(1, job.size) * len(order) // job.size]
    return labels.take(order), degrees.take(order)


def _joined(parts: list[Any]) -> Labels:
    return concatenated(parts) if isinstance(parts[0], Texts) else np.concatenate(parts)
