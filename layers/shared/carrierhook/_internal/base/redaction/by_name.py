"""Finds what is named like a credential in text that is not JSON: pairs, forms, broken JSON, XML and URLs.

Every pattern here runs in linear time, since a body has up to 4 MB.
"""

import re

from carrierhook._internal.base.redaction.by_value import REDACTED
from carrierhook._internal.base.redaction.names import ENDINGS, NAME_HOLDERS

_WORDS = "|".join(re.sub("(?=key$)|(?<=^x)", "[-_. ]?", word) for word in ENDINGS)
_ENDING = rf"(?:{_WORDS})\d{{0,2}}"
_CREDENTIAL = rf"[\w.-]{{0,60}}?{_ENDING}"
_HOLDER = "|".join(NAME_HOLDERS)
_QUOTE = r"(?:\\?[\"'\u201c\u201d]|%22)"
_GAP = r"(?:[ \t+]|%20){0,40}+"
_SIGN = r"(?:=>|%3D%3E|[:=]|%3A|%3D)"
_LINE_END = r"(?:[\r\n]|%0[AD])"
_NAME = r"[A-Za-z_][\w#.-]{0,60}+"
_NEXT_PAIR = rf"{_QUOTE}?{_NAME}{_QUOTE}?{_GAP}{_SIGN}"
_USUAL_PAIR = rf"(?:device|data|time|seq|id\b|ack|payload|password|token)\w{{0,12}}+{_GAP}{_SIGN}"
_DONE = re.escape(REDACTED)

_VALUE = (
    r"(?:(?P<quote>\")(?:[^\"\\]|\\.)*+|(?P<single>')[^']*+|(?P<escaped>\\\")(?:(?!\\\").)*+"
    r"|(?P<curly>[\u201c\u201d])[^\u201c\u201d]*+|(?P<encoded>%22)(?:(?!%22).)*+"
    rf"|(?:(?:Bearer|Basic|Token)(?:[ +]|%20))?(?:{_DONE}|"
    # Some separators can be part of a password, so they end it only before the next name.
    rf"(?:(?!{_LINE_END}|(?:[|/#~]|%(?:7C|2C|3B|26|20|09)){_GAP}{_NEXT_PAIR}(?!=|$)|(?(coded)%(?:2C|3B)|(?!)))"
    r"(?:[^\s,;&}<\"]|\"(?=\w)))++(?P<more>(?:[ \t]++[^\s:=,;&|<>{}\"]++){1,8}+(?=[ \t]*+(?:[\r\n]|\Z)))?))"
)
_NAMED_VALUE = re.compile(
    rf"(?P<name>(?:username|{_ENDING}){_QUOTE}?{_GAP}(?>=>|%3D%3E|[:=]|(?P<coded>%3A|%3D))"
    # An empty value is followed by the next pair. A value is on the next line only if quoted or indented.
    rf"(?:{_GAP}{_LINE_END}{{1,2}}+(?=[ \t+\"]|%2[02]){_GAP}(?!{_NEXT_PAIR})"
    rf"|{_GAP}(?!\|?{_USUAL_PAIR}|\|?{_NAME}{_SIGN}[ \t])))"
    rf"{_VALUE}",
    re.IGNORECASE | re.DOTALL,
)
_CONTENT = r"(?:<!\[CDATA\[(?:(?!\]\]>).)*+(?:\]\]>)?|[^<])*+"
_ATTRIBUTES = r"(?:\s[^<>]{0,300}+)?(?<!/)>"
_NAMING_ATTRIBUTE = rf"\b(?:{_HOLDER})=[\"']{_CREDENTIAL}[\"']"
_TAG = r"<(?:[\w-]{1,40}:)?"
_XML = (
    rf"(<[\w.:-]{{0,80}}?(?:username|{_ENDING}){_ATTRIBUTES}(?:\s*+{_TAG}value>)?)(?=\s*+(?:[^<]|<!)){_CONTENT}",
    rf"({_NAMING_ATTRIBUTE}[^<>]{{0,200}}?\bvalue=[\"'])[^\"']++",
    rf"(\bvalue=[\"'])[^\"'<>]{{1,500}}+(?=[\"'][^<>]{{0,200}}?{_NAMING_ATTRIBUTE})",
    rf"({_NAMING_ATTRIBUTE}{_ATTRIBUTES}(?:\s*+{_TAG}value>)?)(?=\s*+(?:[^<]|<!)){_CONTENT}",
    rf"({_TAG}(?:{_HOLDER})>\s*+{_CREDENTIAL}\s*+</[^<>]{{1,60}}>\s*+{_TAG}value{_ATTRIBUTES}){_CONTENT}",
)
_NAMING_PAIR = rf"(?:{_HOLDER}){_QUOTE}?{_GAP}{_SIGN}{_GAP}{_QUOTE}?{_CREDENTIAL}{_QUOTE}?"
_BETWEEN_PAIRS = r"(?:[\s,;&|+]|%2[0C]|%0[AD]){1,40}+"
_VALUE_IS = rf"{_QUOTE}?value{_QUOTE}?{_GAP}{_SIGN}{_GAP}"
_PAIR_VALUE = rf"(?:(?<=\")(?:[^\"\\]|\\.)*+|(?<=')[^']*+|(?<=%22)(?:(?!%22).)*+|(?:{_DONE}|[^\s,;&|}}<]++))"
_OTHERS = (
    # The name is a value: {"key": "Password", "value": "..."}, either way round, and a part of a multipart form.
    rf"({_NAMING_PAIR}{_BETWEEN_PAIRS}{_VALUE_IS}{_QUOTE}?+){_PAIR_VALUE}",
    rf"(value\"\s?:\s?\")(?:[^\"\\]|\\.){{1,500}}+(?=\"{_BETWEEN_PAIRS}\"{_NAMING_PAIR}(?<=\"))",
    rf"(\bname=\"{_CREDENTIAL}\"(?:\r?\n[^\r\n]{{1,200}}+){{0,3}}\r?\n\r?\n)[^\r\n]++",
)
_URL_LOGIN = r"(://[^\s/:@\"<>]{0,100}+:)[^\s/@\"<>]{1,200}+(?=@)"


def redact_text(text: str) -> str:
    lowered = text.lower()
    patterns = [*(_XML if "<" in text else ()), *(_OTHERS if "value" in lowered or 'name="' in lowered else ())]
    for pattern in [*patterns, _URL_LOGIN] if "://" in text else patterns:
        text = re.sub(pattern, rf"\1{REDACTED}", text, flags=re.IGNORECASE | re.DOTALL)
    return _NAMED_VALUE.sub(_blank, text)


def _blank(match: re.Match[str]) -> str:
    before = match.string[max(match.start() - 60, 0) : match.start()]
    value = match[0][len(match["name"]) :]
    if re.search(r"(?i)customdata(#|%23)[\w-]*$", before) and re.fullmatch(r"\"?(-?[\d.]+|true|false)", value):
        return match[0]  # a reading
    quotes = (match[group] or "" for group in ("quote", "single", "escaped", "curly", "encoded"))
    # Words after the value belong to it only where the line holds this one pair.
    alone = re.search(r"[\r\n][ \t]*[\w-]*$", before if match.start() > 60 else f"\n{before}")
    return match["name"] + "".join(quotes) + REDACTED + ("" if alone else match["more"] or "")
