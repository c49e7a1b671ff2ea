"""Secrets Manager, and the receivers' cache of it."""

from dataclasses import dataclass

from carrierhook._internal.aws.clients import Aws


@dataclass(frozen=True)
class Secret:
    aws: Aws
    arn: str

    def read(self) -> str:
        return str(self.aws.client("secretsmanager").get_secret_value(SecretId=self.arn)["SecretString"])

    def write(self, text: str) -> None:
        self.aws.client("secretsmanager").put_secret_value(SecretId=self.arn, SecretString=text)
