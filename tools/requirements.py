"""Print the requirements of one extra in pyproject.toml, or with "build" those of the build.

Installing an extra through pip would compile the kernels again each time.
"""

import sys
import tomllib
from pathlib import Path

config = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
groups = config["project"]["optional-dependencies"] | {"build": config["build-system"]["requires"]}
print(*config["project"]["dependencies"], *groups[sys.argv[1]], sep="\n")
