"""What the forms that read a visitor's files share: saying what they do, and what went wrong."""

from __future__ import annotations

import param

from stnr.explorer._ui.fields import in_the_pages_words


class Form(param.Parameterized):
    activity = param.String(doc="What is under way.")
    problem = param.String(doc="Why the files could not be used.")

    def refuse(self, problem: str) -> None:
        self.param.update(problem=in_the_pages_words(problem), activity="")

    def _failed(self, error: Exception) -> None:
        """Show a fault of the files in the form. Any other is the page's to report."""
        if not isinstance(error, ValueError | OSError):
            self.activity = ""
            raise error
        self.refuse(str(error))
