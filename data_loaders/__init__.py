"""Three classic microarray studies and one of counts, each loaded as a `resampk.Study`.

The data are downloaded once, checked, and kept in the folder that the environment variable
``RESAMPK_DATA`` names, or else in the user's cache folder.
"""

from data_loaders.alon import load_alon
from data_loaders.cache import DataUnavailableError
from data_loaders.golub import load_golub
from data_loaders.hedenfalk import load_hedenfalk
from data_loaders.pasilla import load_pasilla

__all__ = ["DataUnavailableError", "load_alon", "load_golub", "load_hedenfalk", "load_pasilla"]
