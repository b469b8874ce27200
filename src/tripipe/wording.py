"""Messages are written with flags. A Python program gets them with keywords instead."""

import re

# The command line sets this.
speaks_of_flags = False

_SWITCHES = (
    "header force skip-bad-rows directed mmap formula-guard census signs clustering per-vertex "
    "per-edge truss"
)
_WITH_VALUE = (
    "format delimiter columns labels encoding comments temp-dir vertices missing where weight "
    "repeats memory threads mode kernel partition cost tasks order output"
)
_PROSE = "and|or|to|if|for|on|in|of|with|is|are|names|says|takes|needs|as|that|which|it|then|so"
_VALUE = rf"""'[^']*'|"[^"]*"|(?!(?:{_PROSE})\b)[^\s(]*[^\s.,;:()]"""
# A quoted piece of input and a whole command are left as they are.
_PATTERN = (
    r"(?<!\w)'[^'\n]*'|\btripipe (?:ingest|partition|count|verify|compile)\b.*?(?=\.\s|$)"
    rf"|(?<!\w)--(?P<no>no-)?(?P<switch>{'|'.join(_SWITCHES.split())})\b"
    rf"|(?<!\w)--(?P<name>{'|'.join(_WITH_VALUE.split())})\b(?: (?P<value>{_VALUE}))?"
    r"|(?<=with )(?P<output>-o)\b"
)


def for_the_caller(message: str) -> str:
    if speaks_of_flags or "-" not in message:
        return message
    return re.sub(_PATTERN, _as_keyword, message, flags=re.MULTILINE)


def _as_keyword(match: re.Match[str]) -> str:
    if switch := match["switch"]:
        return f"{switch.replace('-', '_')}={not match['no']}"
    if not (name := match["name"]):
        return "output=" if match["output"] else match[0]
    value = match["value"] or ""
    is_literal = not value or value[0] in "'\"" or (name == "threads" and value.isdigit())
    return f"{name.replace('-', '_')}={value if is_literal else repr(value)}"
