"""Print the requirements of one extra in pyproject.toml, or with "build" those of the build.

Installing an extra through pip would compile the kernels again each time. Two more arguments print
a constraints file instead: "--pin" the newest versions that the build and all extras accept
together, and "--pin-oldest" the oldest supported ones that the tests can use.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

HEADER = "# `make constraints` writes this file."


def pins(requirements: list[str]) -> list[str]:
    options = ["--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
    command = [sys.executable, "-m", "pip", "install", *options, *requirements]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    packages = (entry["metadata"] for entry in report["install"])
    return sorted(f"{package['name'].lower()}=={package['version']}" for package in packages)


config = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
groups = config["project"]["optional-dependencies"] | {"build": config["build-system"]["requires"]}
needed = config["project"]["dependencies"]
if sys.argv[1] == "--pin":
    print(HEADER, *pins(needed + [name for group in groups.values() for name in group]), sep="\n")
elif sys.argv[1] == "--pin-oldest":
    # An extra may take any patch of its oldest release, since the first may predate NumPy 2.
    oldest = [name.replace(">=", "==") for name in needed]
    oldest += [f"{name.replace('>=', '==')}.*" if ">=" in name else name for name in groups["test"]]
    oldest.append("pyparsing<3.3")  # a later one warns of the calls that old Matplotlib makes
    print(HEADER, *pins(oldest + groups["build"]), sep="\n")
else:
    print(*needed, *groups[sys.argv[1]], sep="\n")
