"""What networkx learns of the backend on every `import networkx`.

It lies outside the package and imports nothing, so that those who never use it pay nothing.
"""

_WEIGHTS = "Weights must be finite real numbers, and are declined on a directed graph."


def get_info() -> dict[str, object]:
    return {
        "backend_name": "tripipe",
        "project": "tripipe",
        "package": "tripipe",
        "short_summary": "Exact triangle counts and clustering, compiled and on all cores.",
        "functions": {
            "average_clustering": {"additional_docs": _WEIGHTS},
            "clustering": {"additional_docs": _WEIGHTS},
            "k_truss": {},
            "transitivity": {},
            "triadic_census": {"additional_docs": "With self-loops, nodelist is declined."},
            "triangles": {},
        },
    }
