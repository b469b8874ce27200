"""What a table is taken for: one table of rules for each question, in the order they are asked.

A rule is a name, an outcome, a test on the evidence, an example, and what it says, if anything.
The first rule whose test holds decides, so each test takes for granted that those above it failed.

In an example, `;` ends a line, and `30* {n} {n % 7}` stands for 30 lines with n from 0. A first
line such as `@g.adjlist` names the file. tests/ingest/test_rules.py runs every example.
"""

from tripipe.ingest.table.decision import messages as say
from tripipe.ingest.table.decision import thresholds as t
from tripipe.ingest.table.decision.doubts import ChosenEnds, Content
from tripipe.ingest.table.decision.ends import Contest, Rivalry
from tripipe.ingest.table.decision.engine import Rule
from tripipe.ingest.table.decision.facts import is_date, is_number
from tripipe.ingest.table.decision.names import names_attribute
from tripipe.ingest.table.decision.shapes import Grid, Lists, LongRows
from tripipe.ingest.table.decision.top_row import ShortHeader, TopRow


def otherwise(_: object) -> bool:
    return True


# fmt: off
# Is it a matrix? This and the next are asked if there are over two columns, and none named as ends.
MATRIX: list[Rule[Grid]] = [
    Rule("a later column repeats the header", "refused", lambda g: g.misplaced_names,
         "a,b,c,d,of;0,1,1,0,a;1,0,1,0,b;1,1,0,0,c;0,0,0,0,d", say.misplaced_names),
    Rule("the cells are no entries", "no",
         lambda g: g.size < 2 or not g.rows or not g.holds_entries, "a b kin;b c kin;a c work"),
    Rule("the header has the words that name the rows", "matrix",
         lambda g: g.header_names_rows and not all(map(str.isdecimal, g.row_names)),
         "c,a,b;a,1,0,1;b,1,1,0;c,0,1,1"),
    Rule("two columns beside the names", "no", lambda g: g.size < t.TINY, ",p,q;0,5,6;1,6,7"),
    Rule("one triangle is written", "matrix", lambda g: g.is_staircase,
         ",a,b,c,d;1,0;2,1,0;3,1,1,0;4,0,1,1,0"),
    Rule("large, and about square", "matrix",
         lambda g: g.is_about_square and (g.height or g.header_names_rows or not g.could_be_edges),
         "800* {' '.join('01'[abs(n - i) == 1] for i in range(800))}"),
    Rule("a wide square", "matrix", lambda g: g.is_square and g.size >= t.WIDE,
         "12* {' '.join(str(n * i % 5) for i in range(12))}"),
    Rule("a bare square that may also be three edges", "matrix",
         lambda g: g.is_square and g.size == t.TINY and not g.names and g.sample.names is None
         and (g.has_pattern or g.is_likelier_than_edges), "0 1 1;1 0 1;1 1 0", say.as_matrix),
    Rule("a square with the pattern of a matrix", "matrix", lambda g: g.is_square and g.has_pattern,
         "0 2 3 Inf;1 0 4 Inf;3 4 0 5;6 7 5 0"),
    Rule("a square that makes poor edges", "matrix",
         lambda g: g.is_square and g.is_likelier_than_edges, "1 .5 0 0;.5 1 2 0;0 2 1 3;0 0 3 1"),
    Rule("the cells of a matrix, but no square", "refused",
         lambda g: min(g.size, len(g.rows)) > t.TINY and (g.is_binary or g.is_sparse)
         and not g.could_be_edges, "0 1 1 0;1 0 1 0;1 1 0 0;0 0 0 1;0 0 1 1", say.not_square),
    Rule("numbers in no such shape", "no", otherwise, "0 1 2;0 2 1;1 2 3"),
]

