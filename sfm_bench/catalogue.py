"""The config files: the built-in ones, and those in a user's folder. Quick to import."""

from pathlib import Path

from sfm_bench.errors import InputError

GROUPS = ("solver", "problem", "extension", "experiment")


def built_in_folder() -> Path:
    """`conf` is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def user_folder(name: str | Path | None) -> Path | None:
    if name is None:
        return None
    if not Path(name).expanduser().is_dir():
        raise InputError(f"the config folder {name} does not exist")
    return Path(name).expanduser().resolve()


def choices(group: str, folder: Path | None = None) -> dict[str, Path]:
    """A group's files by name. The user's file wins over a built-in one of the same name."""
    return {
        path.relative_to(root / group).with_suffix("").as_posix(): path
        for root in filter(None, (built_in_folder(), folder))
        for path in sorted((root / group).rglob("*.yaml"))
    }


def ignored_files(folder: Path | None) -> list[str]:
    """A warning for each of the user's files that looks like a config and will not be read."""
    return [
        f"{path} is ignored: Hydra reads only files that end in .yaml"
        for group in (*GROUPS, "hydra/launcher")
        for path in (sorted((folder / group).glob("*.yml")) if folder else ())
    ]


def description(path: Path) -> str:
    """A file's first comment."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    comments = (line.lstrip("# ") for line in lines if line.startswith("#"))
    return next((comment for comment in comments if not comment.startswith("@")), "")
