"""Stores and partition files as another program would write them: from formats.md alone."""

import hashlib
import json
import zlib

import h5py
import numpy as np

_BLOCK_BYTES, _ALIGNMENT = 16_384, 4096
_PLAIN_GRAPH = {"offsets", "neighbours", "degrees", "labels", "label_offsets", "label_text"}
_EDGE_VALUES = {"directions", "weights"}


def read_file(path):
    """The attributes, and the datasets without their checksums."""
    with h5py.File(path) as file:
        attributes = {
            name: value.decode() if isinstance(value, bytes) else int(value)
            for name, value in file.attrs.items()
        }
        return attributes, {name: file[name][:] for name in file if name != "checksums"}


def write_file(path, attributes, datasets):
    """With the right checksums, whatever the datasets hold."""
    with h5py.File(path, "w", alignment_threshold=1, alignment_interval=_ALIGNMENT) as file:
        for name, value in attributes.items():
            file.attrs[name] = np.bytes_(value) if isinstance(value, str) else np.int64(value)
        for name, values in datasets.items():
            file[name], file[f"checksums/{name}"] = values, checksums_of(values)
    return path


def checksums_of(values):
    data, checksums = values.tobytes(), [0]
    for start in range(0, len(data), _BLOCK_BYTES):
        checksums.append(zlib.crc32(data[start : start + _BLOCK_BYTES], checksums[-1]))
    return np.array(checksums[1:], "<u4")


def with_identities(datasets):
    def digest(names):
        sha = hashlib.sha256()
        for name in sorted(names & datasets.keys()):
            values = datasets[name]
            sha.update(f"{name} {values.dtype.str} {len(values)}\n".encode())
            sha.update(checksums_of(values).tobytes())
        return np.frombuffer(sha.digest(), "u1")

    identities = {"identity": digest(_PLAIN_GRAPH)}
    if _EDGE_VALUES & datasets.keys():
        identities["full_identity"] = digest(_PLAIN_GRAPH | _EDGE_VALUES)
    return datasets | identities


def rewrite(path, attributes=None, **datasets):
    """Replace these parts of a file, and make its checksums and a store's identities anew."""
    old_attributes, old_datasets = read_file(path)
    datasets = old_datasets | datasets
    if "identity" in datasets:
        datasets = with_identities(datasets)
    return write_file(path, old_attributes | (attributes or {}), datasets)


def write_store(path, labels, arcs, *, directed=False, weights=None):
    """`arcs` are distinct pairs of places in `labels`, with no loops.

    `weights` has one for each arc, the same for both arcs of an edge.
    """
    n, arcs = len(labels), np.array(arcs, np.int64).reshape(-1, 2)
    is_text = any(isinstance(label, str) for label in labels)
    labels = [label.encode() if is_text else int(label) for label in labels]
    degrees = np.bincount(np.unique(np.sort(arcs, axis=1), axis=0).ravel(), minlength=n)
    order = sorted(range(n), key=lambda place: (degrees[place], labels[place]))
    tails, heads = np.argsort(order)[arcs].T
    keys = np.minimum(tails, heads) * n + np.maximum(tails, heads)
    keys, first_arcs, edge_of_arc = np.unique(keys, return_index=True, return_inverse=True)
    lower, higher = np.divmod(keys, max(n, 1))
    datasets = {
        "offsets": lower.searchsorted(np.arange(n + 1)).astype("<i8"),
        "neighbours": higher.astype("<u4"),
        "degrees": degrees[order].astype("<u4"),
    }
    labels = [labels[place] for place in order]
    if is_text:
        datasets["label_offsets"] = np.cumsum([0, *map(len, labels)], dtype="<i8")
        datasets["label_text"] = np.frombuffer(b"".join(labels), "u1")
    else:
        datasets["labels"] = np.array(labels, "<u8" if max(labels, default=0) >> 63 > 0 else "<i8")
    source = {"rows": len(arcs), "self_loops": 0, "duplicates": len(arcs) - len(keys)}
    source |= {"skipped_rows": 0, "inputs": [], "notes": []}
    if directed:
        datasets["directions"] = np.zeros(len(keys), "u1")
        bits = np.where(tails < heads, 1, 2).astype("u1")
        np.bitwise_or.at(datasets["directions"], edge_of_arc, bits)
        source["directed"] = True
    if weights is not None:
        datasets["weights"] = np.array(weights, "<f8")[first_arcs]
        source["weight"] = "weight"
    datasets["source"] = np.frombuffer(json.dumps(source).encode(), "u1")
    attributes = _heading("tripipe-store", minor=int(directed or weights is not None))
    attributes |= {
        "vertices": n,
        "edges": len(keys),
        "label_kind": "text" if is_text else "integer",
    }
    return write_file(path, attributes, with_identities(datasets))


def write_partition(path, store, vertex_bounds, owners, ranks, cost="unit", costs=None):
    """By default, f(v) is 1."""
    _, stored = read_file(store)
    attributes = _heading("tripipe-partition", minor=0)
    attributes |= {"ranks": ranks, "cost": cost}
    attributes["store_identity"] = stored["identity"].tobytes().hex()
    datasets = {
        "vertex_bounds": vertex_bounds,
        "edge_bounds": stored["offsets"][vertex_bounds],
        "owners": owners,
        "costs": np.diff(vertex_bounds) if costs is None else costs,
    }
    return write_file(path, attributes, {k: np.array(v, "<i8") for k, v in datasets.items()})


def _heading(format, minor):
    return {"format": format, "major_version": 1, "minor_version": minor, "written_by": "another"}