# Is it a row of sources above a row of targets?
TRANSPOSED: list[Rule[LongRows]] = [
    Rule("rows too long for a sample", "transposed", lambda r: r.is_endless,
         "2* {' '.join(str(i + n).rjust(90, 'v') for i in range(125_000))}"),
    Rule("not two or three like rows", "no", lambda r: not r.could_be_ends, "1 2 7;2 3 8;3 1 9"),
    Rule("long or numbered rows, or an array", "transposed",
         lambda r: r.width >= t.WIDE or r.layout.header
         or (r.is_array and (r.width > t.TINY + 1 or not r.has_loops)),
         "0,1,2,3,4,5;7,7,7,8,8,9;8,9,6,9,6,6"),
    Rule("two short rows that share labels", "transposed",
         lambda r: r.is_array or (r.width > t.TINY and r.are_linked and not r.has_loops),
         "0 1 2 2 3;1 2 0 3 4", say.as_transposed),
    Rule("two edges with attributes", "no", otherwise, "0 1 5;1 2 5"),
]

# Is the first row of a text a header? A "suspect" is an edge, noted if its labels never recur.
FIRST_ROW: list[Rule[TopRow]] = [
    Rule("a line is drawn under it", "header", lambda r: r.sample.is_ruled, "p q;- -;p r;r q"),
    Rule("numbers after the name of an index", "header", lambda r: r.numbers_columns_after_index,
         "index,0,1;0,5,6;1,6,7;2,7,5;3,7,8"),
    Rule("an empty corner over an index", "header",
         lambda r: r.has_empty_corner and r.stands_over_index, ",p,q;0,a,b;1,b,c;2,c,a"),
    Rule("an empty first cell", "edge", lambda r: r.has_empty_corner, ",1,2;,2,3;,1,3;,1,4;,3,4"),
    Rule("the names of ends", "header", lambda r: r.named_ends and not r.ends_recur, "to,from;a,b"),
    Rule("0,1 over words", "header",
         lambda r: r.starts_with_0_1 and (r.has_word_over_numbers or r.is_over_words), "0,1;a,b"),
    Rule("0,1,2 over fractions", "header", lambda r: r.may_be_by_pandas and r.is_over_fractions,
         "0,1,2;5,6,0.5;6,7,0.5;7,5,1.5"),
    Rule("0,1 over edges in no order", "edge",
         lambda r: r.may_be_by_pandas and r.ends_recur and r.stands_apart,
         "0,1;60* {(n + 9) % 60},{(n + 11) % 60}", say.may_be_by_pandas),
    Rule("0,1 over other labels", "suspect",
         lambda r: r.may_be_by_pandas and not r.ends_recur and r.other_labels_recur,
         "0,1;5,6;6,7;7,5"),
    Rule("a number as an end", "edge", lambda r: r.starts_with_0_1 or r.has_value_as_end, "1 2"),
    Rule("a word over numbers", "header",
         lambda r: r.has_word_over_numbers and (r.names_weight or not r.ends_recur), "p q;1 2;2 3"),
    Rule("familiar names, and no other row", "header",
         lambda r: not r.rest and (r.is_familiar or any(map(names_attribute, r.cells[2:]))),
         "node1,node2"),
    Rule("a value among its words, or no other row", "edge",
         lambda r: not r.rest or r.has_word_over_numbers
         or any(is_number(text) or is_date(text) for text in r.cells), "a b 0.5;c d 2"),
    Rule("its words come again", "edge", lambda r: r.words_recur, "Ann,Bo;Bo,Cy"),
    Rule("familiar letters over letters", "refused",
         lambda r: r.is_familiar and r.is_code and len(r.cells[0]) == 1,
         "u,v;a,b;b,c", say.header_or_edge),
    Rule("codes like the labels", "edge",
         lambda r: r.is_code and (r.is_familiar or all(r.like_labels)), "n1,n2;n3,n4;n4,n5"),
    Rule("familiar names", "header", lambda r: r.is_familiar, "parent,child;ann,bo;cy,di"),
    Rule("words in another style than the labels", "header",
         lambda r: not any(r.like_labels) and r.lonely_rows < t.MAJORITY, "wer,wen;Al,Bo;Bo,Cy"),
    Rule("like the labels, which all come again", "header",
         lambda r: r.is_unlikely_edge and all(r.like_labels),
         "Eve,Flo;Al,Bo;Bo,Cy;Cy,Al;Al,Di;Bo,Di;Cy,Di", say.as_header),
    Rule("half like the labels, which all come again", "header", lambda r: r.is_unlikely_edge,
         "Eve,whom;Al,Bo;Bo,Cy;Cy,Al;Al,Di;Bo,Di;Cy,Di"),
    Rule("like the labels, of which none comes again", "edge",
         lambda r: r.sample.reach == "whole" and r.lonely_rows == 1 and all(r.like_labels),
         "Ann,Bo;Cy,Dan"),
    Rule("words that the sample has once", "suspect", otherwise, "Eve,Flo;Al,Bo;Bo,Cy"),
]

