import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).parents[2] / "scripts/lib/folder_order.py"


@pytest.mark.parametrize(
    ("include", "status"),
    [("<coppice/kernels/array.hpp>", 0), ("<coppice/solvers/formula.hpp>", 1), ('"../a.hpp"', 1)],
)
def test_only_earlier_folders_may_be_included(tmp_path, include, status):
    (tmp_path / "mesh/io").mkdir(parents=True)
    (tmp_path / "mesh/io/a.cpp").write_text(f"#include {include}\n")
    assert subprocess.run([sys.executable, CHECK, tmp_path]).returncode == status
