"""Fill a page's template."""

import base64
import hashlib
import re
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from lvggm import __version__
from lvggm.phrases import counted

_PAGES = Environment(
    loader=PackageLoader(__package__, ""), autoescape=True, undefined=StrictUndefined
)
_PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_PAGES.filters["counted"] = counted


def render(template: str, source: str, scripts: list[str], **values: Any) -> str:
    """The page may run these `scripts` and no other. Saved figures are named after the `source`."""
    folder = files(__package__)
    script = "".join(folder.joinpath(name).read_text("utf-8") for name in ["page.js", *scripts])
    return _PAGES.get_template(template).render(
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        source=source,
        stem=re.sub(r"\W+", "_", re.sub(r"\.[a-z]\w*", "", source))[-60:],
        version=__version__,
        **values,
    )
