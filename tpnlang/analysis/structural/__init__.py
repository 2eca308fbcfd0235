"""Quick facts about a net that need no search of its timed states.

- `reachability`: which transitions can be enabled, and how full places can get, if time is ignored.
- `rivals`: where one transition's upper bound restricts another that needs the same token.
- `safety`: proofs that no place holds two tokens, and the marking graph of such a net.
"""
