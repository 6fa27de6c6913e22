"""Complete a numpydoc docstring, so that `help` shows it whole though its parts are shared."""

import inspect
import re
from typing import Any, TypeVar

from overstory.glossary import SHARED

Public = TypeVar("Public")

#: The lines with which an example starts, each if the example uses that name and does not set it.
_PRELUDE = {
    "paths": "paths = ov.forest_paths(model)",
    "found": "found = ov.explain(model, X)",
    "model": "model = ov.RFPHATE().fit(X, y)",
    "points": 'points = ov.TSNE(scale="range").fit_transform(X)',
    "X": "from sklearn.datasets import load_wine\nX, y = load_wine(return_X_y=True, as_frame=True)",
    "ov": "import overstory as ov",
}


def _entries(section: str) -> dict[str, str]:
    return {one.split()[0]: one for one in re.split(r"\n(?=\S)", section.strip()) if one}


_GLOSSARY = _entries(SHARED)


def documented(public: Public) -> Public:
    """List every parameter with its default, describe bare attributes, and set up the example."""
    if public.__doc__ is None:  # Python was run with -OO
        return public
    summary, *rest = re.split(r"\n\n([A-Z][\w ]+)\n-{3,}\n", inspect.cleandoc(public.__doc__))
    own = dict(zip(rest[::2], rest[1::2], strict=True))
    sections = {"Parameters": _parameters(public, _entries(own.pop("Parameters", ""))), **own}
    if "Attributes" in own:
        named = _entries(own["Attributes"]).values()
        sections["Attributes"] = "\n".join(_GLOSSARY.get(one, one) for one in named)
    if "Examples" in own:
        sections["Examples"] = _set_up(own["Examples"])
    parts = (f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items() if text)
    public.__doc__ = "\n\n".join([summary, *parts])
    return public


def _parameters(public: Any, own: dict[str, str]) -> str:
    lines = []
    signature = inspect.signature(public)
    for name, parameter in signature.parameters.items():
        if name != "self":
            head, text = (own.get(name) or _GLOSSARY[name]).split("\n", 1)
            if parameter.default is not parameter.empty:
                head += f", default={parameter.default!r}".replace("'", '"')
            lines.append("**" * (parameter.kind is parameter.VAR_KEYWORD) + f"{head}\n{text}")
    return "\n".join(lines)


def _set_up(example: str) -> str:
    for name, lines in _PRELUDE.items():
        if re.search(rf"(?<![\w.\"]){name}\b", example) and f">>> {name} = " not in example:
            example = "".join(f">>> {line}\n" for line in lines.split("\n")) + example
    return example
