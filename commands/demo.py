"""`blocksynth demo`"""

from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_warehouse


def register(commands: Commands) -> None:
    add_warehouse(add_command(commands, "demo", demo, "invent a small county and synthesise it, end to end"))


def demo(warehouse: Path) -> None:
    raise NotImplementedError
