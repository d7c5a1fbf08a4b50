"""Checks that each topic includes only from itself and the topics before it.

A topic's `detail` folder is its own. Files that stand directly in a folder come after its topics.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

TOPICS = {
    "kernels": "core comm graph dense sparse formula",
    "mesh": "element input forest bisection red_green adapt field geometry remesh generate io",
    "partition": "core geometric graph tree multilevel balance",
    "solvers": "linear elliptic flow",
    "drivers": (
        "common cases info mesh refine partition solve flow linsolve predict scale bench selftest"
    ),
}
ORDER = [f"{folder}/{topic}" for folder, topics in TOPICS.items() for topic in topics.split()]
ORDER.append("drivers")
# Pairs of which the first includes nothing of the second, though that stands before it.
APART = {("solvers/flow", "solvers/elliptic")}
INCLUDE = re.compile(r'\s*#\s*include\s*(?:<coppice/([^>]*)>|"[^"]*")')


def topic_of(path: Path) -> str:
    return "/".join(path.parent.parts[:2])


def fault_of(topic: str, included: Path) -> str | None:
    other = topic_of(included)
    if other not in ORDER:
        return "name this header by its topic, as in <coppice/mesh/forest/forest.hpp>"
    if ORDER.index(other) > ORDER.index(topic) or (topic, other) in APART:
        return f"{topic} may not include from {other}; move what they share to an earlier topic"
    if other != topic and "detail" in included.parts:
        return f"this header is private to {other}; move it out of detail"
    return None


def faults(root: Path) -> Iterator[str]:
    for path in sorted(path for folder in TOPICS for path in (root / folder).rglob("*.[ch]pp")):
        name = path.relative_to(root)
        if topic_of(name) not in ORDER:
            yield f"{name}: this is in no topic; move it, or add its folder to TOPICS"
            continue
        for number, line in enumerate(path.read_text().splitlines(), 1):
            match = INCLUDE.match(line)
            if match and match[1] is None:
                yield f"{name}:{number}: write this include as <coppice/folder/topic/...>"
            elif match and (fault := fault_of(topic_of(name), Path(match[1]))):
                yield f"{name}:{number}: {fault}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
