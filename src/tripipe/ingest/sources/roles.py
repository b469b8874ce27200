"""What each file of a folder or an archive is, by its name: edges, vertices, or neither."""

import re
from enum import Enum, auto

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.sources.archives import Member
from tripipe.wording import option


class Role(Enum):
    EDGES = auto()
    VERTICES = auto()
    # A TUDataset lists each edge from both ends, and has a file with a line for each vertex.
    TU_EDGES = auto()
    TU_VERTICES = auto()


# Left out: hidden files, and those of macOS, Spark and tripipe.
_CLUTTER = (
    r"(^|/)(\.[^/.]|__MACOSX/|~\$|_(SUCCESS|(common_)?metadata|started_\d+|committed_\d+)$)"
    r"|\.(crc|tri\.h5|part\.h5)$"
)
# Left out with a note: what a failed job or copy leaves.
_UNFINISHED = r"(^|/)_(task_)?(tmp|temp|temporary)([._-][^/]*)?(/|$)|\._COPYING_$"
# Left out with a note: documentation, and the side files of KONECT.
_DOCUMENT = (
    r"(?i)(^|/)(read_?me|licen[cs]e|citing\.txt|citation\.(txt|cff)"
    r"|(meta|ent|rel)\.(?!csv|tsv|txt|parquet))[^/]*$"
    r"|\.(md|rst|pdf|bib|png|jpg|md5|sha256)$"
)
_ABOUT_VERTICES = (
    r"(?i)(^|[/._-])(nodes|vertices|nodelist|labels|features|attributes|classes)\.[^/]*$"
    r"|\.v(\.\w+)?$"
)
# As in nodes.csv, got-nodes.csv, Gephi's "name [Nodes].csv", LDBC's name.v, or nodes/part-0.
_NODES = r"(?<![a-z])(nodes?|vertices|node_?list)(?![a-z])|\.v$"
_EDGES = r"(?<![a-z])(edges?|links|edge_?list)(?![a-z])|\.e$"
_SUFFIXES = r"(\.([ct]sv|txt|dat|parquet|xlsx|json|gz|zst|bz2|xz))+$"
_WHOLE_GRAPH = r"(?i)\.(gml|graphml|gexf|net|paj|mtx)(\.(gz|zst|bz2|xz))?$"
# Of the SuiteSparse collection.
_SIDE_MATRIX = r"_(coord|b|x|c|nodevalue|nodename)\.mtx$"
_TU_VERTICES = r"(.*)_graph_indicator(\.txt(\.\w+)?)"
# The logs of tables whose files of data also hold rows that were deleted or replaced.
_VERSIONED_TABLES = {
    "Delta Lake": r"_delta_log/",
    "Apache Iceberg": r"metadata/(v\d+|\d+-[^/.]+)(\.gz)?\.metadata\.json(\.gz)?$",
    "Apache Hudi": r"\.hoodie/",
}

Roles = list[tuple[Member, Role]]


def document_format(name: str, members: list[Member]) -> str | None:
    """For a zip archive that is a format of its own."""
    paths = [member.path for member in members]
    if "xl/workbook.xml" in paths:
        return "xlsx"
    if "xl/workbook.bin" in paths or "content.xml" in paths:
        raise InputError(
            f"{name} is an OpenDocument file or a binary Excel workbook, which tripipe does not "
            "read. Save the sheet of edges as CSV or .xlsx."
        )
    are_arrays = all(path.endswith(".npy") and "/" not in path for path in paths)
    # Arrays that are only numbered are the parts of one table.
    are_parts = len(paths) > 1 and len({re.sub(r"\d+", "", path) for path in paths}) == 1
    is_named = ".npz" in name.lower()[-9:]
    return "npz" if paths and are_arrays and (is_named or not are_parts) else None


def roles_of_named(members: list[Member]) -> Roles:
    """Files that the user names are all read."""
    tables = _nodes_and_edges(members) if len(members) == 2 else None
    return tables or [(member, Role.EDGES) for member in members]