# Which columns does a header name, if it has fewer names than the rows have cells?
SHORT_HEADER: list[Rule[ShortHeader]] = [
    Rule("R and pandas leave out the row names", "row names",
         lambda h: h.may_have_index and (h.sample.has_row_names or h.has_ends_after_index),
         "from to;1 a b;2 b c;3 c a"),
    Rule("the weights have no name, or an option numbers the ends", "first columns",
         lambda h: h.are_ends_numbered or (h.ends_in_fractions and not h.may_have_index),
         "from to;1 2 0.5;1 3 0.5;2 3 1.5"),
    Rule("a column too many", "refused", otherwise, "from to;1 5 6;1 6 7;2 7 5", say.short_header),
]

# Is each row a vertex and its neighbours?
LISTS: list[Rule[Lists]] = [
    Rule("a neighbour on each line", "refused", lambda r: r.is_multiline,
         "0 2;1 {};2 {};1 1;2 {};2 0", say.multiline),
    Rule("the file's name says so", "adjlist",
         lambda r: r.sample.hints_at_lists and not any(r.names)
         and (not r.owners_repeat or len(r.widths) > 2), "@g.adjlist;1 2 3;2 3"),
    Rule("several labels in a cell", "refused", lambda r: r.has_lists_in_cells,
         "from,to;a,b|c|d;b,c|d;c,d", say.lists_in_cells),
    Rule("no vertex has a row of labels to itself", "no",
         lambda r: max(r.widths) <= 2 or r.owners_repeat or not r.goes_on_with_labels, "1 2;1 3"),
    Rule("a colon after each vertex", "adjlist",
         lambda r: all(row[0].endswith(":") for row in r.rows), "1: 2 3;2: 3 4;3: 4 1;4: 5 1"),
    Rule("rows of many lengths", "adjlist", lambda r: r.is_ragged, "0 1 2 3;1 2;2 3 4;3 4;4"),
    Rule("attributes, or a triangle either way", "no",
         lambda r: not r.are_of_one_length or (r.are_mutual and len(r.rows) == t.TINY),
         "1 2 70;2 3 80;3 1 90"),
    Rule("like lists of one length", "refused",
         lambda r: r.are_mutual or max(r.widths) > t.TINY or r.later.kind == "word",
         "0 1 2 3;1 0 2 3;2 0 1 3;3 0 1 2", say.may_be_lists),
    Rule("many weights, all among the labels", "no",
         lambda r: len(r.rows) > t.TELLING_ROWS and not r.later.counts_rows,
         "13* {n * 5 % 13} {(n * 5 + 1) % 13} {(n * 5 + 3) % 13}", say.may_be_lists),
    Rule("a few weights among the labels", "no", otherwise, "1 2 4;2 3 1;3 4 1;4 1 2"),
]

