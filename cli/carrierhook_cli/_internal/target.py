"""The stack that --stack, --local, --profile and --region name."""

import shlex
from dataclasses import dataclass
from typing import TYPE_CHECKING

from carrierhook._internal.base.errors import InvalidError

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

    def open_for_devices(self) -> "Stack":
        """For a command that picks devices, where `--profile tank` looks like a filter and would pick them all."""
        from botocore.exceptions import ProfileNotFound
        from botocore.session import Session

        from carrierhook._internal.decoding.store import ProfileStore
        from carrierhook_cli._internal import output

        if not self.profile:
            return self.open()
        instead = f"to pick the devices of a decoding profile, write --where profile={shlex.quote(self.profile)}"
        try:
            stack = self.open()
        except ProfileNotFound:
            # No other credentials are tried to find out, since they may be another account's.
            raise InvalidError(f"there is no AWS profile {self.profile!r}; check --profile, or, {instead}") from None
        is_aws_profile = self.profile in Session().available_profiles
        if not is_aws_profile and self.profile.strip().lower() in ProfileStore(stack.resources.state).without_codecs():
            raise InvalidError(f"--profile is the AWS profile, so nothing was done; {instead}")
        if self.local:
            output.note(f"warning: --profile is the AWS profile, which --local does not use; {instead}")
        return stack
