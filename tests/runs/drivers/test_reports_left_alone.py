"""A solve loads none of OpenMDAO's reports, and takes none from the user."""

import subprocess
import sys

CODE = """
import sys
from skipstone.runs import load, solve
solve(load("hohmann"))
print("matplotlib" in sys.modules)
import openmdao.api as om
om.Problem(reports=False)
om.list_reports()
"""


def test_a_solve_loads_no_matplotlib_and_a_later_problem_has_every_report(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", CODE], text=True, cwd=tmp_path).split()
    assert printed[0] == "False" and {"n2", "optimizer"} <= set(printed)