# Are the rows edges at all? Not asked of two bare columns, nor if the ends are named as such.
CONTENT: list[Rule[Content]] = [
    Rule("keys and values", "edges", lambda c: c.is_mapping, "key,value;2,1;3,1;4,2"),
    Rule("a letter marks each row", "refused", lambda c: c.has_marked_rows,
         "v 1 7;v 2 7;v 3 7;e 1 2;e 2 3;e 1 3", say.marked_rows),
    Rule("no column is a key", "edges", lambda c: not c.has_key, "p,q;1,2;1,3"),
    Rule("a vertex, and what describes it", "refused",
         lambda c: c.is_key_a_vertex and c.is_key_described, "id,label;1,a;2,b", say.vertex_table),
    Rule("a key, and only fractions", "refused",
         lambda c: not c.is_key_a_vertex and all(o.kind in ("fraction", "empty") for o in c.others),
         "1 0.5 0.25;2 0.7 0.5;3 0.1 0.2;4 0.7 1", say.vertex_table),
    Rule("a key and a label, as in a tree", "edges", otherwise, "id,parent;1,0;2,0;3,1"),
]

# Which columns are the ends? "first" and "by default" are both the first two that can be ends:
# something speaks for them, or only their place does.
ENDS: list[Rule[Contest]] = [
    Rule("source may say where a row came from", "refused", lambda c: c.conflict,
         "u,v,source,target;1,2,web,x;2,3,web,y;3,1,app,x", lambda c: say.unclear(c, *c.conflict)),
    Rule("they are named as ends", "sure", lambda c: c.sure, "w,target,source;7,1,2;8,2,3"),
    Rule("there are no others", "only two", lambda c: c.width == 2, "1 2;2 3"),
    Rule("names pair two others", "named", lambda c: c.named is not c.first and c.is_named_ahead,
         "day,caller,callee;Mon,Al,Bo;Mon,Bo,Cy;Tue,Cy,Al",
         lambda c: say.taken(c, c.named, "their names pair them")),
    Rule("names pair two others, which have less to show", "refused",
         lambda c: c.named is not c.first, "p,q,home,away;a,b,1,2;b,c,2,3;c,d,3,1;d,a,1,3",
         lambda c: say.unclear(c, c.first, c.named)),
    Rule("a rival may win, or wins by what may be luck", "by default",
         lambda c: c.verdict == "may win" or (c.verdict == "wins" and c.rivalry.may_be_luck),
         "0 5 6;1 6 7;2 5 7", lambda c: say.may_be(c, c.rivalry.rival)),
    Rule("two rivals win", "refused", lambda c: c.verdict == "wins" and c.rivalry.tied,
         "x,a,1,b,2;x,b,2,c,3;x,c,3,a,9;x,a,9,b,2;x,b,2,a,1",
         lambda c: say.unclear(c, c.rivalry.rival, *c.rivalry.tied)),
    Rule("a rival wins", "rival", lambda c: c.verdict == "wins",
         "20 1 2;20 2 3;40 1 3;60 3 4;60 1 4;80 2 4", say.rival_taken),
    Rule("a relation may stand between the ends", "refused",
         lambda c: c.triple and c.has_relation_between, "al has cat;bo has dog;al eats fig",
         lambda c: say.unclear(c, c.pair(c.triple[0].place, c.triple[2].place), c.first)),
    Rule("the first of three is the odd one", "by default",
         lambda c: c.triple and c.is_first_the_odd_one, "7,al,cat;7,bo,dog;8,al,fig",
         lambda c: say.may_be(c, c.pair(c.triple[1].place, c.triple[2].place))),
    Rule("they give hardly an edge", "by default", lambda c: c.is_collapsed,
         "20* 1 1 5;1 2 5", say.collapsed),
    Rule("a column before them can be no end", "first", lambda c: c.passed_over,
         "0.5 a b;0.25 b c;1.5 c a", say.passed_over),
    Rule("they share labels, or names pair them", "first",
         lambda c: c.first.shares or c.is_first_named, "a b 1;b c 1;c a 2"),
    Rule("a star, a tree or a bipartite graph", "by default", otherwise, "a x 1;a y 1;b y 2"),
]

