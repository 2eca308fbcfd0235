"""`tpn lsp`: the language server."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="the default; some editors pass it anyway")
    parser.add_argument("--probe", action="store_true", help="only load the server and print its version")


def run(args: argparse.Namespace) -> int:
    from tpnlang.server.main import serve
    from tpnlang.server.session import VERSION

    if not args.probe:
        serve()
    print(f"tpnlang language server {VERSION}")
    return 0
