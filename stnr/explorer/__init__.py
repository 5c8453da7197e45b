"""The dashboard: state, figures, views and page."""