# For ENDS: does the pair that shares most labels displace the first two?
RIVAL: list[Rule[Rivalry]] = [
    Rule("only it lacks the loops and repeats of chance", "wins",
         lambda r: r.is_cleaner and r.is_level
         and (all(r.reasons) or r.rival.score > r.first.score),
         "20* {n} {n // 5} {n // 5 + n % 5 + 1}"),
    Rule("the same, but it shares less", "may win",
         lambda r: r.is_cleaner and (r.is_level or r.first.loops or r.after_index),
         "20* {n % 4} {n // 4} {n // 4 + n % 4 + 1}"),
    Rule("ordered pairs after an index", "wins", lambda r: r.after_index and r.rival.is_ordered,
         "12* {n} {n} {n + 1}"),
    Rule("a dense, simple graph after an index", "wins",
         lambda r: not r.is_far_ahead and r.is_dense and r.rival.likeness >= t.DENSE_SHARING
         and not (r.rival.loops or r.rival.repeats), "20* {n} {n // 2} {(n // 2 + n % 2 + 1) % 5}"),
    Rule("not far ahead, but with a hint", "may win",
         lambda r: not r.is_far_ahead and not r.rival.loops and r.has_a_hint, "2 2 3;1 3 5;3 5 2"),
    Rule("not far ahead", "loses", lambda r: not r.is_far_ahead, "1 2 1;1 3 1;3 2 2"),
    Rule("both share many labels", "may win",
         lambda r: r.first.shares_many and not r.after_index and r.rival.seen_likeness > t.SHARING,
         "20* {n} {n // 4} {n + 1}"),
    Rule("the first two share many labels, and it only seems to", "loses",
         lambda r: r.first.shares_many and not r.after_index,
         "@g.gz;400000* {n // 7} {n * 7919 % 60000} {n * n % 59999}"),
    Rule("times give way", "wins", lambda r: r.after_times, "20* {1600000000 + n} {n % 7} {n % 3}"),
    Rule("the first two number one set", "loses", lambda r: r.is_one_numbering,
         "1 2 2;1 4 2;6 3 5"),
    Rule("what gives way is no end, and it looks like ends", "wins",
         lambda r: (all(r.reasons) or r.rival.is_simple) and r.looks_like_ends,
         "20 1 2;20 2 3;40 3 1"),
    Rule("what gives way is no end, and it may be ends", "may win",
         lambda r: all(r.reasons) and (r.rival.range_likeness >= t.LIKE_RANGE or not r.rival.loops),
         "1 2 1;1 4 5;3 2 4"),
    Rule("it looks like ends, but so do the first two", "may win",
         lambda r: r.rival.likeness >= t.ALIKE and not r.rival.loops, "4 2 5;4 5 1;1 6 4"),
    Rule("it shares labels as weights do", "loses", otherwise, "1 3 3;1 5 2;4 5 2"),
]

# Does anything speak against the chosen ends? Asked where CONTENT is.
DOUBTS: list[Rule[ChosenEnds]] = [
    Rule("one is named as an attribute", "refused", lambda e: e.attribute and not e.are_like_edges,
         "source,weight;1,2;2,3;3,1", say.attribute),
    Rule("two sets whose numbers collide", "refused",
         lambda e: not e.attribute and e.two_sets == 1 and e.pair.shared,
         "userId,movieId;1,2;2,3;3,1", say.two_sets),
    Rule("a key and its classes", "may be vertices", lambda e: e.may_describe_vertices,
         "name,mentor;1,9;2,9;3,8", say.may_be_vertices),
    Rule("one is named as an attribute, but they look like edges", "edges", lambda e: e.attribute,
         "key,value;1,7;1,8;2,7", say.attribute),
    Rule("perhaps two sets", "edges", lambda e: e.two_sets, "userId,forumId;1,2;2,3", say.two_sets),
    Rule("nothing does", "edges", otherwise, "user_id,friend_id;1,2;2,3;3,1"),
]

# Do rows with a zero stand for no edge? Not asked if an option filters or weighs the rows.
ZEROS: list[Rule[ChosenEnds]] = [
    Rule("there is a row for every pair", "edges", lambda e: e.is_long_form,
         "9* {'abc'[n // 3]} {'abc'[n % 3]} {n % 2}", say.zeros),
    Rule("a zero is a weight like any other", "edges", otherwise, "a b 0;b c 1"),
]
# fmt: on
