"""Print pip constraints that pin every dependency in pyproject.toml to its lower bound."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = [each for group in project["optional-dependencies"].values() for each in group]
    print("\n".join(each.replace(">=", "==") for each in project["dependencies"] + extras if ">=" in each))
