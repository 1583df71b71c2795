"""The entry point. It takes charge of Ctrl-C before it loads the commands, and turns errors into exit statuses."""

from functools import partial

from anmctl.terminal.interrupts import run_interruptibly


def main(arguments: list[str] | None = None) -> None:
    """Run the process's own command line, or else these arguments for a caller that keeps its handling of signals."""
    if arguments is None:
        run_interruptibly(partial(_run, None))
    else:
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    from anmctl.cli.commands import build_app
    from anmctl.errors import InputError, RefutedError
    from anmctl.terminal.compiling import compilation_shown
    from anmctl.terminal.printing import complain
    from anmctl.terminal.spelling import spell_out_on_streams

    spell_out_on_streams()
    try:
        with compilation_shown():
            build_app()(arguments, prog_name="anmctl")
    except InputError as error:
        complain(f"error: {error}")
        raise SystemExit(2) from None
    except RefutedError as error:
        complain(f"error: {error}")
        raise SystemExit(1) from None
    except OSError as error:
        if error.strerror is None:
            raise
        complain(
            f"error: {error.filename or 'output'}: {error.strerror}. Check the path, its rights and the free space."
        )
        raise SystemExit(2) from None
