"""Processes for long work, so that it can be stopped, and can crash, without the server. In order:

- `pool` starts, reuses and kills workers, on the server's side.
- `messages` defines what passes between the server and a worker.
- `__main__` is a worker's loop.
- `jobs` holds the functions that workers run.
- `next_steps` is the stepper's job, which finds a valid time for each next step.
- `running_deadlines` tells it, and completion, when each running deadline may stop.
"""
