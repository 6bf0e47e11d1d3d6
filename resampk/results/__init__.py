"""What a run leaves, the questions that can be asked of it, and their answers in numbers and words."""

from resampk._moved import from_old_results as __getattr__  # noqa: F401
