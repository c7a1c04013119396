def split(total: int, count: int) -> list[int]:
    """The total as `count` instalments."""
    if count < 1:
        raise ValueError("count must be at least 1")
    return [round(total / count)] * count
