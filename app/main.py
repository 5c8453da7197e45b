"""The explorer, for `panel serve app`."""

from stnr.explorer.page import TITLE
from stnr.explorer.server import visit

visit().servable(title=TITLE, location=False)
