"""Makes a first model from a log: its structure, names, upper bounds and text.

- `discover`: the entry, which gets a structure, infers its bounds and writes the .tpn text.
- `promise`: the other entry, which asks for one deadline and writes a net of that alone.
- `mined_net`: gets the structure, by running the two modules below and adding rare activities.
- `inductive_miner`: finds a process tree for a log.
- `tree_to_net`: turns a process tree into a workflow net with readable names.
- `process_tree`: the trees that those three share.

The defaults stand here so that the command line can show them without loading numpy.
"""

DEFAULT_NOISE = 0.2
DEFAULT_COVERAGE = 0.95
