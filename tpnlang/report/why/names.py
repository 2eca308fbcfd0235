"""What an attribute's name says about its values, where the values alone cannot tell."""

import re

_CODE_WORDS = (
    "id key no nr number ref code zip by to group team resource user agent location category subcategory "
    "type article symptom postcode zipcode plz barcode sku"
)
_OUTCOME_WORDS = (
    "sla breach breached violated violation late overdue missed met delay delayed duration elapsed time "
    "ontime days hours minutes seconds status state outcome result resolution resolved closed"
)
_PROGRESS_WORDS = "stage phase step active count escalated escalation reopened reminder reminders"


def names_codes(attribute: str) -> bool:
    """Whether its numbers stand for things, as in `assignment_group`, and so make no ranges."""
    return any(word in _CODE_WORDS.split() for word in _words(attribute)[-1:])


def names_outcome(attribute: str) -> bool:
    """Whether it may be recorded from the outcome, as `made_sla` is and `resolved_by` is not."""
    return not names_codes(attribute) and any(word in _OUTCOME_WORDS.split() for word in _words(attribute))


def names_progress(attribute: str) -> bool:
    """Whether it tells how far a case has come, as `status` and `reopen_count` do."""
    words = [] if names_codes(attribute) else _words(attribute)
    return names_outcome(attribute) or any(word in _PROGRESS_WORDS.split() for word in words)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
