"""`sfm-bench list`."""

import warnings
from argparse import Namespace

from sfm_bench import catalogue
from sfm_bench.errors import BenchWarning


def main(arguments: Namespace) -> int:
    folder = catalogue.user_folder(arguments.config_dir)
    for clash in catalogue.clashes(folder):
        warnings.warn(clash, BenchWarning, stacklevel=1)
    for group in catalogue.GROUPS:
        print(f"{group}s:")
        for name, path in catalogue.choices(group, folder).items():
            print(f"  {name:<21} {catalogue.description(path)}".rstrip())
    return 0
