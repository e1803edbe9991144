"""Run the tests in a real Blender: `test_in_blender.py EXECUTABLE [pytest's arguments]`.

That Blender's own Python is left as it is: the libraries and test tools go into a folder of the checkout.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import wheels

ROOT = Path(__file__).resolve().parents[1]
_TEST_TOOLS = ("pytest", "hypothesis", "pillow", "psutil", "ezdxf", "PyNiteFEA<2", "pip")  # PyNiteFEA imports pip


def main() -> None:
    executable, *arguments = sys.argv[1:]
    if not (executable := shutil.which(executable) or ""):
        sys.exit(f"{sys.argv[1]} is not an executable: set BLENDER to the path of one.")
    python = wheels.python_of_blender(executable)
    site = ROOT / ".cache" / f"site-{python}"
    if not (site / "meshwright").exists():
        wheels.fetch(["install", "--upgrade", "--target", site], python, wheels.this_platform(), _TEST_TOOLS)
        for numpy in site.glob("numpy*"):
            shutil.rmtree(numpy)
        (site / "meshwright").symlink_to("../..", target_is_directory=True)
    pytest = [sys.executable, "-m", "pytest", "--blender-executable", executable, *arguments]
    start = f"import sys; sys.path.append({str(site)!r})"
    blender = ["--factory-startup", "--python-exit-code", "1", "--python-expr", start]
    sys.exit(subprocess.run([*pytest, "--", *blender], cwd=ROOT).returncode)


if __name__ == "__main__":
    main()
