"""The study, its scenarios, and one topology's states to verdicts, as pure functions."""
