"""What an attribute's name says about its values, where the values alone cannot tell."""

import re

_CODE_WORDS = (
    "id key no nr number ref code zip by to group team resource user agent location category subcategory "
    "type article symptom"
)
_OUTCOME_WORDS = (
    "sla breach breached violated violation late overdue missed met delay delayed duration elapsed time "
    "ontime days hours minutes seconds status state outcome result resolution resolved closed"
)


def names_codes(attribute: str) -> bool:
    """Whether its numbers stand for things, as in `assignment_group`, and so make no ranges."""
    return any(word in _CODE_WORDS.split() for word in _words(attribute)[-1:])


def names_outcome(attribute: str) -> bool:
    """Whether it may be recorded from the outcome, as `made_sla` is and `resolved_by` is not."""
    return not names_codes(attribute) and any(word in _OUTCOME_WORDS.split() for word in _words(attribute))


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
