"""The command line. Commands import what they need when they run, so that `--help` is quick."""

from simstudy.execution import signals


def main() -> None:
    signals.listen()  # before the imports, which take long enough for a Ctrl-C to fall in them

    from simstudy.cli.commands import run_command

    run_command()


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module 'simstudy.cli' has no attribute '{name}'")
    from simstudy.cli.commands import app

    return app
