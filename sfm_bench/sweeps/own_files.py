"""What the user's own YAML files set, as against what they inherit from ours."""

from typing import Any

from omegaconf import DictConfig, OmegaConf

from sfm_bench.sweeps.fast_compose import Loader

PROVIDER = "user"  # Hydra's name for the user's folder


def problem_keys(loader: Loader, config: DictConfig) -> dict[str, Any]:
    """The problem's keys in those of a config's files that are the user's."""
    keys: dict[str, Any] = {}
    for default in loader.defaults[id(config)]:
        file = loader.repository.load_config(str(default.config_path))
        if file and file.provider == PROVIDER:
            tree: Any = OmegaConf.to_container(file.config)
            node = tree if default.package == "problem" else tree.get("problem")
            keys |= node if isinstance(node, dict) else {}
    return keys
