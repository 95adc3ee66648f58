"""The checks work in millionths, and name a difference with all its digits."""

MILLION = 10**6


def shown(amount: int) -> str:
    return f"{'-' if amount < 0 else ''}{abs(amount) // MILLION}.{abs(amount) % MILLION:06}"
