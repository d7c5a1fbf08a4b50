"""The solvers against the tables of their papers, against each other, and ILU against its peer."""

from functools import partial
from math import log

from runs import (
    Result,
    Setting,
    print_ratio,
    print_row,
    quickest,
    require_close,
    require_near_paper,
    result_of,
)

RANKS = (2, 4, 8, 16, 32)
# Bank and Jimack's iterations. A row is for 1,024 cells times a power of 4, and a column for RANKS.
PAPER = {
    ("1-poisson", "dd"): "3 4 4 4 4, 3 4 4 5 4, 3 4 4 5 5, 3 3 4 5 5, 3 3 4 5 5, 3 3 4 5 5",
    ("2-convection", "dd"): "3 4 4 4 5, 3 4 5 5 5, 3 4 5 5 5, 3 4 5 5 5, 3 4 5 5 5, 3 4 5 5 5",
    ("3-anisotropic", "dd"): "5 6 11 11 11, 7 7 10 11 12, 8 8 11 16 14, 9 8 12 24 17, "
    "10 9 14 32 20, 10 9 14 39 23",
    ("3-anisotropic", "dd-gmres"): "5 6 7 8 9, 5 6 8 9 10, 6 7 9 11 11, 6 7 9 12 12, "
    "6 7 10 12 13, 6 8 10 13 14",
    ("1-poisson", "dd-schwarz"): "7 9 13 16 18, 7 9 14 16 22, 7 8 13 16 21, 6 8 12 15 21, "
    "6 8 12 15 19, 6 7 11 14 19",
    ("3-anisotropic", "dd-schwarz"): "8 12 17 21 24, 9 13 17 21 27, 9 14 17 23 27, "
    "9 14 18 25 28, 8 14 18 25 29, 8 13 18 24 29",
    ("1-poisson", "dd-gmres"): "3 3 4 4 4, 3 3 4 4 4, 3 3 4 4 5, 3 3 4 4 5, 3 3 4 4 5, 3 3 4 4 5",
}


def quadruplings(first: int, size: int) -> int:
    """The uniform steps that take a mesh nearest to that size."""
    return round(log(size / first, 4))


def allowed_iterations(case: str, solver: str, ranks: int, theirs: int) -> tuple[float, float]:
    """Anisotropy makes the shape of the parts count, and the paper's are known only for 2 ranks."""
    fewer, more = 0.0, 0.0
    if case == "3-anisotropic" and ranks > 2:
        fewer, more = {"dd": (0.55, 0.62), "dd-gmres": (0, 0.2), "dd-schwarz": (0.21, 0.15)}[solver]
    return theirs - max(2, fewer * theirs), theirs + max(2, more * theirs)


def decomposition(setting: Setting) -> None:
    """Bank and Jimack's Tables 1 to 3, with their counts in brackets. The size is in cells."""
    steps = min(max(quadruplings(64, setting.size), 2), 7)
    ranks = RANKS[:2] if setting.is_smoke else RANKS
    for (case, solver), table in PAPER.items():
        arguments = ["--solver", solver, "--steps", steps, "--errors", "none"]
        runs = [setting.solve(f"bank-jimack/{case}", *arguments, ranks=n)["steps"] for n in ranks]
        print(f"{case}, {solver}")
        print_row("cells", *(f"{n} ranks" for n in ranks))
        for step, row in zip(range(2, steps + 1), table.split(","), strict=False):
            pairs = zip(runs, row.split(), strict=False)
            counts = (f"{run[step]['iterations']} ({theirs})" for run, theirs in pairs)
            print_row(f"{runs[0][step]['cells']:,}", *counts)
            for n, run, theirs in zip(ranks, runs, row.split(), strict=False):
                bounds = allowed_iterations(case, solver, n, int(theirs))
                require_near_paper(f"the count on {n} ranks", run[step]["iterations"], *bounds)


def uniform(setting: Setting) -> list[object]:
    """The arguments that take the plate to about the size."""
    return ["--uniform", "--steps", quadruplings(200, setting.size), "--max-dofs", 10**9]


