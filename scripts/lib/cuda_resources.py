"""Reads the log of a build with COPPICE_CUDA_RESOURCES.

Prints the registers and the stack of the hottest kernels. Fails if nvcc has warned of a host call
in device code, or if a kernel of the default solve or of the flow has a large stack.
"""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

MOST_STACK = 1024

# Kernels are named by the function that holds their lambda. These only pass it on.
WRAPPERS = {
    "add",
    "build_rows",
    "filter",
    "find_first",
    "for_lane_cells",
    "offsets_of",
    "select",
    "select_by_words",
    "tabulate",
}
HOTTEST = (
    "multiply_slices",
    "multiply_block_rows",
    "make_rows",
    "vertex_rows",
    "residual_squares",
    "run_tiles",
    "add_cell_products",
)
# What a solve at degree 1 and a flow do not run unasked: higher degrees, remeshing, the survey of
# `coppice info`, the search for probes, pictures, and the colouring that only a CPU runs.
UNBOUNDED_UNITS = {"solvers_high_order", "solvers_hp", "mesh_remesh"}
UNBOUNDED_KERNELS = {
    "set_curves",
    "transfer",
    "survey_tags",
    "survey_entities",
    "find_candidates",
    "rasterize",
    "colour_in_blocks",
}


@dataclass(frozen=True)
class Kernel:
    unit: str
    name: str
    registers: int
    stack: int


def short_name(demangled: str) -> str:
    text = demangled.replace("(anonymous namespace)::", "")
    while (shorter := re.sub(r"(?<=\w)<[^<>()]*>", "", text)) != text:
        text = shorter
    called = re.findall(r"coppice::(?:\w+::)*(\w+)(?=[<(])", text)
    return next((name for name in called if name[0].islower() and name not in WRAPPERS), "other")


def kernels_in(log: str) -> list[Kernel]:
    found = []
    for unit, text in re.findall(r"(\w+)\.cpp\.o\n((?:(?!\[\d).*\n)*)", log):
        entries = re.findall(r"entry function '(\S+)'(.*?)Used (\d+) registers([^\n]*)", text, re.S)
        mangled = "\n".join(entry[0] for entry in entries)
        command = ["c++filt", "--no-recurse-limit"]
        names = subprocess.run(command, input=mangled, capture_output=True, text=True, check=True)
        for name, (_, frames, registers, rest) in zip(
            names.stdout.splitlines(), entries, strict=True
        ):
            stacks = re.findall(r"(\d+) bytes (?:stack frame|cumulative stack)", frames + rest)
            found.append(Kernel(unit, short_name(name), int(registers), max(map(int, stacks))))
    return found


def main(log: str) -> int:
    kernels = kernels_in(log)
    faults = sorted(
        set(re.findall(r".*warning.*(?:calling a|__host__ (?:variable|function)).*", log))
    )
    print("| kernel | most registers | most stack bytes |")
    for name in HOTTEST:
        same = [kernel for kernel in kernels if kernel.name == name]
        if not same:
            faults.append(f"the log has no kernel '{name}'")
            continue
        print(f"| `{name}` | {max(k.registers for k in same)} | {max(k.stack for k in same)} |")
    faults += sorted(
        {
            f"{kernel.name} in {kernel.unit} has {kernel.stack} bytes of stack"
            for kernel in kernels
            if kernel.stack > MOST_STACK
            and kernel.unit not in UNBOUNDED_UNITS
            and kernel.name not in UNBOUNDED_KERNELS
        }
    )
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).read_text()))
