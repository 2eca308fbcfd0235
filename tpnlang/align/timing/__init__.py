"""Finds the cheapest valid timing of one run. The engines are listed in the order that they are tried.

- `problem`: defines the problem, its terms and its answer. Read it first.
- `choose_engine`: picks the engines for a run, and replays their answers.
- `clamp`: fits unobserved firings and solves the delay metric, in linear passes.
- `chains_and_trees`: solves the stamp metric on runs without joins, and mixed on sequences.
- `replay_constraints`: replays a timing, and states what it breaks as constraints.
- `deadline_shortcuts`: keeps `deadline` statements, in three common special cases.
- `deadline_network`: keeps `deadline` statements, and on a tree a fixed order, as one network problem.
- `lazy_constraints`: solves runs with joins, and any constraints under the stamp metric.
- `linear_programme`: solves any constraints under the delay and mixed metrics.
- `min_cost_flow`: is the network solver that the three engines before `linear_programme` share.
"""
