"""Settings of the manual's site, which `make docs` builds."""

from sphinx.application import Sphinx

from shared import __version__

project, release = "jointconn", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme, html_title, html_show_copyright = "furo", "jointconn", False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
autodoc_typehints = "none"  # the docstrings give types with shapes
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,Mapping"}
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False


def _skip_routing(app: object, what: str, name: str, *details: object) -> bool | None:
    """scikit-learn adds these methods to every estimator, with links into its own manual."""
    is_request = name.startswith("set_") and name.endswith("_request")
    return True if is_request or name in ("get_metadata_routing", "set_output") else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _skip_routing)
