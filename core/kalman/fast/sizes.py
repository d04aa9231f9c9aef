"""How large a fit is. Planning needs this without loading the compiler."""

STAGE_DAYS = 14


def memory_needed(days: int, regions: int) -> tuple[int, int]:
    """Return the bytes that a fit needs at least, and with every stage kept."""
    n, stages = regions, -(-days // STAGE_DAYS)
    columns = 1 + STAGE_DAYS + min(3 * n, days)
    stage = STAGE_DAYS * (4 * n * columns + 7 * n * n) + 6 * n * columns
    least = stages * 15 * n * n + 2 * stage + STAGE_DAYS * 54 * n * n + 40 * days * n
    return 8 * least, 8 * (least + stages * stage)
