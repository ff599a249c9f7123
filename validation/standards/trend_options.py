"""The option of the analyses in `trends`, which is kept apart because that module loads NumPy."""

from validation.standards.options import Option

EXCLUSION_ZONE = Option(
    "exclusion_zone_mmhg",
    "Exclusion zone of the four-quadrant plot (mmHg)",
    5.0,
    "A change that is smaller than this on both devices does not count towards concordance.",
    kind=float,
    minimum=0,
    maximum=50,
)
