"""Resolving the interpolations of a sweep's jobs, with one `${now:}` for them all."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from sfm_bench.sweeps.fast_compose import Composed, NeedsHydra, Tree

_REFERENCE = re.compile(r"\$\{([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)\}", re.ASCII)
_SHARED = re.compile(r"\$\{(now:[^${}]*|oc\.env:[^${}]*|hydra:runtime\.cwd)\}")
_PLAIN_HYDRA = re.compile(r"\$\{hydra:runtime\.(cwd|choices\.\w+)\}")


class Resolver:
    def __init__(self) -> None:
        self._cache: Any = OmegaConf.get_cache(OmegaConf.create())
        self._shared: dict[str, Any] = {}

    def whole(self, config: DictConfig) -> tuple[Tree, Tree]:
        """A config with Hydra's node: its values, and those of hydra.job.env_set."""
        with self.resolving(config):
            tree = {str(key): _value(config[key]) for key in config if key != "hydra"}
            return tree, _value(config.hydra.job.env_set)

    @contextlib.contextmanager
    def resolving(self, config: DictConfig) -> Iterator[None]:
        """Within this, `${hydra:}` is this config's node. A caller's Hydra app keeps its own."""
        holder = HydraConfig.instance()
        usual, holder.cfg = holder.cfg, config  # type: ignore[assignment]
        OmegaConf.set_cache(config, self._cache)
        try:
            yield
        finally:
            holder.cfg, self._cache = usual, OmegaConf.get_cache(config)

    def plain(self, composed: Composed) -> tuple[Tree, Tree]:
        """The same as `whole`. It leaves to OmegaConf all but references to plain values."""
        try:
            tree = self._filled(composed.tree, composed)
            return tree, self._filled(composed.variables, composed)
        except NeedsHydra:
            text = _PLAIN_HYDRA.sub("", repr((composed.tree, composed.variables)))
            if re.search(r"\$\{[^}]*hydra", text):
                raise
        return self.whole(self._config(composed.tree, composed))

    def _config(self, tree: Tree, composed: Composed) -> DictConfig:
        runtime = {"cwd": str(Path.cwd()), "choices": composed.choices}
        hydra = {"runtime": runtime, "job": {"env_set": composed.variables if tree else {}}}
        return OmegaConf.create(tree | {"hydra": hydra})

    def _filled(self, node: Any, composed: Composed) -> Any:
        if isinstance(node, dict):
            return {key: self._filled(value, composed) for key, value in node.items()}
        if isinstance(node, list):
            return [self._filled(value, composed) for value in node]
        if not isinstance(node, str) or not ("${" in node or "???" in node):
            return node
        parts = re.split(r"(\$\{[^${}]*\})", node)
        if any(mark in text for text in parts[::2] for mark in ("${", "\\", "???")):
            raise NeedsHydra
        values = [self._look_up(part, composed) if i % 2 else part for i, part in enumerate(parts)]
        return values[1] if parts[::2] == ["", ""] else "".join(map(str, values))

    def _look_up(self, text: str, composed: Composed) -> Any:
        if _SHARED.fullmatch(text):
            if text not in self._shared:
                config = self._config({}, composed)
                config.value = text
                self._shared[text] = self.whole(config)[0]["value"]
            return self._shared[text]
        if not (match := _REFERENCE.fullmatch(text)):
            raise NeedsHydra
        node: Any = composed.tree
        for key in match[1].split("."):
            if not isinstance(node, dict) or key not in node:
                raise NeedsHydra
            node = node[key]
        if isinstance(node, dict | list) or "${" in str(node) or "???" in str(node):
            raise NeedsHydra
        return node


def _value(node: Any) -> Any:
    if OmegaConf.is_config(node):
        return OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
    return node
