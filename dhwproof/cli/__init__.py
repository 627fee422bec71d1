"""The `dhwproof` command. Nothing heavy is imported until Ctrl-C is taken care of.

Private: only the commands and their flags are public.
"""


def main() -> None:
    try:
        from dhwproof.cli.endings import run_to_the_end

        run_to_the_end(_run)
    except KeyboardInterrupt:  # before `endings` could take it
        raise SystemExit(130) from None


def _run() -> None:
    import sys

    from dhwproof.cli.application import application

    application(sys.argv[1:2])(prog_name="dhwproof")


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module 'dhwproof.cli' has no attribute {name!r}")
    from dhwproof.cli.application import application

    return application()
