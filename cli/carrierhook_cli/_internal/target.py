"""The stack that --stack, --local, --profile and --region name."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from carrierhook._internal.receiving.stack import Stack


@dataclass
class Target:
    stack: str = "carrierhook"
    local: bool = False
    profile: str | None = None
    region: str | None = None

    def open(self) -> "Stack":
        # These are imported late, because `--help` needs neither.
        if self.local:
            from carrierhook_cli._internal.local.stack import LocalStack, default_folder

            return LocalStack(default_folder()).open()
        from carrierhook._internal.receiving.stack import Stack

        return Stack.deployed(self.stack, self.profile, self.region)
