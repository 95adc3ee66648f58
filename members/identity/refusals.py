"""These refusals say what is wrong with an identity code or a logo."""

from base.errors import Reason

WRONG_CHECK_DIGIT = Reason(91000, "wrong_check_digit", 400, "{field} has a wrong check digit. Look for a typing error.")
LOGO_NOT_AN_IMAGE = Reason(91001, "logo_not_an_image", 422, "The logo must be a whole PNG or JPEG image.")
LOGO_TOO_LARGE = Reason(
    91002, "logo_too_large", 413, "The logo may have at most {size} KiB, and {pixels} pixels on each side."
)
