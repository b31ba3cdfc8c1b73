"""How Sphinx builds the manual: `make docs`.

The pages are plain Markdown, with nothing in them that only Sphinx understands. Two things are added here: the menu,
from the lists of links in the pages of contents, and the reference, from the docstrings and the commands' help.
"""

import re
import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

import geoforest
from geoforest._core import inputs

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS))

from reference_pages import reference_pages  # noqa: E402

project = "geoforest"
release = geoforest.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
highlight_language = "text"
default_role = "literal"  # `name` in a docstring is code, as it is in Markdown

autodoc_member_order = "bysource"
# Signatures keep the short names of the kinds of input, which reference.md explains.
autodoc_type_aliases = {name: name for name in vars(inputs) if name.endswith("Input")}
napoleon_google_docstring = False
napoleon_use_param = False  # keeps parameters that share a description together
napoleon_use_rtype = False
maximum_signature_line_length = 90
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

# Furo has its scripts in the site and uses the reader's own fonts, so the site works without a network.
html_theme = "furo"
html_title = f"geoforest {release}"
html_static_path = ["wide.css"]
html_css_files = ["wide.css"]
html_show_copyright = False
html_copy_source = False

PAGES_OF_CONTENTS = {"index", "inputs", "methods", "outputs"}
LISTED_PAGE = re.compile(r"^- \[([^]]+)\]\(([\w/-]+)\.md\)", re.MULTILINE)


def write_reference(app: Sphinx) -> None:
    folder = DOCS / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, text in reference_pages().items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    """Put the pages that a page of contents lists into the site's menu. A page that none lists fails the build."""
    if page in PAGES_OF_CONTENTS:
        entries = [f"{title} <{target}>" for title, target in LISTED_PAGE.findall(source[0])]
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *entries, "```"])
    elif page == "reference":
        entries = [f"reference/{name}" for name in reference_pages()]
        source[0] += "\n".join(["\n```{toctree}", ":maxdepth: 1", *entries, "```"])


def plain_returns(app: Sphinx, kind: str, name: str, item: object, options: object, lines: list[str]) -> None:
    """A `Returns` section that is one paragraph has no type, but Napoleon would take each of its lines for one."""
    if "Returns" not in lines:
        return
    start = lines.index("Returns") + 2
    stop = [*lines, ""].index("", start)
    if not any(line.startswith(" ") for line in lines[start:stop]):
        lines[start:stop] = [":", *(f"    {line}" for line in lines[start:stop])]


def plain_aliases(
    app: Sphinx, kind: str, name: str, item: object, options: object, signature: str | None, returns: str | None
) -> tuple[str | None, str | None]:
    """Within a union, autodoc writes the name of a kind of input with a wrapper of its own around it."""
    if signature:
        signature = re.sub(r"TypeAliasForwardRef\('(\w+)'\)", r"\1", signature)
    return signature, returns


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_menu)
    app.connect("autodoc-process-signature", plain_aliases)
    app.connect("autodoc-process-docstring", plain_returns, priority=100)  # before Napoleon
