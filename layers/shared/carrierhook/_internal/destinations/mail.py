"""E-mail, through an SNS topic for each destination. That needs no setting for the whole account, as SES would."""

import re
from dataclasses import dataclass

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base.errors import InvalidError, error_code
from carrierhook._internal.destinations.outcomes import Outcome
from carrierhook._internal.destinations.sentences import Notice

UNCONFIRMED = "the address has not confirmed its subscription"
_LONGEST_SUBJECT = 99


def checked_address(text: str) -> str:
    address = text.strip().removeprefix("mailto:")
    if len(address) > 254 or not re.fullmatch(r"[\w.!#$%&'*+=?^`{|}~-]+@[\w-]+(\.[\w-]+)+", address, re.ASCII):
        raise InvalidError(
            "--email takes one address, such as ops@example.com; for several, set a destination for each"
        )
    return address


@dataclass(frozen=True)
class Topic:
    aws: Aws
    arn: str

    @classmethod
    def create(cls, aws: Aws, name: str) -> "Topic":
        return cls(aws, aws.client("sns").create_topic(Name=name)["TopicArn"])

    def invite(self, address: str) -> None:
        """AWS then sends the address a link with which to confirm."""
        self.aws.client("sns").subscribe(TopicArn=self.arn, Protocol="email", Endpoint=address)

    def is_confirmed(self) -> bool:
        try:
            found = self.aws.client("sns").list_subscriptions_by_topic(TopicArn=self.arn)["Subscriptions"]
        except ClientError as error:
            if error_code(error) != "NotFound":
                raise
            return False
        # In place of an ARN, SNS writes PendingConfirmation or Deleted.
        return any(one["SubscriptionArn"].startswith("arn:") for one in found)

    def send(self, notice: Notice) -> Outcome:
        # SNS reports success for a message that goes to nobody.
        if not self.is_confirmed():
            return Outcome(False, cause=UNCONFIRMED)
        subject = f"carrierhook: {notice.subject}".encode("ascii", "replace").decode()[:_LONGEST_SUBJECT]
        self.aws.client("sns").publish(TopicArn=self.arn, Subject=subject, Message="\n".join(notice.lines))
        return Outcome(True)

    def delete(self) -> None:
        self.aws.client("sns").delete_topic(TopicArn=self.arn)
