"""The views, one to a file. `_ui/view_list.py` names them, and `mount` builds them."""
