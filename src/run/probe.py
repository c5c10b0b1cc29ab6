"""Prints Arbor's version, or `none`, and then each package among the arguments that is missing."""

import sys
from importlib.machinery import PathFinder


def arbor_version() -> str:
    spec = PathFinder.find_spec("arbor")
    try:
        with open(f"{((spec and spec.submodule_search_locations) or [''])[0]}/VERSION", encoding="utf-8") as file:
            return file.read().strip()
    except OSError:
        return "none"


def is_present(package: str) -> bool:
    if PathFinder.find_spec(package):
        return True
    import shutil

    return shutil.which(package) is not None


# With `-c`, Python looks in the current folder first, which the driver does not.
sys.path[:] = [folder for folder in sys.path if folder]
print(arbor_version(), *(package for package in sys.argv[1:] if not is_present(package)))
