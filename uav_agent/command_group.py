"""What both commands share: subcommands loaded on demand, and one message for bad input."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

import click

from planner.errors import InputError


class Refusal(click.ClickException):
    exit_code = 2


class CommandGroup(click.Group):
    """Offers the `command` of each module in `package`. A command pays only for its own imports."""

    def __init__(self, *args: Any, package: str, extras: Mapping[str, str], **kwargs: Any) -> None:
        """`extras` maps each optional library to the extra that installs it."""
        super().__init__(*args, context_settings={"help_option_names": ["-h", "--help"]}, **kwargs)
        self._package = package
        self._extras = extras

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(importlib.import_module(self._package).__path__)
        return sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        try:
            command: click.Command = importlib.import_module(f"{self._package}.{cmd_name.replace('-', '_')}").command
        except ModuleNotFoundError as error:
            raise self._missing_extra(error) from None
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise Refusal(str(error)) from None
        except ModuleNotFoundError as error:
            raise self._missing_extra(error) from None
        except OSError as error:
            if error.filename is None:
                raise
            raise Refusal(f"{error.filename}: {error.strerror}") from None

    def _missing_extra(self, error: ModuleNotFoundError) -> Exception:
        library = (error.name or "").partition(".")[0]
        if library not in self._extras:
            return error
        extra = self._extras[library]
        return Refusal(f"this needs {library}, from cladpp's '{extra}' extra: run pip install '.[{extra}]' in a clone")
