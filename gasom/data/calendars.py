"""Public holidays."""

import numpy as np

from gasom.errors import InputError


def public_holidays(
    code: str | None, first: np.datetime64, last: np.datetime64
) -> tuple[np.ndarray, np.ndarray]:
    """The dates and names of the holidays of a place such as "FR" or "US-NY", from `first` to a
    year after `last`."""
    if code is None or code.lower() == "none":
        return np.array([], "datetime64[D]"), np.array([], str)
    import holidays  # slow to import, and most files name no country

    country, _, region = code.partition("-")
    years = range(int(str(first)[:4]) - 1, int(str(last)[:4]) + 3)
    try:
        place = holidays.country_holidays(country.upper())
    except (NotImplementedError, TypeError):
        raise InputError(
            f"Unknown country {country!r} in --holidays. "
            "Give an ISO code such as FR, US or US-NY, or none."
        ) from None
    regions = place.subdivisions
    subdivision = {name.upper(): name for name in regions}.get(region.upper())
    if region and not subdivision:
        raise InputError(
            f"Unknown subdivision {region!r} in --holidays. "
            f"Those of {country.upper()} are: {', '.join(regions) or 'none'}."
        )
    # Left open, the language would follow the user's locale.
    language = "en_US" if "en_US" in place.supported_languages else place.default_language
    names = holidays.country_holidays(country.upper(), subdivision, years, language=language)
    dates = sorted(names)
    return np.array(dates, "datetime64[D]"), np.array([names[day] for day in dates], str)
