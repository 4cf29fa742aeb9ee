"""Every decoder, by name. A new one is a module here and a line in `DECODERS`."""

from importlib import import_module

from regrasp.errors import RegraspError, listing, suggestion
from regrasp_training.decoders.base import Recipe

DEFAULT = "tangent"
DECODERS = {
    "tangent": "tangent.TANGENT",
    "csp-lda": "csp.CSP_LDA",
    "fbcsp": "csp.FILTER_BANK",
    "speccsp-lda": "speccsp.WITH_LDA",
    "speccsp-svm": "speccsp.WITH_SVM",
    "ica-svm": "ica.WITH_SVM",
    "ica-knn": "ica.WITH_KNN",
    "bci2000": "bci2000.BCI2000",
    "xdawn": "xdawn.XDAWN",
    "eegnet": "deep.EEGNET",
    "shallowconvnet": "deep.SHALLOW",
    "deepconvnet": "deep.DEEP",
}
"""Where each recipe is. Only the one asked for is imported, with the libraries that it needs."""


def spelled(name: str) -> str:
    """The table's spelling of a name that a user gave."""
    key = name.strip().lower()
    if key not in DECODERS:
        hint = suggestion(key, DECODERS) or f" There are {listing(DECODERS)}."
        raise RegraspError(f"There is no decoder {name}.{hint}")
    return key


def recipe_for(name: str) -> Recipe:
    module, _, attribute = DECODERS[spelled(name)].partition(".")
    recipe: Recipe = getattr(import_module(f"{__name__}.{module}"), attribute)
    return recipe
