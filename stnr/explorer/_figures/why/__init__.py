"""The figures of the "why" views, as HTML and SVG: small, quick to send, and usable by keyboard."""
