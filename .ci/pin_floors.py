"""Print pip constraints that hold each requirement in pyproject.toml at its floor."""

import re
import sys
import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
project = settings["project"]
requirements = [*settings["build-system"]["requires"], *project["dependencies"]]
for extra in project["optional-dependencies"].values():
    requirements += extra

for requirement in dict.fromkeys(requirements):
    if not (match := re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=([\w.]+)", requirement)):
        sys.exit(f"{requirement!r} declares no floor; write it as name>=version.")
    print("{}=={}".format(*match.groups()))
