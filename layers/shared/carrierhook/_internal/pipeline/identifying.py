"""Finds the device that each event is about, for its `device_id` and `tags`. Nothing is kept between batches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from carrierhook._internal.aws.clients import is_transient
from carrierhook._internal.base import telemetry
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.card_store import CardLoader
from carrierhook._internal.fleet.cards import Card
from carrierhook._internal.fleet.filing import Filing
from carrierhook._internal.fleet.observations import Observation, keys_of, main_key, observe
from carrierhook._internal.fleet.ownership import Ownership
from carrierhook._internal.fleet.tags import FACT
from carrierhook._internal.history.timelines import History
from carrierhook._internal.pipeline.links import file_links
from carrierhook._internal.receiving.resources import Resources


def as_strangers(drafted: Sequence[tuple[Message, Draft]]) -> list[Draft]:
    """Where there is no fleet to ask: each device is new, and has no tags."""
    return [replace(draft, device_id=main_key(draft.device)) for _, draft in drafted]


@dataclass(frozen=True)
class Identifier:
    resources: Resources
    files_links: bool
    """The tracker is some seconds behind. Without this, a moved SIM's next event would get its old device's tags."""

    def identify(self, drafted: Sequence[tuple[Message, Draft]]) -> list[Draft]:
        observed = [observe(next(finish(message, [draft]))) if draft.device else [] for message, draft in drafted]
        everything = [seen for of_draft in observed for seen in of_draft]
        ownership = self._read(everything)
        if self.files_links and (news := list(filter(ownership.is_news, everything))):
            self._file(news)
            ownership = self._read(everything)
        drafts = [draft for _, draft in drafted]
        for place, of_draft in enumerate(observed):
            if of_draft:
                device_id, tags = ownership.identity(of_draft[0])
                drafts[place] = replace(drafts[place], device_id=device_id, tags=tags)
        return drafts

    def _read(self, observations: list[Observation]) -> Ownership:
        if not observations:
            return Ownership(())
        loader = CardLoader(self.resources.state)
        loader.load_devices({seen.key for seen in observations})
        return Ownership(loader.groups())

    def _file(self, news: list[Observation]) -> None:
        history = History.of(self.resources)

        def file(cards: dict[str, Card], observations: list[Observation]) -> None:
            for seen in observations:
                file_links(cards, seen, history)

        try:
            Filing(self.resources.state).file([replace(seen, facts={}, listing=None) for seen in news], file)
        except Exception as error:
            if is_transient(error) or self._may_have_tags(news):
                raise
            # The tracker will meet the same fault and set the message aside. Subscribers still get its events.
            telemetry.warn("links not filed", cause=telemetry.describe(error))

    def _may_have_tags(self, news: list[Observation]) -> bool:
        loader = CardLoader(self.resources.state)
        loader.load_linked(key for seen in news for key in (seen.key, *keys_of(seen.together)))
        return any(name.startswith(FACT) for card in loader.cards.values() for name in card.facts)
