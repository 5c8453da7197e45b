"""Bokeh figures as one HTML file that needs no network."""

from typing import Any

from bokeh.embed import file_html
from bokeh.models import Widget
from bokeh.resources import Resources

# Bokeh's own page would also link to scripts that Panel has registered and the figures never use.
_PAGE = """{% block resources %}
{% for script in scripts %}<script>{{ script }}</script>{% endfor %}
{% endblock %}"""


def offline_page(layout: Any, title: str) -> str:
    has_widgets = any(isinstance(model, Widget) for model in layout.references())
    parts = ["bokeh", "bokeh-widgets"] if has_widgets else ["bokeh"]
    return file_html(
        layout,
        "inline",
        title,
        template=_PAGE,
        template_variables={"scripts": Resources("inline", components=parts).js_raw},
        suppress_callback_warning=True,
    )
