"""The `stnr` command."""
