"""The `spatialcore` command."""

import argparse
import sys

from spatialcore.common.errors import InputError


def main(argv: list[str] | None = None) -> int:
    from spatialcore.cli import fit_command, launcher

    parser = argparse.ArgumentParser(prog="spatialcore", description="Open the Land Use Lab dashboard.")
    launcher.add_arguments(parser)
    commands = parser.add_subparsers(dest="command", metavar="[fit]")
    fit_command.add_arguments(commands.add_parser("fit", help="fit a model to a file"))
    arguments = parser.parse_args(argv)
    try:
        (fit_command if arguments.command else launcher).run(arguments)
    except InputError as error:
        print(f"spatialcore: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
