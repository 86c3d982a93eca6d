"""Help in which commands and options stand under headings, by what they are for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import click

Command: TypeAlias = Callable[..., None]
Decorator: TypeAlias = Callable[[Command], Command]


class _HeadedOption(click.Option):
    """An option that knows its heading."""

    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


def option_under(heading: str, *flags: str, **settings: Any) -> Decorator:
    """As `click.option`, for a `HeadedCommand`."""
    return click.option(*flags, cls=_HeadedOption, heading=heading, **settings)


def together(*decorators: Decorator) -> Decorator:
    """One decorator for several options, which the help lists in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


class HeadedCommand(click.Command):
    """Lists the options that have no heading first, and then the others by heading."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class HeadedGroup(click.Group):
    """Lists its commands by heading, each with the whole of its summary."""

    def __init__(
        self, sections: Mapping[str, Mapping[click.Command, str]], **settings: Any
    ) -> None:
        commands = [command for summaries in sections.values() for command in summaries]
        super().__init__(commands=commands, **settings)
        self._sections = sections

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, summaries in self._sections.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{command.name:{width}}", text) for command, text in summaries.items()]
                )
