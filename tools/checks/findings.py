"""What a campaign finds, and its report."""

from collections.abc import Iterator

Findings = Iterator[tuple[str, bool]]


def report(findings: Findings) -> int:
    """Print each as it comes. Gives the exit status."""
    failed = False
    for text, passed in findings:
        print("ok    " if passed else "FAILED", text, flush=True)
        failed |= not passed
    return int(failed)
