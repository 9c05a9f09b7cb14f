"""Print each lower bound of pyproject.toml as a pin, for pip's --constraint."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"].values()
for requirement in project["dependencies"] + [line for extra in extras for line in extra]:
    if bound := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=(.*)", requirement):
        print(f"{bound[1]}=={bound[2]}")
