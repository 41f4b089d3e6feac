"""`blocksynth check`"""

from typing import Any

from blocksynth.commands.arguments import Commands, add_command, add_inputs
from blocksynth.errors import BlocksynthError
from blocksynth.flows.request import checked_request


def register(commands: Commands) -> None:
    add_inputs(
        add_command(commands, "check", check, "say whether these files are usable, and list every problem")
    )


def check(**parameters: Any) -> None:
    request = checked_request(**parameters)
    from blocksynth.flows.checking import check_state

    failures = []
    for state in request.states:
        try:
            print(check_state(request, state))
        except BlocksynthError as error:
            failures.append(str(error))
    if failures:
        raise BlocksynthError("\n\n".join(failures))
