"""Says where the misses of each deadline gather, and the deviations of the cases as a whole.

- `results`: what is found, with its words. It needs no numpy.
- `explain`: finds it for a log; start here.
- `traces`: finds it for the traces of a net.
- `outcomes`: the met and missed clocks that all of the search works on.
- `fisher`: the one statistical test.
- `names`: what an attribute's name says about its values.
- `groupings`: turns an attribute into groups of cases to try, or says why it has none.
- `hotspots`: the groups that miss clearly more often than the others.
- `waits`: the waits that are longer in the late cases.
- `trend`: whether the latest cases do better or worse than the earlier ones.
"""
