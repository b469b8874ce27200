"""The columns that a path holds, as in Hive's day=2020-03-01/part-0.csv."""

import re


def folder_keys(path: str) -> dict[str, str]:
    """A null is empty."""
    if "=" not in path:
        return {}
    from urllib.parse import unquote

    pairs = re.findall(r"(?:^|(?<=[/\\:]))([^/\\:=]+)=([^/\\]*)(?=[/\\])", path)
    return {
        unquote(key): "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for key, value in pairs
    }
