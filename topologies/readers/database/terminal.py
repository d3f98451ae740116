"""The text that a terminal showed, from a log of all that was sent to it."""

import re

_ESCAPES = re.compile(r"(?:\x1b|\^\[)(?:\[[0-9;?]{0,30}[@-~]|\][^\x07\n]{0,300}\x07|[()][0-9A-B]|[=>78])|\x07")
_PAGER = re.compile(r"<?-{2,4} ?\(?more(?: ?\(?\d\d?%\)?)?\)? ?-{2,4}>?|\(END\)", re.IGNORECASE)
_TIMESTAMP = re.compile(
    r"^[\[(]?(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_]|(?:[A-Z][a-z]{2} ){1,2}[ \d]\d )?\d\d:\d\d:\d\d(?:[.,:]\d{1,9})?"
    r"(?:Z|[+-]\d\d:?\d\d| [AP]M)?(?: \d{4})?[\])]?(?::| [-|§])?",
    re.MULTILINE,
)


def shown(log: str) -> str:
    """Without colours, a pager's prompts, what was rubbed out, and a time at the start of a line. Every line stays."""
    text = _ESCAPES.sub("", log).replace("^H", "\b").replace("\xa0", " ").replace("\t", " ")
    if "\b" in text:
        text = "\n".join(map(_rubbed_out, text.split("\n")))
    return _TIMESTAMP.sub("", _PAGER.sub("", text))


def _rubbed_out(line: str) -> str:
    if "\b" not in line:
        return line
    kept: list[str] = []
    for character in line:
        if character == "\b":
            del kept[-1:]
        else:
            kept.append(character)
    return "".join(kept)
