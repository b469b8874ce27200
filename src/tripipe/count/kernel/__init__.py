"""The arithmetic of counting: these lists against the rows that I hold. No messages in here.

Vertices are numbered by degree, and N_v is the ascending list of v's higher neighbours. A pair is
an entry u of N_v whose row N_u is held. A triangle v < u < w is counted once: by the pair (v, u),
as a w in both N_v and N_u.

There are two ways, and `bundling` picks one for each batch. Lists that share many entries are
counted together, in `bundles`, and `locality` brings such lists side by side. For other lists,
`twins` says which pairs need work, `plan` puts them in groups, and `marks` intersects a group:
for the `total`, to `credit` entries, or to visit each triangle in `probe`.
"""
