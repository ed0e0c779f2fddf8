"""The ``witness-lab`` command."""

import argparse


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="witness-lab")
    parser.add_argument("--port", type=int)
    parser.add_argument("--address", default="127.0.0.1")
    parser.add_argument("--no-browser", action="store_true")
    options = parser.parse_args(arguments)
    from dashboard.server import serve

    serve(options.port, options.address, not options.no_browser)
    return 0
