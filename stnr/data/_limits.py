"""How large a file may be, or claim to be."""

MAX_BYTES = 2**30
MAX_R_BYTES = 8 * 2**30  # R files hold word counts densely, and are read as a stream.
MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000_000
MAX_CELLS = 250_000_000
MAX_THETA = 50_000_000


def check_bytes(name: str, size: int, limit: int) -> None:
    if size > limit:
        shown = f"{limit / 2**20:,.0f} MiB" if limit >= 2**20 else f"{limit:,} bytes"
        raise ValueError(f"{name}: larger than the limit of {shown} once unpacked")


def check_shape(name: str, rows: int, columns: int, *, dense: bool = False) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"{name}: {rows:,} rows are more than the limit of {MAX_ROWS:,}")
    if columns > MAX_COLUMNS:
        raise ValueError(f"{name}: {columns:,} columns are more than the limit of {MAX_COLUMNS:,}")
    if dense and rows * columns > MAX_CELLS:
        raise ValueError(
            f"{name}: {rows:,} × {columns:,} dense values are more than the limit of {MAX_CELLS:,}"
        )


def check_values(name: str, count: int) -> None:
    if count > MAX_CELLS:
        raise ValueError(f"{name}: {count:,} values are more than the limit of {MAX_CELLS:,}")


def check_theta(name: str, features: int, targets: int) -> None:
    if features * targets > MAX_THETA:
        raise ValueError(
            f"{name}: {features:,} features × {targets:,} targets make more coefficients than "
            f"the limit of {MAX_THETA:,}"
        )