def cycles(setting: Setting) -> None:
    """Bastian's Table 1 on the plate, his L-shape, and the contraction of fudop."""
    ranks = (1, 4) if setting.is_smoke else (1, 4, 16)
    print_row("solver", "ranks", "iterations to 1e-6, by unknowns")
    # His counts are 10 to 13, and 21 to 28. Our multiplicative cycle has the stronger smoother.
    for solver, (least, most) in (("multigrid", (5, 10)), ("additive", (19, 28))):
        for n in ranks:
            arguments = [*uniform(setting), "--solver", solver, "--cycle", "local", "--rtol", 1e-6]
            steps = setting.solve("plate", *arguments, ranks=n)["steps"]
            print_row(
                solver, n, *(f"{step['dofs']:,}: {step['iterations']}" for step in steps[-3:])
            )
            least = 1 if setting.is_smoke else least  # Its mesh has too few levels.
            require_near_paper("the last count", steps[-1]["iterations"], least, most)
        steps = setting.solve("bastian-lshape", "--solver", solver, "--cycle", "local")["steps"]
        print_row("L-shape", *(f"{step['dofs']:,}: {step['estimate']:.5f}" for step in steps[-2:]))
        require_near_paper("the number of unknowns", steps[-1]["dofs"], 0.9 * 25375, 1.1 * 25375)

    print_row("fudop to 1e-8", "ranks", "unknowns", "meshes", "contraction", "exchanges", "cycles")
    adapted = ["--max-dofs", setting.size // 4]
    cases = [(case, adapted) for case in ("lshape", "mitchell-square", "bastian-jump", "plate")]
    for case, arguments in [*cases, ("plate", uniform(setting)), ("annulus", adapted)]:
        for n in ranks:
            options = [*arguments, "--solver", "fudop", "--rtol", 1e-8, "--errors", "none"]
            steps = setting.solve(case, *options, ranks=n)["steps"]
            worst = max(s["reduction"] ** (1 / s["iterations"]) for s in steps if s["iterations"])
            last = steps[-1]
            exchanges = last["solver_communication"]["exchanges"]
            row = [f"{last['dofs']:,}", len(steps), f"{worst:.3f}", exchanges, last["iterations"]]
            print_row(case, n, *row)


def family_row(setting: Setting, case: str, arguments: list[object], ranks: int) -> list[object]:
    seconds = [
        min(run["phases"]["solve"] for run in runs)
        for runs in setting.in_turn(*(setting.timed(case, *arguments, ranks=n) for n in (1, 2)))
    ]
    last = setting.timed(case, *arguments, ranks=ranks)()["steps"][-1]
    traffic = last["solver_communication"]
    counts = (f"{traffic[key]:,}" for key in ("exchanges", "collectives", "messages"))
    return [
        f"{last['dofs']:,}",
        *(f"{value:.2f}" for value in seconds),
        last["iterations"],
        *counts,
        f"{traffic['bytes'] / 1e6:.1f}",
    ]


def family(setting: Setting) -> None:
    """Every mesh is solved from zero to 1e-8. Times are of all solves of a run, with their set-up.
    The rest is of the last mesh's iterations on 8 ranks."""
    choices = [[name] for name in ("multigrid", "additive", "fudop")]
    choices += [[name, "--subdomain", "multigrid"] for name in ("dd", "dd-gmres", "dd-schwarz")]
    choices += [["dd-gmres", "--subdomain", "ilu"], ["ilu"], ["ilu", "--fill", "1"]]
    ranks = 3 if setting.is_smoke else 8
    for case, size in (("lshape", setting.size // 10), ("fichera", setting.size // 20)):
        heads = ["unknowns", "s, 1 rank", "s, 2 ranks", "iterations", "exchanges", "collectives"]
        print_row(case, *heads, "messages", "MB")
        for choice in choices[::4] if setting.is_smoke else choices:
            arguments: list[object] = ["--max-dofs", size, "--rtol", 1e-8, "--solver", *choice]
            print_row(" ".join(choice), *family_row(setting, case, arguments, ranks))


def meshing(setting: Setting) -> None:
    """Bank and Holst's way against refining in step. Messages are those outside the iterations."""
    print_row("case", "meshing", "unknowns", "error x N^(1/d)", "imbalance", "exchanges", "MB")
    for case, dimension in (("bank-jimack/4-layer", 2), ("lshape", 2), ("fichera", 3)):
        for way in ("together", "bank-holst"):
            arguments = ["--max-dofs", setting.size // (2 * dimension), "--meshing", way]
            run = setting.solve(case, *arguments, ranks=2 if setting.is_smoke else 8)
            exchanges, size = (
                run["communication"][key]
                - sum(step["solver_communication"][key] for step in run["steps"])
                for key in ("exchanges", "bytes")
            )
            final = run["final"]
            scaled = final["error_h1"] * final["dofs"] ** (1 / dimension)
            row = [f"{final['dofs']:,}", f"{scaled:.3f}", f"{run['partition']['imbalance']:.3f}"]
            print_row(case, way, *row, exchanges, f"{size / 1e6:.1f}")


def incomplete(setting: Setting) -> None:
    """ILU(0) of four times the size in rows, and against Kokkos Kernels at sizes that suit it."""

    def run(work: str, dimension: int, cells: int, threads: int) -> Result:
        return result_of(setting.programs / "coppice_incomplete", work, dimension, cells, threads)

    for dimension, cells in ((2, 8 * setting.size), (3, 20 * setting.size)):
        sides = [partial(run, "alone", dimension, cells, threads) for threads in (1, 2)]
        one, two = zip(*([side() for side in sides] for _ in range(setting.repeats)), strict=True)
        first = one[0]
        print(
            f"ILU(0) of {first['rows']:,} rows in {dimension}-D: {first['stages']} stages, "
            f"at most {first['peak_bytes'] / first['matrix_bytes']:.2f} times the matrix's memory"
        )
        for phase in ("factorise", "solves"):
            alone, paired = (min(result[phase] for result in runs) for runs in (one, two))
            print(f"  {phase}: {alone:.3g} s, and {alone / paired:.2f} times as fast on 2 threads")
    for dimension, share in ((2, 0.04), (2, 0.3), (3, 0.1), (3, 1)):
        for threads in (1, 2):
            cells = int(share * setting.size)
            ours = [run("versus", dimension, cells, threads) for _ in range(setting.repeats)]
            work = f"ILU(0)-CG on {ours[0]['rows']:,} rows in {dimension}-D, {threads} threads"
            if not ours[0]["peers"]:
                print(f"{work}: {ours[0]['refusal']}")
                continue
            theirs = [quickest(result["peers"]) for result in ours]
            our, their = quickest(ours), quickest(theirs)
            require_close("the solution's norm", our["norm"], their["norm"], 1e-5)
            iterating = (their["seconds"] - their["factorise"]) / (
                our["seconds"] - our["factorise"]
            )
            remark = (
                f"{our['iterations']} and {their['iterations']} iterations, "
                f"in a ratio of time of {iterating:.1f}"
            )
            print_ratio(work, "Kokkos Kernels", ours, theirs, remark)
