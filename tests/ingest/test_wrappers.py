"""Compression, archives, folders and pipes."""

import bz2
import gzip
import io
import json
import lzma
import os
import tarfile
import zipfile
import zlib
from pathlib import Path

import h5py
import pytest
import zstandard
from helpers import TRIPIPE, cli_json, run, sizes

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
        Path(name).parent.mkdir(exist_ok=True, parents=True)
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
        ({"content.xml": b"<"}, "OpenDocument"),
    ],
)
def test_files_that_are_no_parts(other, message):
    with pytest.raises(tripipe.InputError, match=message):
        count(zipped(PARTS | other))


@pytest.mark.parametrize("data", [TEXT, WRAPPED["zip"]], ids=["text", "zip"])
def test_standard_input(data):
    assert cli_json("ingest", "-", stdin=data)["edges"] == ANSWER[1]
    assert os.listdir() == ["graph.tri.h5"]


def test_joined_tar_archives_give_all_their_parts():
    first, second = ({"edges.txt": data} for data in PARTS.values())
    assert sizes(count(gzip.compress(tarred(first)) + gzip.compress(tarred(second)))) == ANSWER


def test_joined_zip_archives_are_refused():
    first, second = (zipped({name: data}) for name, data in PARTS.items())
    for joined in (first + second, first + gzip.compress(b"1 2\n"), first + zipped({})):
        with pytest.raises(tripipe.InputError, match=r"joined.*Name each"):
            count(joined)
    Path("a").write_bytes(first)
    Path("b").write_bytes(second)
    assert sizes(tripipe.count_triangles(["a", "b"])) == ANSWER


def test_a_zeroed_tar_header():
    data = tarred(PARTS)
    header = data.index(b"d/b.txt")
    with pytest.raises(tripipe.InputError, match="no header"):
        count(data[:header] + bytes(512) + data[header + 512 :])


def test_the_last_version_of_a_member_wins():
    data = tarred({"./d/a.txt": b"7000 7001\n"} | PARTS)
    assert sizes(count(data)) == sizes(count(gzip.compress(data))) == ANSWER


@pytest.mark.parametrize("folder", ["_tmp", "_temporary"])
def test_unfinished_parts_are_left_out(folder):
    members = PARTS | {f"d/{folder}/{name}": b"7000 7001\n" for name in "ab"}
    for result in (tripipe.count_triangles(in_a_folder(members)), count(zipped(members))):
        assert sizes(result) == ANSWER
        assert len(result.notes) == 1
        assert f"d/{folder}/ is left out" in result.notes[0]


def test_nested_members_have_a_limit():
    inner = zipped({str(name): b"" for name in range(1500)} | {"edges": TEXT})
    with pytest.raises(tripipe.InputError, match=r"2,000 files.*Unpack the outer one"):
        count(zipped({f"d/{name}.zip": inner for name in range(700)}))
    unpacked = in_a_folder({f"d/{name}.zip": inner for name in range(2)})
    assert sizes(tripipe.count_triangles(unpacked)) == ANSWER


@pytest.mark.parametrize("piece_bytes", [1, 5, 13, 64])
def test_gzip_headers_across_reads(tiny_blocks, piece_bytes):
    """Each has all the optional fields, and a CRC."""
    header = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\6\0BC\2\0ab" + b"name\0comment\0"
    header += (zlib.crc32(header) & 0xFFFF).to_bytes(2, "little")
    data = b"".join(header + gzip.compress(row)[10:] for row in (b"5 6\n", b"6 7\n", b"5 7\n") * 9)
    tiny_blocks(piece_bytes)
    assert sizes(count(data)) == (3, 3, 1)


