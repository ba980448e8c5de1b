"""The results format, which docs/results.md describes. A released version must stay readable for good."""

FORMAT = "screener-results"
FORMAT_VERSION = 3

PENDING = 255  # the verdict code of a row that an unfinished run has not reached
PENDING_CHECK = "pending"  # a `detailed_verdict` that an unfinished run has not reached
NOT_CHECKED = "not_checked"  # one that is missing, although the DYR file has detailed models

NO_BUS = -1
NO_TOPOLOGY = -1  # of a case in the user's list that could not be screened
UNKNOWN = -1  # in a column that is otherwise 1 for true and 0 for false
