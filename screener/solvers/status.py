"""Whether a post-fault topology has a certificate, and if not, the kind of reason."""

from enum import StrEnum


class CertificateStatus(StrEnum):
    """The values are part of the results format."""

    OK = "ok"
    NOT_SOUGHT = "not_sought"
    NO_DAMPING = "no_damping"
    TOO_LARGE = "too_large"
    NO_EQUILIBRIUM = "no_equilibrium"
    PAST_ANGLE_LIMIT = "past_angle_limit"  # at the equilibrium, as is the next
    PAST_FREQUENCY_LIMIT = "past_frequency_limit"
    UNDAMPED_MODE = "undamped_mode"
    NOT_FOUND = "not_found"
    WITHDRAWN = "withdrawn"  # simulation contradicted it
    # With these, none of its scenarios is simulated.
    ISLANDED = "islanded"
    ERROR = "error"
    PENDING = "pending"


# These speak against the grid itself.
NO_REST = {
    CertificateStatus.NO_EQUILIBRIUM: "no post-fault equilibrium was found",
    CertificateStatus.PAST_ANGLE_LIMIT: "the equilibrium is past the angle limit",
    CertificateStatus.PAST_FREQUENCY_LIMIT: "the equilibrium is past the frequency limit",
}
