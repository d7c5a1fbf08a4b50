"""Checks that each library folder includes only itself and the folders before it."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ORDER = ["kernels", "mesh", "partition", "solvers", "drivers"]
INCLUDE = re.compile(r'\s*#\s*include\s*(?:<coppice/(\w+)/|"([^"]*)")')


def faults(root: Path) -> Iterator[str]:
    for position, folder in enumerate(ORDER):
        allowed = ORDER[: position + 1]
        for path in sorted((root / folder).rglob("*.[ch]pp")):
            for number, line in enumerate(path.read_text().splitlines(), 1):
                match = INCLUDE.match(line)
                place = f"{path.relative_to(root)}:{number}"
                if match and match[1] is None:
                    yield f"{place}: write this include as <coppice/folder/...>"
                elif match and match[1] not in allowed:
                    yield f"{place}: {folder} may include only {', '.join(allowed)}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
