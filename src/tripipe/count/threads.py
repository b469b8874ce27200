"""One process that holds all rows: the paper's Figure 1, on every core."""

from tripipe.count.setting import Setting


def count(setting: Setting) -> None:
    for lists in setting.own_chunks():
        setting.workers.count(lists, progress=len(lists.entries))
