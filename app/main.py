"""The explorer, for `panel serve app`."""

from stnr.explorer import serve_page

serve_page()
