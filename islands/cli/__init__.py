"""The `islands` command. Its modules load the rest only once a command runs."""

import os
import sys
from typing import NoReturn

import click

from ..errors import RunError
from ..model.hints import hint_for
from .commands import islands


def main() -> NoReturn:
    try:
        status = islands.main(prog_name="islands", standalone_mode=False) or 0
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        status = 2
    except click.NoSuchOption as error:
        status = _fail(hint_for(error.option_name) or error.format_message(), error, 2)
    except click.ClickException as error:
        status = _fail(error.format_message(), error, 2)
    except (click.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except ValueError as error:
        status = _fail(str(error), error, 2)
    except (RunError, OSError) as error:
        status = _fail(str(error), error, 1)
    sys.exit(status)


def _fail(message: str, error: Exception, status: int) -> int:
    click.echo("\n".join([f"error: {message}", *getattr(error, "__notes__", ())]), err=True)
    return status
