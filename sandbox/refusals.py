"""These refusals concern a sandbox and its clock."""

from base.errors import Reason

CLOCK_GOES_BACK = Reason(
    92000, "clock_goes_back", 422, "The clock stands at {now} and only moves forward. A reset takes it back."
)
ADVANCE_TOO_FAR = Reason(
    92001,
    "advance_too_far",
    422,
    "The clock stands at {now}, and one advance covers at most {days} days, as all of it is played through.",
)
CLOCK_IS_ADVANCING = Reason(
    92002, "clock_is_advancing", 409, "Another advance is under way. Wait for it, or stop it by setting a speed."
)
ADVANCE_STOPPED = Reason(92003, "advance_stopped", 409, "The advance was stopped at {now}, because {cause}.")
SEVERAL_PROCESSES = Reason(
    92004,
    "sandbox_has_several_processes",
    409,
    "This sandbox shares its work through Redis, so its clock keeps to real speed and it cannot be reset.",
)
FIRST_START_NOT_MADE = Reason(
    92020, "first_start_not_made", 503, "The market that a reset returns to could not be made anew: {cause}."
)