def roles_of_found(members: list[Member], holder: Role, reading: Reading) -> Roles:
    """`holder` is the role of their folder or archive. They come in the order of reading."""
    _refuse_versioned_tables(members)
    members = [member for member in members if _is_wanted(member, reading)]
    if holder is not Role.EDGES:
        return [(member, holder) for member in members]
    if file_set := _tu_dataset(members) or _nodes_and_edges(members) or _one_graph(members):
        known = {member.name for member, _ in file_set}
        for other in members:
            is_side_file = file_set[0][1] is Role.TU_VERTICES or "gprops." in other.path
            if other.name not in known and not is_side_file:
                reading.note(f"{other.name} is left out: the edges are in {file_set[0][0].name}.")
        return file_set
    for member in members:
        if re.search(_ABOUT_VERTICES, member.path):
            raise InputError(
                f"{member.name} seems to list vertices, not edges. Name only the files of edges, "
                "and a table of vertices with " + option("vertices") + "."
            )
    return [(member, Role.EDGES) for member in members]


def _refuse_versioned_tables(members: list[Member]) -> None:
    for kind, log in _VERSIONED_TABLES.items():
        search = re.compile(rf"(?<![^/]){log}").search
        for member in members:
            found = search(member.path.replace("\\", "/"))
            # A hidden folder, such as .Trash, is not read.
            if found and not re.search(_CLUTTER, member.path[: found.start()]):
                table = member.name.removesuffix(member.path[found.start() :])
                raise InputError(
                    f"{table.removesuffix('./').rstrip('/:') or '.'} is a table of {kind}, which "
                    "tripipe does not read: its files also hold rows that were deleted or "
                    "replaced. Load the table with Spark or another program that knows the "
                    "format, and save its rows as plain Parquet or CSV."
                )


def _is_wanted(member: Member, reading: Reading) -> bool:
    if re.search(_CLUTTER, member.path):
        return False
    if unfinished := re.search(_UNFINISHED, member.path):
        left_out = member.name.removesuffix(member.path[unfinished.end() :])
        reading.note(f"{left_out} is left out, as its name says that a job did not finish it.")
        return False
    if re.search(_DOCUMENT, member.path):
        reading.note(f"{member.name} is left out, as its name says that it holds no edges.")
        return False
    return True


def _tu_dataset(members: list[Member]) -> Roles | None:
    by_path = {member.path: member for member in members}
    datasets = [
        [(member, Role.TU_VERTICES), (edges, Role.TU_EDGES)]
        for member in members
        if (named := re.fullmatch(_TU_VERTICES, member.path))
        and (edges := by_path.get(f"{named[1]}_A{named[2]}"))
    ]
    if len(datasets) > 1:
        raise InputError(
            f"{datasets[0][0][0].name} and {datasets[1][0][0].name} belong to different data "
            "sets. Name the folder of one."
        )
    return datasets[0] if datasets else None


def _one_graph(members: list[Member]) -> Roles | None:
    """A whole graph, and side files named after it: karate.txt, karate.clu, karate_coord.mtx."""
    graphs = [member for member in members if re.search(_WHOLE_GRAPH, member.path)]
    if not graphs:
        return None
    graph = min(graphs, key=lambda member: len(member.path))
    stem = re.sub(_WHOLE_GRAPH, "", graph.path)
    is_alone = all(other is graph or re.search(_SIDE_MATRIX, other.path) for other in graphs)
    are_named = all(member.path.startswith((f"{stem}.", f"{stem}_")) for member in members)
    return [(graph, Role.EDGES)] if is_alone and are_named else None


def _nodes_and_edges(members: list[Member]) -> Roles | None:
    """One table of each, whose names differ in just that word."""
    edges, nodes = _tables(members, _EDGES), _tables(members, _NODES)
    if len(edges) != 1 or edges.keys() != nodes.keys():
        return None
    [edge_files], [node_files] = edges.values(), nodes.values()
    if set(edge_files) & set(node_files):
        return None
    return [(member, Role.EDGES) for member in edge_files] + [
        (member, Role.VERTICES) for member in node_files
    ]


def _tables(members: list[Member], word: str) -> dict[str, list[Member]]:
    """The files, or folders of parts, that have this word in their name, by the rest of it."""
    tables: dict[str, list[Member]] = {}
    for member in members:
        *folders, file = (re.sub(_SUFFIXES, "", step) for step in member.path.lower().split("/"))
        is_table = re.search(_NODES, file) or re.search(_EDGES, file)
        *above, name = [*folders, file] if is_table or not folders else folders
        if found := list(re.finditer(word, name))[-1:]:
            rest = name[: found[0].start()] + "*" + name[found[0].end() :]
            tables.setdefault("/".join([*above, rest]), []).append(member)
    return tables
