"""The arithmetic of counting: these lists against the rows that I hold. No messages in here.

Vertices are numbered by degree, and N_v is the ascending list of v's higher neighbours. A pair is
an entry u of N_v whose row N_u is held. A triangle v < u < w is counted once: by the pair (v, u),
as a w in both N_v and N_u. `merge` does just that. docs/architecture.md draws the quicker ways.
"""
