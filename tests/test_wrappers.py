"""Compression, archives, folders and pipes."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
from pathlib import Path

import pytest
import zstandard
from helpers import cli_json, sizes

import tripipe

TEXT = "".join(f"{v} {v + step}\n" for v in range(3000) for step in (1, 2)).encode()
ANSWER = (3002, 6000, 2999)
PARTS = {"d/a.txt": TEXT[: TEXT.index(b"1500 1501")], "d/b.txt": TEXT[TEXT.index(b"1500 1501") :]}


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def in_a_folder(members):
    for name, data in members.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(data)
    return "d"


def count(data):
    Path("misnamed.txt").write_bytes(data)
    return tripipe.count_triangles("misnamed.txt")


WRAPPED = {
    "gzip": gzip.compress(TEXT),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zip": zipped(PARTS),
    "tar.gz": gzip.compress(tarred(PARTS)),
    "zip of gzip in zstd": zstandard.compress(zipped({"a.gz": gzip.compress(TEXT)})),
}


@pytest.mark.parametrize("kind", WRAPPED)
def test_wrappers_are_told_by_content(kind):
    assert sizes(count(WRAPPED[kind])) == ANSWER


@pytest.mark.parametrize("kind", WRAPPED)
def test_a_cut_leaves_no_store(kind):
    data = WRAPPED[kind]
    for length in (12, len(data) // 2, len(data) - 30, len(data) - 1):
        Path("cut").write_bytes(data[:length])
        with pytest.raises(tripipe.InputError, match="cut short"):
            tripipe.build_store("cut")
    assert os.listdir() == ["cut"]


@pytest.mark.parametrize("kind", ["gzip", "zstd", "bzip2", "xz"])
def test_damage_and_trailing_garbage(kind):
    data = bytearray(WRAPPED[kind])
    with pytest.raises(tripipe.InputError, match=r"damaged|cut short"):
        count(data + b"0 1\n1 2\n2 3\n3 4\n")
    data[len(data) // 2] ^= 4
    with pytest.raises(tripipe.InputError):
        count(data)


def test_zstd_with_a_skippable_frame_and_a_long_window():
    parameters = zstandard.ZstdCompressionParameters(window_log=31)
    frame = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    skippable = b"\x50\x2a\x4d\x18\x02\0\0\0hi"
    assert sizes(count(skippable + frame.compress(TEXT) + frame.flush())) == ANSWER


def test_a_tar_cut_between_its_members():
    data = tarred(PARTS)
    assert sizes(count(data)) == ANSWER
    with pytest.raises(tripipe.InputError, match="cut short"):
        count(data[: data.index(b"d/b.txt")])


def test_a_folder_of_parts_with_clutter():
    clutter = {
        "d/_SUCCESS": b"",
        "d/.a.txt.crc": b"\1\2",
        "d/README.md": b"my graph",
        "d/c.txt": b"",
    }
    result = tripipe.count_triangles(in_a_folder(PARTS | clutter))
    assert sizes(result) == sizes(tripipe.count_triangles(list(PARTS))) == ANSWER
    assert "README.md is left out" in result.notes[0]


def test_only_the_first_part_has_the_header():
    parts = {"d/xaa": b"id,src,dst\n0,5,6\n", "d/xab": b"1,6,7\n2,5,7\n"}
    assert sizes(tripipe.count_triangles(in_a_folder(parts))) == (3, 3, 1)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"d/nodes.csv": b"1,2\n"}, "list vertices"),
        ({"d/z.txt": b"1,2,3\n"}, "is not like"),
        ({"d/z.txt": b"p edge 2 1\ne 1 2\n"}, "cannot be parts of one graph"),
        ({"xl/workbook.xml": b"<"}, "Excel"),
    ],
)
def test_files_that_are_no_parts(other, message):
    with pytest.raises(tripipe.InputError, match=message):
        count(zipped(PARTS | other))


@pytest.mark.parametrize("data", [TEXT, WRAPPED["zip"]], ids=["text", "zip"])
def test_standard_input(data):
    assert cli_json("ingest", "-", stdin=data)["edges"] == ANSWER[1]
    assert os.listdir() == ["graph.tri.h5"]
