"""The numbers in the decision. They were set on tests/ingest/test_random_tables.py."""

# So many rows or columns are too few to show any pattern: a triangle has as many.
TINY = 3
# So few rows show little, and a column of so few values may hold classes or scores.
FEW = 12
# From so many rows on, a column that never repeats, or always does, is no accident.
ENOUGH_ROWS = 20
# An edge list with so many columns has far more rows.
WIDE = 12
VERY_WIDE = 2 * WIDE
# So many cells in a row are no attributes of one edge.
ENDLESS = 1000
# A row that counts up over more cells than this is no row of labels.
NUMBERED_CELLS = 5
# In a column of classes, a value comes at least so often on average.
CLASS_SIZE = 3
# Two columns of no more values than this are scores if they ever agree, and others if twice.
FEWEST_SCORES = 5

# Shares of rows, cells or labels.
STRAY = 0.01
OUTLIERS = 0.05
RARE = 0.1
MANY = 0.25
THIRD = 1 / 3
MAJORITY = 0.5
TWO_THIRDS = 2 / 3
MOST = 0.8
NEARLY_ALL = 0.9
# With fewer labels for each row, a sample has seen nearly all of a column's.
ALL_SEEN = 0.4

# Factors by which one figure is above another. Within the first, an estimate is about right.
ABOUT = 1.5
CLEARLY = 2
FAR = 4

# The likeness of two columns: the share of their labels that both have.
SHARING = 0.25
DENSE_SHARING = 0.4
ALIKE = 0.5
# The same for the ranges of their integers.
LIKE_RANGE = 0.55
NEAR_RANGE = 0.7
SAME_RANGE = 0.8
# A sample may lack so many labels between the two sides of a bipartite graph.
UNSEEN_LABELS = 8

# If chance would give so many loops or repeats, their lack is a hint, and then a proof.
HINT_BY_CHANCE = 1.5
PROOF_BY_CHANCE = 4.5
# Loops alone prove it if chance would give so many for each one that is found.
LACK_OF_LOOPS = 5
# So many rows do not all fall one way by chance.
TELLING_ROWS = 10
# A row is a header if an edge of labels as rare as its words would be less likely than this.
UNLIKELY = {"whole": 0.02, "spread": 0.001, "head": 0.001}
# With fewer rows, a shuffled edge list may well start with 0,1.
SHUFFLED_ROWS = 50
# Seconds since 1970, from 1985 to 2040, and the same in milli-, micro- and nanoseconds.
EPOCHS = [range(473_000_000 * 1000**i, 2_209_000_000 * 1000**i) for i in range(4)]

# Limits on the work: the columns, rows and cells that are looked at where the first will do.
MOST_COLUMNS = 60
MOST_CANDIDATES = 12
GLANCE = 100
LONG_LOOK = 500
MOST_CELLS = 5000
MOST_DIGITS = 40


def is_about(figure: float, other: float) -> bool:
    return other / ABOUT < figure < other * ABOUT
