"""Timing in processor seconds, and tables in Markdown."""

import time


def timed(function, *arguments, **options):
    started = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - started, result


def _two_digits(number):
    return f"{float(f'{number:.2g}'):,g}"


def duration(seconds):
    return f"{_two_digits(1000 * seconds)} ms" if seconds < 0.995 else f"{_two_digits(seconds)} s"


def ratio(number):
    return f"{_two_digits(number)}×"


def print_table(rows):
    """Each row as soon as it is measured. The first is the header."""
    for number, row in enumerate(rows):
        print("| " + " | ".join(row) + " |" + ("" if number else "\n|" + "---|" * len(row)), flush=True)
    print()
