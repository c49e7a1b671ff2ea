"""A notice in the forms that Slack and Teams take. In both, its text is plain and never markup."""

import html

from carrierhook._internal.destinations.sentences import Notice
from carrierhook._internal.receiving.resources import Json

# Teams refuses a message of over 28 KB.
_MOST_BYTES = 16_000


def for_slack(notice: Notice) -> Json:
    text = html.escape("\n".join(_fitting(notice.lines)), quote=False)
    return {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}


def for_teams(notice: Notice) -> Json:
    """For a Workflows webhook. A TextRun, unlike a TextBlock, is not read as Markdown."""
    blocks = [
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]} for line in _fitting(notice.lines)
    ]
    card = {"$schema": "http://adaptivecards.io/schemas/adaptive-card.json", "type": "AdaptiveCard", "version": "1.2"}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card | {"body": blocks}}
    return {"type": "message", "attachments": [attachment]}


def _fitting(lines: list[str]) -> list[str]:
    room = _MOST_BYTES // len(lines)
    cut = (line.encode()[:room].decode(errors="ignore") for line in lines)
    return [short if short == line else f"{short}\u2026" for short, line in zip(cut, lines, strict=True)]
