"""Lab 1: watch and break. README.md has the question. Check your answer with: python check.py 1"""


def links_to_cut(links, path):
    """The fewest links to cut, so that the ants can find no way from the start of `path` to its end.

    `links` lists every link once, as in [("Cork", "Lyon"), ("Oslo", "Lyon")]. A link works in both directions.
    `path` is the way that the flow takes now, as in ["Cork", "Lyon", "Oslo"].
    """
    # This cuts the first link of the path. Watch what the ants do about it.
    return [(path[0], path[1])]