NODES = b"Id,Label\n5,a\n6,b\n7,c\n8,d\n"
EDGES = b"Source,Target,Type\n5,6,Undirected\n6,7,Undirected\n5,7,Undirected\n"
FILE_SETS = {
    "Gephi": {"d/net [Nodes].csv": NODES, "d/net [Edges].csv": EDGES},
    "dashes": {"d/got-nodes.csv.gz": gzip.compress(NODES), "d/got-edges.csv": EDGES},
    "folders of parts": {"d/nodes/0": NODES, "d/edges/0": EDGES, "d/edges/1": EDGES},
    "LDBC": {"d/g.v": b"5\n6\n7\n8\n", "d/g.e": b"5 6\n6 7\n5 7\n"},
    "Netzschleuder": {
        "d/edges.csv": b"# source, target\n0,1\n1,2\n0,2\n",
        "d/gprops.csv": b"# prop_name, value\nname,x\n",
        "d/nodes.csv": b"# index, _pos\n" + b'%d,"array([1, 2])"\n' * 4 % (0, 1, 2, 3),
    },
    "TUDataset": {
        "d/X_A.txt": b"1, 2\n2, 1\n2, 3\n3, 2\n1, 3\n3, 1\n",
        "d/X_graph_indicator.txt": b"1\n1\n1\n2\n",
        "d/X_node_labels.txt": b"0\n0\n1\n1\n",
    },
}


@pytest.mark.parametrize("kind", FILE_SETS)
def test_file_sets(kind):
    members = FILE_SETS[kind]
    packed = [count(zipped(members)), count(gzip.compress(tarred(members)))]
    for result in (*packed, tripipe.count_triangles(in_a_folder(members))):
        assert (sizes(result), result.notes) == ((4, 3, 1), [])


def test_a_tudataset_whose_vertices_are_cut_short():
    with pytest.raises(tripipe.InputError, match=r"line 3.*not among the declared"):
        count(zipped(FILE_SETS["TUDataset"] | {"d/X_graph_indicator.txt": b"1\n1\n"}))


def test_a_tudataset_takes_no_columns():
    with pytest.raises(tripipe.InputError, match="name that file alone"):
        tripipe.count_triangles(in_a_folder(FILE_SETS["TUDataset"]), columns="2,1")
    assert sizes(tripipe.count_triangles("d/X_A.txt", columns="2,1")) == (3, 3, 1)


def test_a_graph_beside_its_description():
    graph = b"graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"
    result = count(zipped({"club.gml": graph, "club.txt": b"The file club.gml holds a club."}))
    assert sizes(result) == (2, 1, 0)
    assert "club.txt is left out" in result.notes[0]
    with pytest.raises(tripipe.InputError, match="cannot be parts of one graph"):
        count(zipped({"club.gml": graph, "club_2.gml": graph}))


def test_vertices_beside_a_whole_graph():
    Path("g").write_text('*Vertices 3\n1 "Ann"\n2 "Bo"\n3 "Cy"\n*Edges\n1 2\n')
    Path("v").write_text("town,person\nRome,Ann\nOslo,Bo\nBern,Cy\nGraz,Di\n")
    assert sorted(tripipe.build_store("g", vertices="v").labels()) == ["Ann", "Bo", "Cy", "Di"]


def test_tables_that_are_no_file_set():
    folder = in_a_folder({"d/nodes.csv": NODES, "d/calls.csv": EDGES})
    with pytest.raises(tripipe.InputError, match="`vertices`"):
        tripipe.count_triangles(folder)
    assert sizes(tripipe.count_triangles("d/calls.csv", vertices="d/nodes.csv")) == (4, 3, 1)
    assert sizes(tripipe.count_triangles([(5, 6)], vertices="d/nodes.csv")) == (4, 1, 0)


def test_both_tables_of_a_file_set_may_be_named():
    in_a_folder(FILE_SETS["Gephi"])
    assert sizes(tripipe.count_triangles(list(FILE_SETS["Gephi"]))) == (4, 3, 1)


def test_the_store_records_every_file_that_was_read():
    Path("v.csv").write_bytes(NODES)
    tripipe.build_store(in_a_folder(PARTS), vertices="v.csv")
    assert recorded("d.tri.h5") == ["d", *PARTS, "v.csv"]
    run(["sh", "-c", f"{TRIPIPE} ingest - < d/a.txt"])
    assert recorded("graph.tri.h5") == ["d/a.txt"] * os.path.isdir("/proc/self")


def recorded(store):
    with h5py.File(store) as file:
        source = json.loads(file["source"][:].tobytes())
    return sorted(os.path.relpath(stamp["path"]) for stamp in source["files"])
